// Beside the device: the dimmer, the world around a simulated board, and what is running.

import { $, element, fill, reporting, say } from "./dom.js";
import { call, latest } from "./server.js";

const problem = $("#controls-problem");
const send = (method, parameters) => reporting(problem, call(method, parameters));
const SETTLING = 700; // ms for which a slider that was just moved takes no notice of the daemon
const HOLD = 400; // ms

/** Wire a slider up, and give the function by which it follows the daemon. */
function slider(id, { toValue = Number, toPlace = Number, text, change }) {
  const input = $(`#${id}`);
  const sendLatest = latest(change);
  let movedAt = -Infinity;
  const show = (value) => {
    input.ariaValueText = text(value);
    say($("output", input.parentElement), text(value));
  };
  input.addEventListener("input", () => {
    const value = toValue(input.valueAsNumber);
    movedAt = performance.now();
    show(value);
    sendLatest(value);
  });
  return (value) => {
    if (performance.now() - movedAt < SETTLING) return;
    input.value = toPlace(value);
    show(value);
  };
}

const followDimmer = slider("dimmer", {
  toValue: (place) => place / 100,
  toPlace: (level) => 100 * level,
  text: (level) => `${Math.round(100 * level)} %`,
  change: (level) => send("dim", { level }),
});
const followLux = slider("lux", {
  toValue: (place) => Math.round(Number((10 ** place - 1).toPrecision(2))),
  toPlace: (lux) => Math.log10(lux + 1),
  text: (lux) => `${Math.round(lux)} lux`,
  change: (lux) => send("sim", { lux }),
});
const followTemperature = slider("temperature", {
  text: (celsius) => `${Math.round(celsius)} °C`,
  change: (temperature) => send("sim", { temperature }),
});

$("#off").addEventListener("click", () => send("off"));

/** `world` is null unless the board is simulated. `buttons` has the seconds that make a hold of each. */
export function showBoard({ world, sensors, buttons }) {
  const pushes = Object.entries(buttons).map(([name, hold]) => pushButton(name, hold));
  $("#lux").parentElement.hidden = $("#temperature").parentElement.hidden = !world;
  $("#buttons").hidden = !pushes.length;
  fill($("#buttons .row"), pushes);
  const unsensed = Object.keys(world ?? {}).filter((name) => !sensors.includes(name));
  say($("#unsensed"), unsensed.length ? `No simulated part of this board measures ${unsensed.join(" or ")}.` : "");
  if (!world) return;
  followLux(world.lux);
  followTemperature(world.temperature);
}

/** A click is a press. Keeping the pointer or the key down for a moment is a hold. */
function pushButton(name, hold) {
  let timer = null;
  let held = false;
  let pending = Promise.resolve();
  const press = (duration) => (pending = pending.then(() => send("sim", { press: name, duration })));
  const down = () => {
    held = false;
    timer = setTimeout(async () => {
      button.classList.toggle("down", (held = true));
      await press(Math.min(hold + 0.1, 60));
      button.classList.remove("down");
    }, HOLD);
  };
  const up = () => clearTimeout(timer);
  const click = () => {
    if (!held) press(Math.min(0.08, hold / 2));
    held = false;
  };
  const button = element(
    "button.small.push",
    {
      title: "Click, click twice, or hold",
      click,
      pointerdown: down,
      pointerup: up,
      pointerleave: up,
      keydown: (event) => event.key === " " && !event.repeat && down(),
      keyup: up,
      blur: up,
      contextmenu: (event) => event.preventDefault(),
    },
    name,
  );
  return button;
}

let rows = new Map();

export function showStatus({ dimmer, jobs }) {
  followDimmer(dimmer);
  const list = $("#jobs");
  const keyed = Object.entries(jobs).map(([name, job]) => [JSON.stringify([name, job]), name, job]);
  const now = new Map(keyed.map(([key, name, job]) => [key, rows.get(key) ?? jobRow(name, job)]));
  // Rows that stay are not touched, so that they keep the focus.
  for (const [key, row] of rows) {
    if (now.has(key)) continue;
    if (row.contains(document.activeElement)) $("#off").focus();
    row.remove();
  }
  list.append(...[...now.values()].filter((row) => !row.isConnected));
  rows = now;
}

function jobRow(name, { kind, priority, error }) {
  const stop = { "aria-label": `Stop ${name}`, click: () => send("stop", { name }) };
  return element(
    "li",
    { "data-job": name },
    element("strong", {}, name),
    element("span.hint", {}, kind === "plugin" ? kind : `${kind}, priority ${priority}`),
    kind !== "plugin" && element("button.small.quiet", stop, "Stop"),
    error && element("p.problem", {}, error),
  );
}

export function showEvent({ name }) {
  $("#event").hidden = false;
  fill($("#event"), "Last event: ", element("code", {}, name));
}
