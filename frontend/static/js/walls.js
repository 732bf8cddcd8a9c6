// Draws the stored picture of a scan's echo in the physician's evidence.

import { begin, label } from "./canvas.js";
import { drawDepth } from "./depth.js";

const LEAST_TICK_PX = 48;

function unpacked({ time_s, start_mm, end_mm, brightness, near_mm, far_mm }) {
  const bytes = Uint8Array.from(atob(brightness), (letter) => letter.charCodeAt(0));
  const rows = bytes.length / time_s.length;
  const lines = time_s.map((time, index) => ({
    time_s: time,
    brightness: bytes.subarray(index * rows, (index + 1) * rows),
    walls_mm: near_mm[index] === null ? null : [near_mm[index], far_mm[index]],
  }));
  return { lines, start_mm, end_mm, from_s: time_s[0], to_s: time_s.at(-1) };
}

function draw(canvas, picture) {
  const { pen, width, height } = begin(canvas);
  const box = { left: 32, top: 10, right: width - 10, bottom: height - 28 };
  const { x } = drawDepth(pen, picture, box, canvas.dataset);
  const tickS = Math.ceil(LEAST_TICK_PX / Math.max(x(1) - x(0), 1)) || 1;
  const first = Math.ceil(picture.from_s / tickS);
  for (let tick = 0; tick < width && (first + tick) * tickS <= picture.to_s; tick++) {
    const time = (first + tick) * tickS;
    label(pen, time, x(time), box.bottom + 16, "center");
  }
}

const canvas = document.getElementById("walls");
const picture = unpacked(JSON.parse(canvas.dataset.picture));
new ResizeObserver(() => draw(canvas, picture)).observe(canvas);
