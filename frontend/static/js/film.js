// Plays a clip from its sheets of frames, with the walls, the box and the ruler's marks on it.

const WALL = "#ffb000";
const GUIDE = "#4fe3ff";
// The canvas has at least this many pixels across, so that lines on a small clip stay sharp.
const SHARP_PX = 1200;

export class Film {
  constructor(element) {
    const { film, box, marks, pictures } = JSON.parse(element.dataset.player);
    Object.assign(this, { film, box, index: 0, showsWalls: true });
    this.marks = marks ? [[marks.x1, marks.y1], [marks.x2, marks.y2]] : [];
    this.canvas = element.querySelector("canvas");
    this.zoom = Math.max(SHARP_PX / film.columns, 1);
    this.canvas.width = Math.round(film.columns * this.zoom);
    this.canvas.height = Math.round(film.rows * this.zoom);
    this.isStill = ["ruler", "marks"].includes(element.dataset.mode);
    const numbers = this.isStill ? [0] : Array.from({ length: film.sheets }, (_, at) => at + 1);
    this.sheets = numbers.map((number) => {
      const image = new Image();
      image.onload = () => this.draw();
      image.onerror = () => (element.querySelector("[data-unloaded]").hidden = false);
      image.src = pictures + number;
      return image;
    });
    if (this.isStill) element.querySelector(".player-controls").hidden = true;
    else this.control(element.querySelector("[data-play]"), element.querySelector("[type=range]"));
  }

  control(button, slider) {
    const { frames } = this.film;
    let timer = null;
    const show = (index) => {
      slider.value = this.index = index;
      this.draw();
    };
    const advance = () => {
      const next = (this.index + 1) % frames.length;
      const waitS = next ? frames[next].time_s - frames[this.index].time_s : 0.3;
      timer = setTimeout(() => (show(next), advance()), 1000 * waitS);
    };
    const play = (on) => {
      clearTimeout(timer);
      timer = null;
      button.textContent = on ? button.dataset.pause : button.dataset.play;
      if (on) advance();
    };
    button.addEventListener("click", () => play(timer === null));
    slider.addEventListener("input", () => (play(false), show(Number(slider.value))));
    play(frames.length > 1 && !matchMedia("(prefers-reduced-motion: reduce)").matches);
  }

  // Where a pointer is, in the clip's pixels. The picture is centred within the canvas's box.
  pointOf({ clientX, clientY }) {
    const { columns, rows } = this.film;
    const { left, top, width, height } = this.canvas.getBoundingClientRect();
    const scale = Math.min(width / columns, height / rows);
    const along = (offset, count) => Math.min(Math.max(offset / scale + count / 2 - 0.5, 0), count - 1);
    return [along(clientX - left - width / 2, columns), along(clientY - top - height / 2, rows)];
  }

  draw() {
    const { columns, rows, frames, sheet_columns: across, sheet_rows: down } = this.film;
    const sheet = this.sheets[Math.floor(this.index / (across * down))];
    if (!sheet.naturalWidth) return;
    const pen = this.canvas.getContext("2d");
    pen.setTransform(this.zoom, 0, 0, this.zoom, 0, 0);
    const place = this.index % (across * down);
    const { tile_width: width, tile_height: height } = this.film;
    const tile = [(place % across) * width, Math.floor(place / across) * height, width, height];
    pen.drawImage(sheet, ...(this.isStill ? [0, 0, columns, rows] : tile), 0, 0, columns, rows);
    // A pixel's coordinates are those of its middle.
    pen.translate(0.5, 0.5);
    const unit = columns / 400;
    const line = (points, colour, dash = []) => {
      Object.assign(pen, { strokeStyle: colour, lineWidth: unit });
      pen.setLineDash(dash);
      pen.beginPath();
      for (const point of points) pen.lineTo(...point);
      pen.stroke();
    };
    if (!this.isStill && this.showsWalls) {
      line(frames[this.index].near, WALL);
      line(frames[this.index].far, WALL);
    }
    if (!this.isStill && this.box) {
      const [left, top, right, bottom] = this.box;
      const corners = [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]];
      line(corners, GUIDE, [4 * unit, 3 * unit]);
    }
    for (const [x, y] of this.marks) {
      line([], GUIDE);
      pen.arc(x, y, 7 * unit, 0, 2 * Math.PI);
      pen.stroke();
      line([[x - 12 * unit, y], [x - 4 * unit, y]], GUIDE);
      line([[x + 4 * unit, y], [x + 12 * unit, y]], GUIDE);
    }
    this.canvas.dataset.frame = this.index;
  }
}
