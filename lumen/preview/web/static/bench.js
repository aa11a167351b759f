// The Audio tab. The bench runs, and the microphone is open, only while the tab is in view.

import { $, copyButton, element, fill, reporting, say } from "./dom.js";
import { play } from "./editor.js";
import { Stream, latest, post } from "./server.js";
import * as stages from "./stages.js";

const [form, problem, freeze] = [$("#knobs"), $("#audio-problem"), $("#freeze")];
const inputs = form.elements;
let board = null;
let session = null;
let setting = null;
let upload = null;

const stream = new Stream({
  opened(key) {
    session = key;
    say(problem, "");
    stages.clear();
    turn(); // in case a knob has moved since the stream was asked for
  },
  columns: (columns) => freeze.ariaPressed === "true" || stages.add(columns),
  health: (health) => say($("#audio-health"), health === "playing" ? "" : health),
  lost(reason) {
    session = null;
    say(problem, reason);
  },
});

const turn = latest(async () => {
  const mine = session;
  if (!mine) return;
  const turned = await post(`bench/${mine}`, knobs()).catch((error) => {
    if (mine === session) say(problem, error.message);
  });
  if (turned) showSetting(turned);
});

const playButton = element("button.small.primary", { click: playOnDevice }, "Play on the device");
fill(
  $("#bench-actions"),
  playButton,
  copyButton("Copy effect", () => setting.effect),
  copyButton("Copy registers", () => setting.registers.map(registerLine).join("")),
  copyButton("Copy C", () => setting.c),
);
showKnobs();
showSetting(null);

form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("input", ({ target }) => {
  showKnobs();
  if (target.name === "file") sendFile(target.files[0]);
  else if (target.name === "source" || target.name === "aloud") listen();
  else turn();
});
freeze.addEventListener("click", () => (freeze.ariaPressed = freeze.ariaPressed !== "true"));

export function showBoard(now) {
  board = now;
  listen();
}

export const shown = listen;

function listen() {
  const source = inputs.source.value === "file" ? upload : inputs.source.value;
  session = null;
  say($("#audio-health"), source ? "" : "Choose a WAV, FLAC, Ogg, Opus, MP3 or AIFF file.");
  if (board && source && !$("#audio").hidden) {
    const query = () => ({ source, aloud: inputs.aloud.checked, knobs: JSON.stringify(knobs()) });
    stream.open(() => `bench?${new URLSearchParams(query())}`);
  } else {
    stream.close();
    stages.clear();
  }
}

async function sendFile(file) {
  if (!file) return;
  if (file.size > board.max_upload) {
    say(problem, `${file.name} is too large: the limit is ${board.max_upload / 2 ** 20} MiB`);
    return;
  }
  say($("#audio-health"), `Sending ${file.name}…`);
  upload = await reporting(problem, post(`upload?${new URLSearchParams({ name: file.name })}`, file));
  listen();
}

function knobs() {
  const { mode, response, mapping, speed } = Object.fromEntries(new FormData(form));
  return { mode, response, mapping, speed, agc: inputs.agc.checked, gain: inputs.gain.valueAsNumber };
}

function showKnobs() {
  const { mode, agc, gain } = knobs();
  $("#response").hidden = mode !== "frequency";
  $("#mapping").hidden = mode === "frequency";
  $("#aloud").hidden = inputs.source.value === "mic";
  inputs.file.hidden = inputs.source.value !== "file";
  inputs.gain.disabled = agc;
  inputs.decibels.value = agc ? "auto" : `${gain} dB`;
}

function showSetting(now) {
  setting = now;
  for (const button of $("#bench-actions").children) button.disabled = !setting;
  if (!setting) return;
  playButton.hidden = !setting.lights.every((name) => Object.hasOwn(board.lights, name));
  say($("#path-title"), `Signal path of the ${setting.chip.toUpperCase()}`);
  say($("#bench-effect"), setting.effect);
  const cells = ({ address, value, name, fields }) => [hex(address), hex(value), name, fieldsText(fields)];
  const row = (register) => element("tr", {}, cells(register).map((cell) => element("td", {}, cell)));
  fill($("#registers tbody"), setting.registers.map(row));
}

function playOnDevice() {
  reporting(problem, Promise.all(setting.lights.map((light) => play({ light, effect: setting.effect }))));
}

function hex(byte) {
  return `0x${byte.toString(16).toUpperCase().padStart(2, "0")}`;
}

function fieldsText(fields) {
  return Object.entries(fields).map(([name, value]) => `${name}=${value}`).join(" ");
}

function registerLine({ address, value, name, fields }) {
  return `${hex(address)} ${hex(value)}  # ${`${name} ${fieldsText(fields)}`.trim()}\n`;
}
