// The picture of the device, with each light glowing as its current says. The server has worked out the layout.

import { BLACK, css } from "./color.js";
import { $, onceAFrame, surface } from "./dom.js";

const HALOS = [2, 1, 0.4]; // each as a share of the lamp's glow
const HAZE_GRAIN = 3; // pixels
const LENS = [48, 51, 62];
const GREY = [141, 150, 178]; // a part of tone 1
const SMALLEST = { width: 400, height: 130 }; // of the view, so that a lone light is not blown up to fill it
const REACH = 12; // how near a light the pointer must be to be told its name

const canvas = $("#device");
const haze = new OffscreenCanvas(1, 1);
const redraw = onceAFrame(draw);
let layout = null;
let colors = new Map();

new ResizeObserver(redraw).observe(canvas);
canvas.addEventListener("pointermove", ({ offsetX, offsetY }) => layout && (canvas.title = nameAt(offsetX, offsetY)));

export function showBoard({ layout: { frame, parts, lamps, labels } }) {
  const [width, height] = ["width", "height"].map((side) => Math.max(frame[side], SMALLEST[side]));
  layout = {
    frame: { ...frame, width, height },
    parts: parts.map((part) => ({ ...part, path: pathOf([part.shape]) })),
    lamps: lamps.map((lamp) => ({ ...lamp, path: pathOf(lamp.shapes) })),
    labels,
  };
  canvas.style.aspectRatio = `${width} / ${height}`;
  redraw();
}

export function showColors(now) {
  colors = now;
  redraw();
}

/** One outline for boxes and arcs. All run clockwise, so that they may overlap. */
function pathOf(shapes) {
  const path = new Path2D();
  for (const { type, x, y, width, height, radius, angle, spread, thickness } of shapes) {
    const piece = new Path2D();
    if (type === "box") piece.roundRect(x - width / 2, y - height / 2, width, height, radius);
    else {
      const [from, to, half] = [angle - spread, angle + spread, thickness / 2];
      const cap = (at, start) => piece.arc(x + radius * Math.cos(at), y + radius * Math.sin(at), half, start, start + Math.PI);
      piece.arc(x, y, radius + half, from, to);
      cap(to, to);
      piece.arc(x, y, radius - half, to, from, true);
      cap(from, from + Math.PI);
    }
    path.addPath(piece);
  }
  return path;
}

/** From the layout's lengths to CSS pixels. */
function view() {
  const [{ clientWidth: width, clientHeight: height }, { frame }] = [canvas, layout];
  const zoom = Math.min(width / frame.width, height / frame.height);
  return new DOMMatrix([zoom, 0, 0, zoom, width / 2 - zoom * frame.x, height / 2 - zoom * frame.y]);
}

function nameAt(left, top) {
  const { x, y } = view().inverse().transformPoint({ x: left, y: top });
  const pen = haze.getContext("2d");
  pen.resetTransform();
  const distance = (lamp) => Math.hypot(lamp.x - x, lamp.y - y);
  const near = layout.lamps.filter((lamp) => distance(lamp) < REACH || pen.isPointInPath(lamp.path, x, y));
  return near.sort((a, b) => distance(a) - distance(b))[0]?.name ?? "";
}

function draw() {
  if (!layout || !canvas.clientWidth || !canvas.clientHeight) return;
  const { pen } = surface(canvas);
  const placing = view();
  pen.setTransform(pen.getTransform().multiply(placing));
  for (const part of layout.parts) drawPart(pen, part);
  drawHaze(pen);
  for (const lamp of layout.lamps) drawLamp(pen, lamp, colors.get(lamp.name) ?? BLACK);
  for (const label of layout.labels) drawLabel(pen, label, Math.max(10.5, 9 / placing.a));
}

function drawPart(pen, { shape: { y, height }, tone, path }) {
  const grey = (share) => css(GREY.map((level) => share * tone * level));
  const shading = pen.createLinearGradient(0, y - height / 2, 0, y + height / 2);
  shading.addColorStop(0, grey(1.25));
  shading.addColorStop(1, grey(0.72));
  Object.assign(pen, { fillStyle: shading, strokeStyle: "#ffffff14", lineWidth: 1 });
  pen.fill(path);
  pen.stroke(path);
}

/** All the glows. Blurring is slow and hides detail anyway, so they are drawn small and then enlarged. */
function drawHaze(pen) {
  const [width, height] = [canvas.width, canvas.height].map((size) => Math.ceil(size / HAZE_GRAIN));
  if (haze.width !== width || haze.height !== height) Object.assign(haze, { width, height });
  const hazePen = haze.getContext("2d");
  hazePen.reset();
  // The shapes fall beside the canvas, and only their shadows on it.
  hazePen.setTransform(new DOMMatrix().translate(-width, 0).scale(1 / HAZE_GRAIN).multiply(pen.getTransform()));
  hazePen.shadowOffsetX = width;
  for (const lamp of layout.lamps) drawGlow(hazePen, lamp, colors.get(lamp.name) ?? BLACK);
  fadeEdges(hazePen, width, height);
  pen.save();
  pen.resetTransform();
  pen.drawImage(haze, 0, 0, width * HAZE_GRAIN, height * HAZE_GRAIN);
  pen.restore();
}

function fadeEdges(pen, width, height) {
  const rim = 0.04 * width;
  pen.resetTransform();
  Object.assign(pen, { globalCompositeOperation: "destination-in", shadowColor: "transparent" });
  for (const [x, y] of [[width, 0], [0, height]]) {
    const [fade, share] = [pen.createLinearGradient(0, 0, x, y), Math.min(rim / (x + y), 0.5)];
    for (const [at, alpha] of [[0, 0], [share, 1], [1 - share, 1], [1, 0]]) fade.addColorStop(at, css(BLACK, alpha));
    pen.fillStyle = fade;
    pen.fillRect(0, 0, width, height);
  }
}

function drawGlow(pen, lamp, color) {
  if (Math.max(...color) < 0.5) return;
  const reach = lamp.glow * pen.getTransform().a; // shadows are measured in the canvas's own pixels
  for (const spread of lamp.screen ? [1] : HALOS) {
    Object.assign(pen, { shadowColor: css(color, lamp.screen ? 0.35 : 1), shadowBlur: spread * reach });
    pen.fill(lamp.path);
  }
}

function drawLamp(pen, lamp, color) {
  const unlit = (1 - Math.max(...color) / 255) ** 2; // a dark lamp still shows where it is
  const lens = color.map((level, index) => level + unlit * LENS[index]);
  pen.fillStyle = lamp.screen ? wallpaper(pen, lamp.shapes[0], color) : css(lens);
  pen.fill(lamp.path);
}

/** What the backlight shines through. */
function wallpaper(pen, { x, y, width, height }, color) {
  const gradient = pen.createLinearGradient(x - width / 2, y - height / 2, x + width / 2, y + height / 2);
  gradient.addColorStop(0, css([0.86, 0.92, 1].map((share, index) => share * color[index])));
  gradient.addColorStop(1, css([0.6, 0.68, 0.9].map((share, index) => share * color[index])));
  return gradient;
}

function drawLabel(pen, { text, box, on }, size) {
  const onLight = on && Math.max(...(colors.get(on) ?? BLACK)) > 120;
  Object.assign(pen, { font: `${size}px system-ui, sans-serif`, textAlign: "center", textBaseline: "middle" });
  pen.fillStyle = onLight ? "#14151b" : "#a2a7b8";
  pen.fillText(text, box.x, box.y, box.width + 6);
}
