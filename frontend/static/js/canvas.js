// What all the canvases share.

import { token } from "./tokens.js";

// Clears the canvas and matches it to its size on the screen.
export function begin(canvas, textPx = 16) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `${textPx}px ${token("font")}`;
  pen.lineJoin = "round";
  pen.textBaseline = "middle";
  return { pen, width, height };
}

export const scale = (from, to, start, end) => (value) =>
  start + ((value - from) / (to - from)) * (end - start);

// A null point lifts the pen.
export function line(pen, points, colour, width) {
  pen.beginPath();
  points.forEach((point, index) => {
    if (point) pen[points[index - 1] ? "lineTo" : "moveTo"](...point);
  });
  pen.strokeStyle = token(colour);
  pen.lineWidth = width;
  pen.stroke();
}

export function label(pen, text, x, y, align, colour = "ink-soft") {
  pen.fillStyle = token(colour);
  pen.textAlign = align;
  pen.fillText(text, x, y);
}
