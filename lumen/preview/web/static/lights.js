// The Lights tab: for each chip its lights, and for each light its current, its engine and its layers.

import { BLACK, css } from "./color.js";
import { $, element, engineBadge, fill, say } from "./dom.js";
import { call } from "./server.js";

const READABLE = 120; // ms for which a figure stays
const FOLLOWING = 200; // ms between looks at shares that are changing

let waiting = null;
let asking = null;
let shownShares = "";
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
  const parts = [row.swatch, element("strong", { title: name }, name), row.current, row.engine, row.claims];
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
  followFades(lights);
  for (const [name, header] of headers) {
    say(header, chips[name]?.health === "ok" ? "" : (chips[name]?.health ?? ""));
  }
  const absent = Object.entries(inputs).filter(([, health]) => health.startsWith("waiting"));
  const problems = [...Object.entries(failures), ...absent];
  say($("#failures"), problems.map(([place, problem]) => `${place}: ${problem}`).join("\n"));
}

/** The daemon tells when a fade begins and ends. In between, ask for as long as the shares keep changing. */
function followFades(lights) {
  clearTimeout(asking);
  asking = null;
  const shares = Object.values(lights).flatMap(({ claims }) => claims.filter(({ hidden }) => !hidden).map(({ share }) => share));
  const changed = shownShares !== (shownShares = `${shares}`);
  const fading = Object.values(lights).some(({ claims }) => claims.some(({ leaving }) => leaving));
  if (!fading && !(changed && shares.some((share) => share < 1))) return;
  const turn = (asking = setTimeout(async () => {
    const status = await call("status").catch(() => null); // the live stream reports a lost daemon
    if (status && asking === turn) showStatus(status);
  }, FOLLOWING));
}

function showClaims(row, { engine, error, gain, notes, claims }, chip) {
  const unheard = engine === "audio-sync" && !chip.simulated;
  const remarks = [
    error >= 0.5 && `off by ${error.toFixed(1)} points`,
    engine && gain < 0.995 && `dimmed to ${percent(gain)}`,
    unheard && "the chip follows its own audio input, which this view cannot hear",
    ...notes,
  ];
  const layers = claims.filter(({ hidden }) => !hidden);
  const mixed = layers.length > 1 || layers.some(({ share, leaving }) => leaving || (share > 0 && share < 1));
  fill(row.engine, engine && engineBadge(engine));
  fill(
    row.claims,
    claims.map((claim) => claimItem(claim, mixed, claim === layers[0] ? remarks : [])),
    !claims.length && element("li.covered", {}, element("span", {}, "free")),
  );
}

const percent = (share) => `${Math.round(100 * share)} %`;

/** `remarks` are about the whole light. In a `mixed` one, each layer has its share beside it. */
function claimItem({ owner, effect, priority, hidden, opacity, blend, share, leaving }, mixed, remarks) {
  const facts = [
    `${owner}, priority ${priority}`,
    opacity < 1 && `opacity ${percent(opacity)}`,
    blend !== "over" && `blend ${blend}`,
    leaving && "fading out",
    hidden,
    ...remarks,
  ];
  const gauge = mixed && !hidden && element("b.share", { title: "Its share of the light" }, percent(share));
  if (gauge) gauge.style.setProperty("--share", share);
  return element(
    hidden ? "li.covered" : "li",
    {},
    gauge,
    element("code", { title: effect }, effect.replace(/(\.\d{3})\d{4,}/g, "$1")),
    element("span", {}, facts.filter(Boolean).join(" · ")),
  );
}
