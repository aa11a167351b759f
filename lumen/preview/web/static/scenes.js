// The Scenes tab: a form for each scene, made from its parameters.

import { ribbon } from "./color.js";
import { $, element, fill, reporting, say } from "./dom.js";
import { call } from "./server.js";

let forms = new Map();
let listed = "";
let palettes = new Map();

export function showBoard(board) {
  palettes = new Map(Object.entries(board.palettes));
}

export function showScenes(all) {
  if (listed === JSON.stringify(all)) return; // keep what has been typed
  listed = JSON.stringify(all);
  forms = new Map(all.filter(({ kind }) => kind === "scene").map((scene) => [scene.name, makeForm(scene)]));
  fill($("#scene-forms"), [...forms.values()]);
}

export function showStatus({ jobs, lights }) {
  for (const [name, form] of forms) {
    const job = Object.hasOwn(jobs, name) ? jobs[name] : null;
    const [start, stop] = form.querySelectorAll("button");
    if (!job && document.activeElement === stop) start.focus();
    form.classList.toggle("running", Boolean(job && !job.error));
    say(start, job && !job.error ? "Restart" : "Start");
    stop.hidden = !job;
    say($(".failure", form), job?.error ?? "");
    const covered = ([, { claims }]) => claims.some(({ owner, hidden }) => owner === name && hidden);
    const where = Object.entries(lights).filter(covered).map(([light]) => light);
    say($("p.hint", form), where.length ? `Hidden on ${where.join(", ")}. The Lights tab says why.` : "");
  }
}

function makeForm({ name, doc, priority, parameters }) {
  const problem = element("p.problem", { role: "alert" });
  const fields = parameters.map(makeField);
  const submit = (event) => {
    event.preventDefault();
    // What is left as it was is not sent, so that the daemon's own configuration still applies.
    const given = fields.filter(({ value, initial }) => value() !== initial && value() !== "");
    const values = Object.fromEntries(given.map((field) => [field.name, field.value()]));
    reporting(problem, call("start", { scene: name, parameters: values }));
  };
  const stop = () => reporting(problem, call("stop", { name }));
  return element(
    "form.card.scene",
    { "data-scene": name, "aria-label": name, submit },
    element("header", {}, element("h2", {}, name), element("span.hint", {}, `priority ${priority}`)),
    element("p.about", {}, prose(doc)),
    element("div.fields", {}, fields.map((field) => field.node)),
    element("p.hint"),
    problem,
    element("p.problem.failure", { role: "alert" }),
    element(
      "div.row",
      {},
      element("button.small.primary", {}, "Start"),
      element("button.small", { type: "button", hidden: true, click: stop }, "Stop"),
    ),
  );
}

/** A docstring, with what stands in backticks as code. */
function prose(doc) {
  return doc.split("`").map((part, index) => (index % 2 ? element("code", {}, part) : part));
}

function makeField({ name, type, default: initial, choices }) {
  const input = makeInput(type, initial, choices);
  input.name = name;
  const value = () => (input.type === "checkbox" ? `${input.checked}` : input.value.trim());
  const label = element("label", {}, element("span", {}, name.replaceAll("_", " ")), input);
  const beside = { color: picker, palette: palettePicker }[type.replace(/ or none$/, "")]?.(name, input);
  return { name, initial, value, node: element("div.field", {}, label, beside) };
}

function makeInput(type, initial, choices) {
  const required = initial === null;
  if (choices.length) {
    const options = choices.map((choice) => element("option", { selected: choice === initial }, choice));
    return element("select", {}, options);
  }
  if (type === "bool") return element("input", { type: "checkbox", checked: initial === "true" });
  const optional = initial === "none" && type.endsWith(" or none");
  const kind = optional ? type.slice(0, -" or none".length) : type;
  const attributes = {
    int: { type: "number", step: 1 },
    float: { type: "number", step: "any" },
    time: { type: "time" },
  }[kind] ?? { type: "text", spellcheck: "false", autocapitalize: "off" };
  const [value, placeholder] = optional ? ["", "none"] : [initial, kind];
  return element("input", { ...attributes, value, placeholder, required, autocomplete: "off" });
}

/** A colour well that follows the text beside it, and writes into it. */
function picker(name, text) {
  const well = element("input", { type: "color", "aria-label": `Pick ${name}` });
  const follow = () => (well.value = asHex(text.value));
  well.addEventListener("input", () => (text.value = well.value));
  text.addEventListener("input", follow);
  follow();
  return well;
}

/** A menu of the named palettes, which looks like the one that the text beside it gives, and writes into it. */
function palettePicker(name, text) {
  const options = [...palettes.keys()].map((each) => element("option", {}, each));
  const menu = element("select.ribbon", { "aria-label": `Pick ${name}` }, options);
  const follow = () => {
    const typed = text.value.trim().toLowerCase();
    menu.value = typed;
    menu.style.backgroundImage = ribbon(palettes.get(typed) ?? typed.match(/#?\w+/g)?.map(asHex) ?? ["#000"]);
  };
  menu.addEventListener("change", () => {
    text.value = menu.value;
    follow();
  });
  text.addEventListener("input", follow);
  follow();
  return menu;
}

const OWN_NAMES = new Map([["amber", "#ffbf00"], ["green", "#00ff00"]]); // where lumen differs from CSS

function asHex(color) {
  const pen = new OffscreenCanvas(1, 1).getContext("2d");
  pen.fillStyle = OWN_NAMES.get(color.trim().toLowerCase()) ?? color;
  return pen.fillStyle.startsWith("#") ? pen.fillStyle : "#000000";
}
