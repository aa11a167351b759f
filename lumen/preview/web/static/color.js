// Colours are arrays of three sRGB levels, from 0 to 255.

export const BLACK = [0, 0, 0];

/** The pens for red, green and blue, and for a light with one output. */
export const PENS = { 1: ["#e8eaf2"], 3: ["#ff6b6b", "#4ade80", "#60a5fa"] };

export const css = (color, alpha = 1) => `rgb(${color.map(Math.round).join(" ")} / ${alpha})`;

/** A colour from one level or three. */
export const colorOf = (levels) => (levels.length === 3 ? levels : [levels[0], levels[0], levels[0]]);

/** What a light looks like with these mA through its outputs. */
export function lit(light, currents = [0]) {
  return colorOf(currents.map((ma) => 255 * encode(Math.min(ma / light.max_ma, 1))));
}

/** CSS for a palette's colours from left to right. */
export const ribbon = (colors) => `linear-gradient(to right, ${[...colors, ...(colors[1] ? [] : colors)]})`;

function encode(share) {
  return share <= 0.0031308 ? share * 12.92 : 1.055 * share ** (1 / 2.4) - 0.055;
}
