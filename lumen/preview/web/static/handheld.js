// The picture of the device, with each light glowing as its current says.

import { BLACK, css } from "./color.js";
import { $, onceAFrame, surface } from "./dom.js";
import { BODY, PAD, SCREEN, STICK, WIDTH, layOut } from "./layout.js";

const HALOS = [2, 1, 0.4]; // each as a share of the lamp's glow
const HAZE_GRAIN = 3; // pixels
const LENS = [48, 51, 62];

const canvas = $("#handheld");
const haze = new OffscreenCanvas(1, 1);
const redraw = onceAFrame(draw);
let layout = null;
let colors = new Map();

new ResizeObserver(redraw).observe(canvas);

export function showBoard(board) {
  layout = layOut(board);
  canvas.style.aspectRatio = `${WIDTH} / ${layout.height}`;
  redraw();
}

export function showColors(now) {
  colors = now;
  redraw();
}

function draw() {
  if (!layout || !canvas.clientWidth || !canvas.clientHeight) return;
  const { pen, width, height } = surface(canvas);
  const zoom = Math.min(width / WIDTH, height / layout.height);
  pen.translate((width - zoom * WIDTH) / 2, (height - zoom * layout.height) / 2);
  pen.scale(zoom, zoom);
  pen.lineCap = "round";
  if (layout.body) drawBody(pen);
  drawHaze(pen);
  for (const lamp of layout.lamps) drawLamp(pen, lamp, colors.get(lamp.name) ?? BLACK);
  for (const label of layout.labels) drawLabel(pen, label, Math.max(10.5, 9 / zoom));
}

function drawBody(pen) {
  const shell = pen.createLinearGradient(0, BODY.y, 0, BODY.y + BODY.h);
  shell.addColorStop(0, "#23252e");
  shell.addColorStop(1, "#14151b");
  const shape = (fill, trace) => {
    pen.beginPath();
    trace();
    Object.assign(pen, { fillStyle: fill, strokeStyle: "#ffffff14", lineWidth: 1 });
    pen.fill();
    pen.stroke();
  };
  shape(shell, () => pen.roundRect(BODY.x, BODY.y, BODY.w, BODY.h, BODY.r));
  shape("#0a0b0e", () => pen.roundRect(SCREEN.x - 5, SCREEN.y - 5, SCREEN.w + 10, SCREEN.h + 10, 11));
  shape("#121318", () => pen.arc(PAD.x, PAD.y, 37, 0, 2 * Math.PI));
  shape("#121318", () => pen.arc(STICK.x, STICK.y, 37, 0, 2 * Math.PI));
  shape("#262832", () => pen.arc(STICK.x, STICK.y, 21, 0, 2 * Math.PI));
  shape("#1c1e26", () => pen.arc(STICK.x, STICK.y, 14, 0, 2 * Math.PI));
}

function paint(pen, { path, stroke }, style) {
  Object.assign(pen, { fillStyle: style, strokeStyle: style, lineWidth: stroke ?? 0 });
  if (stroke) pen.stroke(path);
  else pen.fill(path);
}

/** All the glows. Blurring is slow and hides detail anyway, so they are drawn small and then enlarged. */
function drawHaze(pen) {
  const [width, height] = [canvas.width, canvas.height].map((size) => Math.ceil(size / HAZE_GRAIN));
  if (haze.width !== width || haze.height !== height) Object.assign(haze, { width, height });
  const hazePen = haze.getContext("2d");
  hazePen.reset();
  // The shapes fall beside the canvas, and only their shadows on it.
  hazePen.setTransform(new DOMMatrix().translate(-width, 0).scale(1 / HAZE_GRAIN).multiply(pen.getTransform()));
  Object.assign(hazePen, { shadowOffsetX: width, lineCap: "round" });
  for (const lamp of layout.lamps) drawGlow(hazePen, lamp, colors.get(lamp.name) ?? BLACK);
  fadeEdges(hazePen, width, height);
  pen.save();
  pen.resetTransform();
  pen.drawImage(haze, 0, 0, width * HAZE_GRAIN, height * HAZE_GRAIN);
  pen.restore();
}

function fadeEdges(pen, width, height) {
  const fade = pen.createLinearGradient(0, 0, width, 0);
  for (const [at, alpha] of [[0, 0], [0.05, 1], [0.95, 1], [1, 0]]) fade.addColorStop(at, css(BLACK, alpha));
  pen.resetTransform();
  Object.assign(pen, { globalCompositeOperation: "destination-in", shadowColor: "transparent", fillStyle: fade });
  pen.fillRect(0, 0, width, height);
}

function drawGlow(pen, lamp, color) {
  if (Math.max(...color) < 0.5) return;
  const reach = lamp.glow * pen.getTransform().a; // shadows are measured in the canvas's own pixels
  for (const spread of lamp.screen ? [1] : HALOS) {
    Object.assign(pen, { shadowColor: css(color, lamp.screen ? 0.35 : 1), shadowBlur: spread * reach });
    paint(pen, lamp, "#000");
  }
}

function drawLamp(pen, lamp, color) {
  const unlit = (1 - Math.max(...color) / 255) ** 2; // a dark lamp still shows where it is
  const lens = color.map((level, index) => level + unlit * LENS[index]);
  paint(pen, lamp, lamp.screen ? wallpaper(pen, color) : css(lens));
}

/** What the backlight shines through. */
function wallpaper(pen, color) {
  const gradient = pen.createLinearGradient(SCREEN.x, SCREEN.y, SCREEN.x + SCREEN.w, SCREEN.y + SCREEN.h);
  gradient.addColorStop(0, css([0.86, 0.92, 1].map((share, index) => share * color[index])));
  gradient.addColorStop(1, css([0.6, 0.68, 0.9].map((share, index) => share * color[index])));
  return gradient;
}

function drawLabel(pen, { name, at, align = "center", screen }, size) {
  const onLight = screen && Math.max(...(colors.get(name) ?? BLACK)) > 120;
  Object.assign(pen, { font: `${size}px system-ui, sans-serif`, textAlign: align, textBaseline: "middle" });
  pen.fillStyle = onLight ? "#14151b" : "#a2a7b8";
  pen.fillText(name.length > 13 ? `${name.slice(0, 12)}…` : name, ...at, 72);
}
