// The last few seconds of each stage of the audio path, drawn as they pass.

import { PENS, css } from "./color.js";
import { $, element, fill, onceAFrame, reducedMotion, say, surface } from "./dom.js";

const SECONDS = 4;
const CALM_REDRAW = 2000; // ms between pictures, for those who ask for less motion

const percent = (value) => `${Math.round(100 * Math.max(...[value].flat()))} %`;
const STAGES = [
  { key: "adc", name: "Input", about: "at the ADC", draw: drawWave },
  { key: "dc_remover", name: "DC remover", about: "high-pass, 400 Hz", draw: drawWave },
  { key: "gain_db", name: "Gain", about: "0 to 21 dB", draw: drawLines, top: 21, read: (db) => `${db} dB` },
  { key: "bands", name: "Bands", about: "red low, blue middle, green high; scaled to fit", draw: drawLines, fitted: true },
  { key: "peak", name: "Peaks", about: "after the gain", draw: drawLines },
  { key: "lut", name: "Look-up table", about: "the colour for a peak", draw: drawLines },
  { key: "duty", name: "Integrator", about: "PWM duty", draw: drawLines },
  { key: "led", name: "LEDs", about: "on the simulated chip", draw: drawColors, read: () => "" },
];

const redraw = onceAFrame(draw);
let columns = [];
let drawnAt = -Infinity;

const rows = STAGES.map((stage) => {
  const canvas = element("canvas", { role: "img", "aria-label": `${stage.name}, over the last ${SECONDS} seconds` });
  const reading = element(stage.key === "led" ? "i.swatch" : "span.reading");
  const title = element("div", {}, element("strong", {}, stage.name), element("span", {}, stage.about));
  const node = element("div.stage", { "data-stage": stage.key }, title, canvas, reading);
  return { top: 1, read: percent, ...stage, canvas, reading, node };
});
fill($("#stages"), rows.map((row) => row.node));
new ResizeObserver(redraw).observe($("#stages"));

export function clear() {
  columns = [];
  redraw();
}

export function add(more) {
  columns = [...columns, ...more].filter(({ t }) => t >= more.at(-1).t - SECONDS);
  if (!reducedMotion.matches || performance.now() - drawnAt > CALM_REDRAW) redraw();
}

function draw() {
  const last = columns.at(-1);
  drawnAt = last ? performance.now() : -Infinity;
  for (const row of rows) {
    if (last) row.node.hidden = !(row.key in last);
    const { pen, width, height } = surface(row.canvas);
    if (!last || row.node.hidden) continue;
    const own = columns.filter((column) => row.key in column);
    const points = own.map((column) => [width * (1 - (last.t - column.t) / SECONDS), column[row.key]]);
    const top = row.fitted ? Math.max(0.05, ...points.flatMap(([, values]) => values)) : row.top;
    row.draw(pen, points, height, top);
    if (row.key === "led") row.reading.style.setProperty("--light", ledColor(last.led));
    else say(row.reading, row.read(last[row.key]));
  }
}

const ledColor = (levels) => css(levels.map((level) => 255 * level));

function drawWave(pen, points, height) {
  for (const [x, peak] of points) pen.lineTo(x, (height / 2) * (1 - peak) - 0.5);
  for (const [x, peak] of points.toReversed()) pen.lineTo(x, (height / 2) * (1 + peak) + 0.5);
  pen.fillStyle = "#aab1c7";
  pen.fill();
}

function drawLines(pen, points, height, top) {
  Object.assign(pen, { lineWidth: 1.25, lineJoin: "round", globalCompositeOperation: "screen" });
  PENS[points[0][1].length ?? 1].forEach((color, lane) => {
    pen.beginPath();
    for (const [x, value] of points) pen.lineTo(x, height - 3 - (height - 6) * Math.min((value[lane] ?? value) / top, 1));
    pen.strokeStyle = color;
    pen.stroke();
  });
}

function drawColors(pen, points, height) {
  points.forEach(([x, levels], index) => {
    const from = Math.floor(points[index - 1]?.[0] ?? x);
    pen.fillStyle = ledColor(levels);
    pen.fillRect(from, 0, Math.ceil(x) - from, height);
  });
}
