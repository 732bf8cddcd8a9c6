// Lays out and draws a chart's two axes: their ticks, grid, labels and titles.

import { label, line, scale } from "./canvas.js";

export const TEXT_PX = 14;
const LINE_PX = 20;
const TITLE_PX = 22;
const GAP_PX = 5;
const Y_AXIS_PX = 80;
const DAY_LABEL_PX = 100;
const LEAST_STEP_PX = { x: 50, y: 30 };
const DAY_MS = 86400000;
// A tick at the very end of an axis must not be lost to floating point.
const ROUNDING = 1e-9;

// A camp day is a date, not a moment: it is labelled in UTC, whatever the browser's zone.
const { lang } = document.documentElement;
const dayFormat = new Intl.DateTimeFormat(lang === "en" ? "en-GB" : lang, {
  dateStyle: "medium",
  timeZone: "UTC",
});
// As in the tables, whatever the browser's language: a decimal point, and no grouping.
const figure = (value) => String(Number(value.toPrecision(10)));

const widest = (pen, texts) => Math.max(0, ...texts.map((text) => pen.measureText(text).width));
const titleSize = (axis) => (axis.title ? TITLE_PX : 0);
// A thin line is sharp only along the middle of a row of pixels.
const sharp = (at) =>
  (Math.round(at * devicePixelRatio) + (devicePixelRatio % 2) / 2) / devicePixelRatio;

// The multiples of the smallest round step that leaves room for the labels.
function roundTicks({ range: [low, high], whole }, mostSteps) {
  const least = Math.max((high - low) / Math.max(mostSteps, 1), whole ? 1 : 0);
  const decade = 10 ** Math.floor(Math.log10(least));
  const steps = (whole ? [1, 2, 5, 10] : [1, 2, 2.5, 5, 10]).map((each) => each * decade);
  const step = steps.find((each) => each >= least);
  const first = Math.ceil(low / step - ROUNDING);
  const length = Math.floor(high / step + ROUNDING) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step);
}

// Ticks stand at the days that have marks, leaving out those whose labels would touch.
function dayTicks(days, place) {
  const apart = (a, b) => Math.abs(place(a) - place(b)) > DAY_LABEL_PX;
  return [...days]
    .sort((a, b) => b - a)
    .reduce((kept, day) => (!kept.length || apart(kept.at(-1), day) ? [...kept, day] : kept), []);
}

// Each tick is its place on the canvas and its text.
function ticksOf(axis, place, leastStepPx) {
  if (axis.names.length) return axis.names.map((name, index) => [place(index), name]);
  if (axis.days) {
    return dayTicks(axis.marked, place).map((day) => [place(day), dayFormat.format(day * DAY_MS)]);
  }
  const [start, end] = axis.range.map(place);
  const values = roundTicks(axis, Math.abs(end - start) / leastStepPx);
  return values.map((value) => [place(value), figure(value)]);
}

function wrapped(pen, text, width) {
  return text.split(" ").reduce((lines, word) => {
    const longer = `${lines.at(-1)} ${word}`;
    const fits = lines.length && widest(pen, [longer]) <= width;
    return fits ? [...lines.slice(0, -1), longer] : [...lines, word];
  }, []);
}

// Names wrap to their category's width. Where a word is too wide even so, all are turned upright.
function fittedNames(pen, names, plotWidth) {
  const width = plotWidth / names.length - 4;
  const lines = names.map((name) => name.split("\n").flatMap((text) => wrapped(pen, text, width)));
  if (widest(pen, lines.flat()) <= width || !names.length) {
    const size = 10 + LINE_PX * Math.max(1, ...lines.map(({ length }) => length));
    return { size, names: lines.map((each) => each.join("\n")) };
  }
  const turned = names.map((name) => name.replaceAll("\n", " "));
  return { size: 14 + widest(pen, turned), names: turned, upright: true };
}

function write(pen, text, [x, y], align, baseline, upright = false) {
  pen.save();
  pen.translate(Math.round(x), Math.round(y));
  if (upright) pen.rotate(-Math.PI / 2);
  pen.textBaseline = baseline;
  text.split("\n").forEach((each, row) => label(pen, each, 0, 1.5 * TEXT_PX * row, align));
  pen.restore();
}

// Each axis is a `frontend.charts.Axis` with its `range` and the values that are `marked` on it.
// Gives the scales `x` and `y`, and `slot`, the width of a category.
export function drawAxes({ pen, width, height }, across, up) {
  const { size, names, upright } = fittedNames(pen, across.names, width - Y_AXIS_PX);
  const [top, bottom] = [TEXT_PX, height - size - titleSize(across)];
  const y = scale(...up.range, bottom, top);
  const levels = ticksOf(up, y, LEAST_STEP_PX.y);
  const texts = levels.map(([, text]) => text);
  const left = titleSize(up) + 14 + Math.max(24, widest(pen, texts));
  const right = width - (across.days ? DAY_LABEL_PX / 3 : TEXT_PX);
  const x = scale(...across.range, left, right);
  const grid = (axis, ...ends) => axis.names.length || line(pen, ends, "line", 1);

  for (const [at, text] of ticksOf({ ...across, names }, x, LEAST_STEP_PX.x)) {
    grid(across, [sharp(at), top], [sharp(at), bottom]);
    if (upright) write(pen, text, [at, bottom + GAP_PX], "right", "middle", true);
    else write(pen, text, [at, bottom + GAP_PX], "center", "top");
  }
  for (const [at, text] of levels) {
    grid(up, [left, sharp(at)], [right, sharp(at)]);
    write(pen, text, [left - GAP_PX, at], "right", "middle");
  }
  write(pen, across.title, [(left + right) / 2, bottom + size], "center", "top");
  write(pen, up.title, [TITLE_PX, (top + bottom) / 2], "center", "bottom", true);
  return { x, y, slot: (right - left) / (names.length || 1) };
}
