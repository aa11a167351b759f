// The Lights tab: for each chip its lights, and for each light its current, its engine and its claims.

import { BLACK, css } from "./color.js";
import { $, element, engineBadge, fill, say } from "./dom.js";

const READABLE = 120; // ms for which a figure stays

let waiting = null;
let rows = new Map();
let headers = new Map();

export function showBoard({ chips, lights }) {
  rows = new Map(Object.keys(lights).map((name) => [name, makeRow(name, lights[name])]));
  headers = new Map(Object.keys(chips).map((name) => [name, element("span.health")]));
  const cards = Object.entries(chips).map(([chip, { type, bus }]) => {
    const title = element("h2", {}, chip, element("small", {}, `${type.toUpperCase()} · ${bus}`));
    const own = Object.keys(lights).filter((name) => lights[name].chip === chip);
    const list = element("ul", {}, own.map((name) => rows.get(name).node));
    return element("section.card", {}, element("header", {}, title, headers.get(chip)), list);
  });
  fill($("#chips"), cards);
}

function makeRow(name, light) {
  const row = {
    swatch: element("i.swatch"),
    current: element("span.current", { title: `${light.outputs.join(", ")}; each at most ${light.max_ma} mA` }),
    engine: element("span.engine"),
    claims: element("ol.claims", { "aria-label": `Claims on ${name}, the strongest first` }),
  };
  const parts = [row.swatch, element("strong", {}, name), row.current, row.engine, row.claims];
  return { ...row, node: element("li.light", { "data-light": name }, parts) };
}

export function showLight(currents, colors) {
  if (!waiting) setTimeout(showCurrents, READABLE);
  waiting = { currents, colors };
}

function showCurrents() {
  const { currents, colors } = waiting;
  waiting = null;
  if ($("#lights").hidden) return;
  for (const [name, row] of rows) {
    row.swatch.style.setProperty("--light", css(colors.get(name) ?? BLACK));
    const figures = currents.get(name)?.map((ma) => ma.toFixed(ma < 99.95 ? 1 : 0));
    say(row.current, figures ? `${figures.join(" · ")} mA` : "no view");
  }
}

export function showStatus({ lights, chips, inputs, failures }) {
  for (const [name, row] of rows) {
    const state = JSON.stringify(lights[name]);
    if (state && state !== row.state) showClaims(row, lights[name], chips[lights[name].chip]);
    row.state = state;
  }
  for (const [name, header] of headers) {
    say(header, chips[name]?.health === "ok" ? "" : (chips[name]?.health ?? ""));
  }
  const absent = Object.entries(inputs).filter(([, health]) => health.startsWith("waiting"));
  const problems = [...Object.entries(failures), ...absent];
  say($("#failures"), problems.map(([place, problem]) => `${place}: ${problem}`).join("\n"));
}

function showClaims(row, { engine, error, gain, notes, claims }, chip) {
  const unheard = engine === "audio-sync" && !chip.simulated;
  const remarks = [
    error >= 0.5 && `off by ${error.toFixed(1)} points`,
    engine && gain < 0.995 && `dimmed to ${Math.round(100 * gain)} %`,
    unheard && "the chip follows its own audio input, which this view cannot hear",
    ...notes,
  ].filter(Boolean);
  fill(row.engine, engine && engineBadge(engine));
  fill(
    row.claims,
    claims.map(({ owner, effect, priority, hidden }) =>
      element(
        hidden ? "li.covered" : "li",
        {},
        element("code", { title: effect }, effect.replace(/(\.\d{3})\d{4,}/g, "$1")),
        element("span", {}, [`${owner}, priority ${priority}`, ...(hidden ? [hidden] : remarks)].join(" · ")),
      ),
    ),
    !claims.length && element("li.covered", {}, element("span", {}, "free")),
  );
}
