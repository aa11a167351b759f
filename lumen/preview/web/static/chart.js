// An effect over time: a colour strip and curves for what was asked for, and for what the chip gives.

import { PENS, colorOf, css } from "./color.js";
import { surface } from "./dom.js";

const LEFT = 44;
const STRIP = 13;
const AXIS = 18;
const INK = "#8f95a8";

/** `asked` and `shown` have a row of levels for each output. `asked` is null for a live effect. */
export function drawChart(canvas, { asked, shown, seconds }) {
  const { pen, width, height } = surface(canvas);
  const area = { x: LEFT, y: 2 * STRIP + 14, w: width - LEFT - 1, h: height - 2 * STRIP - 14 - AXIS };
  if (area.w <= 0) return;
  Object.assign(pen, { font: "10.5px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round" });
  if (asked) drawStrip(pen, "asked", asked, area, 0);
  drawStrip(pen, "chip", shown, area, STRIP + 2);
  drawAxes(pen, area, seconds);
  Object.assign(pen, { globalAlpha: 0.28, lineWidth: 6 });
  asked?.forEach((row, index) => drawCurve(pen, row, area, PENS[asked.length][index]));
  Object.assign(pen, { globalAlpha: 1, lineWidth: 1.25, globalCompositeOperation: "screen" });
  shown.forEach((row, index) => drawCurve(pen, row, area, PENS[shown.length][index]));
}

function drawStrip(pen, label, rows, { x, w }, y) {
  const count = rows[0].length;
  for (let column = 0; column < w; column++) {
    const index = Math.floor((column / w) * count);
    pen.fillStyle = css(colorOf(rows.map((row) => row[index])));
    pen.fillRect(x + column, y, Math.min(2, w - column), STRIP);
  }
  Object.assign(pen, { fillStyle: INK, textAlign: "right" });
  pen.fillText(label, x - 7, y + STRIP / 2);
}

function drawAxes(pen, { x, y, w, h }, seconds) {
  const rule = (...box) => {
    pen.fillStyle = "#ffffff12";
    pen.fillRect(...box);
    pen.fillStyle = INK;
  };
  for (const share of [0, 0.5, 1]) {
    rule(x, Math.round(y + h - share * h), w, 1);
    pen.fillText(`${100 * share} %`, x - 7, y + h - share * h);
  }
  const step = roundStep((seconds * 64) / w);
  for (let tick = 0; tick * step <= seconds * 1.0001; tick++) {
    const at = x + ((tick * step) / seconds) * w;
    rule(Math.round(at), y, 1, h);
    pen.textAlign = at > x + w - 18 ? "right" : "center";
    pen.fillText(`${Number((tick * step).toPrecision(6))} s`, at, y + h + 12);
  }
}

/** The first of 1, 2, 5, 10, 20... that is at least `least`. */
function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((digit) => digit * decade).find((step) => step >= least);
}

function drawCurve(pen, row, { x, y, w, h }, color) {
  pen.beginPath();
  row.forEach((level, index) => pen.lineTo(x + (index / row.length) * w, y + h - (level / 255) * h));
  pen.strokeStyle = color;
  pen.stroke();
}
