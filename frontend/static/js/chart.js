// Draws each chart that `frontend/charts.py` describes.

import { TEXT_PX, drawAxes } from "./axes.js";
import { begin } from "./canvas.js";
import { MARKS } from "./marks.js";
import { token } from "./tokens.js";

const LEAST_MARGIN_DAYS = 20;

function range(axis, values, marginShare, fromZero = false) {
  if (axis.names.length) return [-0.5, axis.names.length - 0.5];
  const includes = fromZero ? [0, ...axis.includes] : axis.includes;
  const all = [...values, ...includes].filter((value) => value !== null).sort((a, b) => a - b);
  const [low, high] = all.length ? [all[0], all.at(-1)] : [0, 1];
  const margin = Math.max(marginShare * (high - low), axis.days ? LEAST_MARGIN_DAYS : 0) || 1;
  return [low === 0 && includes.includes(0) ? 0 : low - margin, high + margin];
}

function drawSeries(view, series) {
  const { pen } = view;
  pen.save();
  pen.fillStyle = pen.strokeStyle = token(series.tone);
  Object.assign(pen, { lineWidth: 2, lineJoin: "miter", textAlign: "center" });
  pen.textBaseline = "bottom";
  MARKS[series.kind](view, series);
  pen.restore();
}

function draw(canvas, chart) {
  const all = (...fields) => chart.series.flatMap((series) => fields.flatMap((f) => series[f]));
  const has = (wanted) => chart.series.some(({ kind }) => kind === wanted);
  const marks = chart.series.filter(({ kind }) => kind !== "band" && kind !== "line");
  const axis = (name, ...extent) => ({
    ...chart[name],
    range: range(chart[name], ...extent),
    marked: (marks.length ? marks : chart.series).flatMap((series) => series[name]),
  });
  const sheet = begin(canvas, TEXT_PX);
  const scales = drawAxes(
    sheet,
    axis("x", all("x"), has("bars") || has("boxes") ? 0.12 : 0.03),
    axis("y", all("y", "low", "high", "least", "most"), 0.12, has("bars")),
  );
  for (const series of chart.series) drawSeries({ pen: sheet.pen, ...scales }, series);
}

// A chart is drawn again when its size changes, or the screen's density, as in zooming.
function onDensityChange(act) {
  const query = matchMedia(`(resolution: ${devicePixelRatio}dppx)`);
  query.addEventListener("change", () => (act(), onDensityChange(act)), { once: true });
}

for (const box of document.querySelectorAll("[data-chart]")) {
  const chart = JSON.parse(box.dataset.chart);
  const canvas = document.createElement("canvas");
  const redraw = () => (box.clientWidth ? draw(box.appendChild(canvas), chart) : canvas.remove());
  new ResizeObserver(redraw).observe(box);
  onDensityChange(redraw);
}
