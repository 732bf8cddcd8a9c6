// Draws each kind of series. `view` has the pen, the scales `x` and `y`, and `slot`, a
// category's width.

const DOT_PX = 5.5;
const SMALL_DOT_PX = 2.5;
const WIDEST_BAR_PX = 56;
const BAR_SHARE = 0.7;
const LABEL_PX = 16;
const TINT = 0.18;

const known = (value) => value !== null && value !== undefined;

function tinted(pen, draw) {
  pen.globalAlpha = TINT;
  draw();
  pen.globalAlpha = 1;
}

function barWidth({ x, slot }, series) {
  const places = [...new Set(series.x)].sort((a, b) => a - b).map(x);
  const steps = places.slice(1).map((at, index) => at - places[index]);
  return Math.min(WIDEST_BAR_PX, ...[...steps, slot].map((step) => BAR_SHARE * step));
}

function interval({ pen, y }, at, low, high, width) {
  if (!known(low) || !known(high)) return;
  pen.fillRect(at - 1, y(high), 2, y(low) - y(high));
  for (const end of [low, high]) pen.fillRect(at - width / 2, y(end) - 1, width, 2);
}

function line({ pen, x, y }, series) {
  pen.lineWidth = series.style === "thin" ? 1 : 2;
  pen.globalAlpha = series.style === "thin" ? 0.6 : 1;
  pen.setLineDash(series.style === "dashed" ? [6, 4] : []);
  pen.lineJoin = "round";
  pen.beginPath();
  series.y.forEach((value, index) => {
    const step = known(series.y[index - 1]) ? "lineTo" : "moveTo";
    if (known(value)) pen[step](x(series.x[index]), y(value));
  });
  pen.stroke();
}

function band({ pen, x, y }, series) {
  const stretches = [[]];
  series.x.forEach((_, index) => {
    if (known(series.low[index]) && known(series.high[index])) stretches.at(-1).push(index);
    else stretches.push([]);
  });
  pen.beginPath();
  for (const stretch of stretches.filter(({ length }) => length)) {
    const edge = (values) => stretch.map((index) => [x(series.x[index]), y(values[index])]);
    const corners = [...edge(series.low), ...edge(series.high).reverse()];
    pen.moveTo(...corners[0]);
    for (const corner of corners) pen.lineTo(...corner);
  }
  tinted(pen, () => pen.fill());
}

function points(view, series) {
  const { pen, x, y } = view;
  const size = series.style === "small" ? SMALL_DOT_PX : DOT_PX;
  series.y.forEach((value, index) => {
    if (!known(value)) return;
    const [at, level] = [x(series.x[index]), y(value)];
    interval(view, at, series.low[index], series.high[index], 1.4 * size);
    pen.beginPath();
    if (series.style === "square") pen.rect(at - size, level - size, 2 * size, 2 * size);
    else pen.arc(at, level, size, 0, 2 * Math.PI);
    pen[series.style === "hollow" ? "stroke" : "fill"]();
    const top = Math.min(level - size, y(series.high[index] ?? value));
    const text = series.texts[index] ?? "";
    // The curve rises on both sides of a trough, so its label goes beneath.
    if (series.beneath.includes(text)) pen.fillText(text, at, level + size + LABEL_PX);
    else pen.fillText(text, at, top - 3);
  });
}

function bars(view, series) {
  const { pen, x, y } = view;
  const width = barWidth(view, series);
  series.y.forEach((value, index) => {
    if (!known(value)) return;
    const at = x(series.x[index]);
    pen.fillRect(at - width / 2, y(value), width, y(0) - y(value));
    pen.fillText(series.texts[index] ?? "", at, y(Math.max(value, 0)) - 3);
  });
}

function boxes(view, series) {
  const { pen, x, y } = view;
  const width = barWidth(view, series);
  series.y.forEach((median, index) => {
    if (!known(median)) return;
    const [at, low, high] = [x(series.x[index]), series.low[index], series.high[index]];
    const box = [at - width / 2, y(high), width, y(low) - y(high)];
    tinted(pen, () => pen.fillRect(...box));
    pen.strokeRect(...box);
    pen.fillRect(at - width / 2, y(median) - 2, width, 4);
    interval(view, at, series.least[index], low, width / 2);
    interval(view, at, high, series.most[index], width / 2);
  });
}

export const MARKS = { line, band, points, bars, boxes };
