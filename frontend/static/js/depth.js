// Draws an echo by depth and time, with the tracked walls on it.
// A picture has `from_s`, `to_s`, `start_mm`, `end_mm`, and `lines` in time order. Each line has
// its `time_s`, its `brightness` from 0 to 255, and `walls_mm`: [near, far], or null.

import { label, line, scale } from "./canvas.js";
import { token } from "./tokens.js";

export const FULL_BRIGHTNESS = 255;
// A line stands for the time around it, but not for a gap longer than this either way.
const REACH_S = 0.25;
const STEP_S = 0.025;
const MOST_STEPS = 1000;
const DEPTH_TICK_MM = 5;
const LEAST_TICK_PX = 26;
const TAG_PX = 22;

// The darkest depth is drawn black, so that the lumen stands out in daylight.
function blackLevel(lines) {
  const sum = (row) => lines.reduce((total, { brightness }) => total + (brightness[row] ?? 0), 0);
  const sums = Array.from(lines.at(-1).brightness, (_, row) => sum(row));
  return Math.min(Math.min(...sums) / lines.length, FULL_BRIGHTNESS / 2);
}

function paint(pen, { lines, from_s, to_s }, { left, top, right, bottom }) {
  const width = Math.min(Math.max(Math.ceil((to_s - from_s) / STEP_S), 1), MOST_STEPS);
  const height = lines.at(-1).brightness.length;
  const image = new ImageData(width, height);
  const grey = scale(blackLevel(lines), FULL_BRIGHTNESS, 0, FULL_BRIGHTNESS);
  const timeAt = scale(-0.5, width - 0.5, from_s, to_s);
  for (let column = 0, at = 0; column < width; column++) {
    const off = (index) => Math.abs(lines[index].time_s - timeAt(column));
    while (at + 1 < lines.length && off(at + 1) <= off(at)) at++;
    if (off(at) > REACH_S) continue;
    for (let row = 0; row < height; row++) {
      const pixel = 4 * (row * width + column);
      image.data.fill(grey(lines[at].brightness[row]), pixel, pixel + 3);
      image.data[pixel + 3] = FULL_BRIGHTNESS;
    }
  }
  const sheet = Object.assign(document.createElement("canvas"), { width, height });
  sheet.getContext("2d").putImageData(image, 0, 0);
  pen.fillStyle = token("line");
  pen.fillRect(left, top, right - left, bottom - top);
  pen.drawImage(sheet, left, top, right - left, bottom - top);
}

// At the start of its wall's line, or as far left of that as it needs to fit.
function tag(pen, text, start, y, right) {
  const width = pen.measureText(text).width + 12;
  const x = Math.min(start, right - width);
  pen.fillStyle = token("ink");
  pen.fillRect(x, y - TAG_PX / 2, width, TAG_PX);
  label(pen, text, x + 6, y + 1, "left", "wall");
}

// `names` has the words for the `near` and `far` wall. Gives the scales of time and depth.
export function drawDepth(pen, picture, box, names) {
  const { lines, start_mm, end_mm } = picture;
  const x = scale(picture.from_s, picture.to_s, box.left, box.right);
  const y = scale(start_mm, end_mm, box.top, box.bottom);
  paint(pen, picture, box);

  const tickMm = DEPTH_TICK_MM * Math.ceil(LEAST_TICK_PX / Math.max(y(DEPTH_TICK_MM) - y(0), 1));
  for (let mm = Math.ceil(start_mm / tickMm) * tickMm; mm <= end_mm; mm += tickMm) {
    label(pen, mm, box.left - 8, y(mm), "right");
  }
  [names.near, names.far].forEach((name, wall) => {
    const points = lines.flatMap(({ time_s, walls_mm }, index) => [
      ...(time_s - lines[index - 1]?.time_s > 2 * REACH_S ? [null] : []),
      walls_mm && [x(time_s), y(walls_mm[wall])],
    ]);
    // The dark edge keeps the line clear on a white echo.
    line(pen, points, "ink", 4);
    line(pen, points, "wall", 2);
    const first = points.find(Boolean);
    if (first) tag(pen, name, first[0], first[1] + (wall ? 1 : -1) * (TAG_PX / 2 + 4), box.right);
  });
  return { x, y };
}
