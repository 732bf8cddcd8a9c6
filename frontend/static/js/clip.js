// What a finger does on a clip: it places the box, or marks the ruler.

import { Film } from "./film.js";

// Shares of the picture's width. A shorter drag is a stray touch.
const SHORTEST_DRAG = 0.02;

const field = (name) => document.querySelector(`[name=${name}]`);
const distance = ([x1, y1], [x2, y2]) => Math.hypot(x2 - x1, y2 - y1);

// `begin` is given the first point, and returns what to do with each later one.
function onDrag(film, begin) {
  film.canvas.addEventListener("pointerdown", (down) => {
    if (!down.isPrimary) return;
    film.canvas.setPointerCapture(down.pointerId);
    const follow = begin(film.pointOf(down));
    const move = (event) => event.isPrimary && follow(film.pointOf(event));
    film.canvas.addEventListener("pointermove", move);
    const end = () => film.canvas.removeEventListener("pointermove", move);
    for (const name of ["pointerup", "pointercancel"]) {
      film.canvas.addEventListener(name, end, { once: true });
    }
  });
}

function markRuler(film) {
  const inputs = [...document.querySelectorAll("[data-tap]")];
  const [x1, y1, x2, y2] = inputs.map((input) => parseFloat(input.value));
  film.marks = [[x1, y1], [x2, y2]].filter((mark) => mark.every(Number.isFinite));
  onDrag(film, (start) => {
    const { marks } = film;
    const nearer = () => Number(distance(marks[1], start) < distance(marks[0], start));
    const which = marks.length < 2 ? marks.length : nearer();
    const place = (point) => {
      marks[which] = point;
      marks.flat().forEach((value, at) => (inputs[at].value = value.toFixed(1)));
      film.draw();
    };
    place(start);
    return place;
  });
}

function placeBox(film) {
  const { columns, rows } = film.film;
  const moved = ([left, top, right, bottom], across, down) => {
    const x = Math.min(Math.max(across, -left), columns - right);
    const y = Math.min(Math.max(down, -top), rows - bottom);
    return [left + x, top + y, right + x, bottom + y];
  };
  onDrag(film, ([x0, y0]) => {
    const old = film.box;
    const inside = old && old[0] <= x0 && x0 <= old[2] && old[1] <= y0 && y0 <= old[3];
    let began = false;
    return ([x, y]) => {
      began ||= distance([x0, y0], [x, y]) > SHORTEST_DRAG * columns;
      if (!began) return;
      const drawn = [Math.min(x0, x), Math.min(y0, y), Math.max(x0, x), Math.max(y0, y)];
      film.box = (inside ? moved(old, x - x0, y - y0) : drawn).map(Math.round);
      ["left", "top", "right", "bottom"].forEach((side, at) => (field(side).value = film.box[at]));
      // What would be accepted was measured in the old box.
      film.showsWalls = false;
      document.querySelector("[data-uses-box]").hidden = false;
      document.querySelector("[data-accepts]")?.setAttribute("disabled", "");
      film.draw();
    };
  });
}

for (const element of document.querySelectorAll("[data-player]")) {
  const film = new Film(element);
  if (element.dataset.mode === "ruler") markRuler(film);
  if (element.dataset.mode === "box") placeBox(film);
}
