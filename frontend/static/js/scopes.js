// Draws the echo and the trace of a live scan.

import { begin, label, line, scale } from "./canvas.js";
import { FULL_BRIGHTNESS, drawDepth } from "./depth.js";

export const ECHO_S = 5;
// The newest line is also drawn as a curve beside the picture, in this share of the width.
const CURVE_SHARE = 0.16;
// Noise on a still wall must not be blown up to look like a pulse.
const MIN_DIAMETER_SPAN_MM = 0.4;
const MIN_TRACE_S = 4;

const level = (y, left, right) => [left, right].map((x) => [x, y]);

// `lines` are the previews' echo lines of the last seconds, each with its `time_s`.
export function drawEcho(canvas, lines) {
  const { pen, width, height } = begin(canvas);
  const newest = lines.at(-1);
  if (!newest?.brightness.length || newest.end_mm <= newest.start_mm) {
    return label(pen, canvas.dataset.empty, width / 2, height / 2, "center");
  }
  const { time_s, start_mm, end_mm, brightness } = newest;
  const box = { left: 32, top: 10, right: (1 - CURVE_SHARE) * width, bottom: height - 10 };
  const picture = { lines, start_mm, end_mm, from_s: time_s - ECHO_S, to_s: time_s };
  drawDepth(pen, picture, box, canvas.dataset);

  const x = scale(0, FULL_BRIGHTNESS, box.right + 4, width - 2);
  const y = scale(0, brightness.length - 1, box.top, box.bottom);
  const points = brightness.map((value, index) => [x(value), y(index)]);
  line(pen, points, "ink", 1.5);
}

export function drawTrace(canvas, trace) {
  const { pen, width, height } = begin(canvas);
  const values = trace?.samples.filter((value) => value !== null) ?? [];
  if (!values.length) return label(pen, canvas.dataset.empty, width / 2, height / 2, "center");
  const inMm = trace.channel === "diameter_mm";
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const middle = (low + high) / 2;
  const reach = Math.max((high - low) * 1.1, inMm ? MIN_DIAMETER_SPAN_MM : 1e-9) / 2;
  const left = inMm ? 48 : 0;
  const last = trace.samples.length - 1;
  const x = scale(last - Math.max(last, MIN_TRACE_S * trace.rate_hz), last, left, width - 4);
  const y = scale(middle - reach, middle + reach, height - 26, 32);

  for (const value of [middle - reach, middle, middle + reach]) {
    line(pen, level(y(value), left, width), "line", 1);
    if (inMm) label(pen, value.toFixed(2), left - 8, y(value), "right");
  }
  const points = trace.samples.map((value, index) =>
    value === null ? null : [x(index), y(value)],
  );
  line(pen, points, "accent", 3);
}
