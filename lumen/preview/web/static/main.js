// Hands the daemon's news to each part of the page.

import * as bench from "./bench.js";
import { lit } from "./color.js";
import * as controls from "./controls.js";
import * as device from "./device.js";
import { $, reducedMotion, say } from "./dom.js";
import * as editor from "./editor.js";
import * as lights from "./lights.js";
import * as scenes from "./scenes.js";
import { Stream } from "./server.js";
import { startTabs } from "./tabs.js";

const CALM_SAMPLES = 40; // for those who ask for less motion, the lights show the mean of so many...
const CALM_INTERVAL = 50; // ...taken this many ms apart

let board = null;
let currents = new Map(); // for each light, the mA of its outputs
let samples = [];

function showLink(state, text) {
  document.body.dataset.link = $("#link").dataset.state = state;
  say($("#link"), text);
}

function showCurrents(shown) {
  if (!board) return;
  const colors = new Map(Object.entries(board.lights).map(([name, light]) => [name, lit(light, shown.get(name))]));
  device.showColors(colors);
  lights.showLight(shown, colors);
}

function sampleCalmly() {
  if (!reducedMotion.matches) return showCurrents(currents);
  if (samples.push(currents) === CALM_SAMPLES) {
    const mean = (name, output) => samples.reduce((sum, all) => sum + (all.get(name)?.[output] ?? 0), 0) / CALM_SAMPLES;
    showCurrents(new Map([...currents].map(([name, ma]) => [name, ma.map((_, output) => mean(name, output))])));
    samples = [];
  }
  setTimeout(sampleCalmly, CALM_INTERVAL);
}

const live = new Stream({
  board(now) {
    const same = (key) => JSON.stringify(now[key]) === JSON.stringify(board?.[key]);
    const unchanged = ["chips", "lights", "groups"].every(same);
    board = now;
    currents = new Map();
    for (const part of unchanged ? [controls] : [controls, device, lights, editor, bench, scenes]) part.showBoard(board);
    editor.shown(!$("#effects").hidden);
    say($("#board-name"), board.title);
    showLink("live", "Live");
  },
  scenes: scenes.showScenes,
  status(status) {
    for (const part of [controls, lights, scenes]) part.showStatus(status);
  },
  light(changed) {
    const first = !currents.size;
    currents = new Map([...currents, ...Object.entries(changed)]);
    if (first || !reducedMotion.matches) showCurrents(currents);
  },
  events: controls.showEvent,
  lost: (reason, forGood) => showLink("lost", forGood ? reason : `Reconnecting: ${reason}`),
});

startTabs(() => {
  editor.shown(!$("#effects").hidden);
  bench.shown();
  showCurrents(currents);
});
reducedMotion.addEventListener("change", () => reducedMotion.matches && sampleCalmly());
sampleCalmly();
live.open(() => "live");
