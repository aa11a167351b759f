// Where each light goes. A board file has no geometry, so names and groups decide.

export const WIDTH = 520;
export const BODY = { x: 34, y: 36, w: 452, h: 208, r: 62 };
export const SCREEN = { x: 156, y: 76, w: 208, h: 124, r: 7 };
export const PAD = { x: 98, y: 134 };
export const STICK = { x: 422, y: 134, r: 33 };

const TRAY_COLUMNS = 6;
const TRAY_ROW = 74;
const MAX_RING = 24;
const FEWEST_ON_A_BODY = 3;

const box = ({ x, y, w, h, r }) => (path) => path.roundRect(x, y, w, h, r);
const disc = (x, y, r) => (path) => path.arc(x, y, r, 0, 2 * Math.PI);

const cross = (path) => {
  path.roundRect(PAD.x - 7, PAD.y - 29, 14, 19, 4);
  path.roundRect(PAD.x - 7, PAD.y + 10, 14, 19, 4);
  path.roundRect(PAD.x - 29, PAD.y - 7, 19, 14, 4);
  path.roundRect(PAD.x + 10, PAD.y - 7, 19, 14, 4);
};

// A place is a shape, where its name is written, and how far it glows. `stroke` makes it a line so wide.
const PLACES = {
  backlight: { trace: box(SCREEN), label: [260, 189], glow: 20, screen: true },
  keys: { trace: cross, label: [PAD.x, 184], glow: 9 },
  status: { trace: disc(170, 56, 5), label: [182, 56], align: "left", glow: 16 },
  flash: { trace: disc(350, 56, 6), label: [337, 56], align: "right", glow: 30 },
  logo: { trace: box({ x: 238, y: 218, w: 44, h: 7, r: 4 }), label: [229, 221], align: "right", glow: 14 },
  fun: { trace: disc(350, 221, 5), label: [338, 221], align: "right", glow: 12 },
  left: { trace: (path) => side(path, -1), label: [56, 18], glow: 22, stroke: 6 },
  right: { trace: (path) => side(path, 1), label: [464, 18], glow: 22, stroke: 6 },
};

function side(path, way) {
  const edge = WIDTH / 2 + (way * BODY.w) / 2;
  const inner = edge - way * BODY.r;
  path.moveTo(inner, BODY.y);
  path.arcTo(edge, BODY.y, edge, BODY.y + BODY.r, BODY.r);
  path.arcTo(edge, BODY.y + BODY.h, inner, BODY.y + BODY.h, BODY.r);
}

function ringPlace(index, count) {
  const step = (2 * Math.PI) / count;
  const [middle, half] = [index * step - Math.PI / 2, Math.max(step / 2 - 0.17, 0.01)];
  const trace = (path) => path.arc(STICK.x, STICK.y, STICK.r, middle - half, middle + half);
  return { trace, glow: 13, stroke: 6 };
}

/** `{ body, height, lamps, labels }`. Lights that have no place on the body stand in rows below it. */
export function layOut({ lights, groups }) {
  const places = new Map(Object.entries(PLACES).filter(([name]) => Object.hasOwn(lights, name)));
  const labels = [...places].map(([name, { label, align, screen }]) => ({ name, at: label, align, screen }));
  const { ring = [] } = groups;
  if (ring.length <= MAX_RING && ring.length > 1 && !ring.some((name) => places.has(name))) {
    ring.forEach((name, index) => places.set(name, ringPlace(index, ring.length)));
    labels.push({ name: "ring", at: [STICK.x, 184] });
  }

  const body = places.size >= FEWEST_ON_A_BODY;
  if (!body) {
    places.clear();
    labels.length = 0;
  }
  const others = Object.keys(lights).filter((name) => !places.has(name));
  const top = body ? 290 : 50;
  others.forEach((name, index) => {
    const row = Math.floor(index / TRAY_COLUMNS);
    const inRow = Math.min(others.length - row * TRAY_COLUMNS, TRAY_COLUMNS);
    const x = WIDTH / 2 + ((index % TRAY_COLUMNS) - (inRow - 1) / 2) * 80;
    places.set(name, { trace: disc(x, top + row * TRAY_ROW, 13), glow: 20 });
    labels.push({ name, at: [x, top + row * TRAY_ROW + 32] });
  });

  const lamps = [...places].map(([name, place]) => {
    const path = new Path2D();
    place.trace(path);
    return { ...place, name, path };
  });
  const rows = Math.ceil(others.length / TRAY_COLUMNS);
  return { body, lamps, labels, height: rows ? top + rows * TRAY_ROW - 14 : 280 };
}
