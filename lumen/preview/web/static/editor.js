// The Effects tab: the text, and a card for each kind of chip on the board.

import { drawChart } from "./chart.js";
import { ribbon } from "./color.js";
import { $, copyButton, element, engineBadge, fill, reporting, say } from "./dom.js";
import { call, post } from "./server.js";

const TYPING_PAUSE = 180; // ms
const FORMS = { python: "Python", hex: "hex", c: "C" };
const FIGURES = { words: "words", commands: "commands", supply_ma: "supply, mA" };
const EXAMPLES = {
  breathe: "breathe('#ff8800', period=3)",
  blink: "blink(red, on=0.1, off=0.9)",
  heartbeat: "heartbeat(crimson, bpm=60)",
  rainbow: "rainbow(period=6)",
  keyframes: "keyframes([(0, black), (0.5, '#ff8800'), (0.5, blue), (2, black)], loop=True)",
  sequence: "sequence(blink(white, on=0.1, times=3), fade(black, teal, duration=2), teal)",
  morse: "morse('sos', gold)",
  chase: "chase(breathe(cyan, period=1.2))",
  cycle: "cycle(sunset, period=8)",
  gradient: "gradient(aurora, period=4)",
  comet: "comet(cyan, period=1.5)",
  sparkle: "sparkle(ice, rate=1)",
  list: "[red, gold, lime, blue]",
  program: "program(r='037F4D0003FF6000')",
  audio_sync: "audio_sync(mode='frequency')",
  on_beat: "on_beat(fade(orange, black, 0.7))",
  on_bar: "on_bar(comet(cyan, period=4))",
};

const [text, engine, problem] = [$("#effect"), $("#engine"), $("#effect-problem")];
const terms = $("#terms");
let cards = [];
let round = new AbortController();
let timer = null;
let stale = true;

// Not on "change", which comes only as the focus leaves, and would disable the button that is being clicked.
for (const typed of [text, terms]) {
  typed.addEventListener("input", () => {
    outdate();
    timer = setTimeout(refresh, TYPING_PAUSE);
  });
}
engine.addEventListener("change", refresh);
terms.addEventListener("submit", (event) => event.preventDefault());
fill(
  $("#examples"),
  Object.entries(EXAMPLES).map(([name, effect]) => {
    const click = () => {
      text.value = effect;
      refresh();
    };
    return element("button.small.quiet", { click }, name);
  }),
);

export function showBoard({ chips, lights, groups, engines, blends, palettes }) {
  const typeOf = (name) => chips[lights[name].chip].type;
  const colourFirst = Object.keys(lights).sort((a, b) => lights[b].outputs.length - lights[a].outputs.length);
  cards = [...new Set(Object.keys(lights).map(typeOf))].map((type) => {
    const isOwn = (name) => typeOf(name) === type;
    const reaching = Object.entries(groups).filter(([, members]) => members.length > 1 && members.some(isOwn));
    const [own, shared] = [true, false].map((wholly) => reaching.filter(([, members]) => members.every(isOwn) === wholly));
    const targets = [...own, ...colourFirst.filter(isOwn).map((name) => [name, [name]]), ...shared];
    const drawn = (members) => members.find((name) => isOwn(name) && lights[name].outputs.length === 3) ?? members.find(isOwn);
    return new Card(type, new Map(targets.map(([name, members]) => [name, drawn(members)])));
  });
  fill(terms.blend, blends.map((name) => element("option", {}, name)));
  fill($("#palettes"), Object.entries(palettes).map(([name, colors]) => paletteButton(name, colors, palettes)));
  fill($("#plans"), cards.map((card) => card.node));
  fill(engine, element("option", { value: "" }, "automatic"), engines.map((name) => element("option", {}, name)));
  refresh();
}

/** It puts its palette in place of the one that the effect has, or else starts an effect that has it. */
function paletteButton(name, colors, palettes) {
  const any = new RegExp(`\\b(${Object.keys(palettes).join("|")})\\b(?!\\s*\\()`, "i");
  const click = () => {
    text.value = any.test(text.value) ? text.value.replace(any, name) : `gradient(${name}, period=4)`;
    refresh();
  };
  const button = element("button.ribbon", { click, title: name, "aria-label": `Palette ${name}` });
  button.style.backgroundImage = ribbon(colors);
  return button;
}

/** The terms of layers, as the daemon takes them. A field that is empty has its default. */
function layering() {
  const number = ({ value, defaultValue }) => Number(value || defaultValue);
  return { transition: number(terms.transition), opacity: number(terms.opacity) / 100, blend: terms.blend.value };
}

export function shown(visible) {
  if (visible && stale) refresh();
}

/** What the cards show no longer answers to the text. */
function outdate() {
  clearTimeout(timer);
  round.abort();
  stale = true;
  for (const card of cards) card.outdate();
}

async function refresh() {
  outdate();
  if ($("#effects").hidden) return;
  const { signal } = (round = new AbortController());
  try {
    const mistake = await post("check", { effect: text.value }, signal);
    showMistake(mistake);
    if (!mistake) for (const card of cards) await card.refresh(signal);
    stale = signal.aborted;
  } catch (error) {
    if (!signal.aborted) showMistake({ message: error.message });
  }
}

/** The message, under the line that it is about, with the place marked. */
function showMistake(mistake) {
  text.setAttribute("aria-invalid", Boolean(mistake));
  const { message, before, at, after } = mistake ?? {};
  fill(problem, at && element("code", {}, before, element("mark", {}, at), after), message);
}

class Card {
  #plan = null;
  #chart = element("canvas.chart", { role: "img" });
  #verdict = element("span.verdict");
  #figures = element("dl.figures");
  #notes = element("p.hint");
  #why = element("div");
  #problem = element("p.problem", { role: "status" });
  #play = element("button.small.primary", { click: () => this.#start() }, "Play");
  #copies = Object.entries(FORMS).map(([form, label]) => [
    form,
    copyButton(`Copy ${label}`, () => this.#plan.code[form].text),
  ]);
  #light;
  #drawn;

  /** `drawn` has, for each light or group that can be chosen, the light whose curves are shown. */
  constructor(type, drawn) {
    this.#drawn = drawn;
    const name = type.toUpperCase();
    const options = [...drawn.keys()].map((light) => element("option", {}, light));
    this.#light = element("select", { "aria-label": `Light on the ${name}`, change: refresh }, options);
    const actions = element("div.row", {}, this.#play, this.#copies.map(([, button]) => button));
    const more = element("details", {}, element("summary", {}, "Listing and reasons"), this.#why);
    this.node = element(
      "section.card.plan",
      { "data-chip": type, "aria-label": name },
      element("header", {}, element("h2", {}, name), this.#light, this.#verdict),
      this.#problem,
      element("div.result", {}, this.#chart, this.#figures, this.#notes, actions, more),
    );
    new ResizeObserver(() => this.#plan && drawChart(this.#chart, this.#plan)).observe(this.#chart);
  }

  get #draft() {
    return { light: this.#light.value, effect: text.value, ...layering(), ...(engine.value && { engine: engine.value }) };
  }

  outdate() {
    this.node.setAttribute("aria-busy", true);
    for (const button of this.node.querySelectorAll("button")) button.disabled = true;
  }

  async refresh(signal) {
    try {
      this.#show(await post("preview", { ...this.#draft, member: this.#drawn.get(this.#light.value) }, signal));
    } catch (error) {
      if (signal.aborted) throw error;
      this.#show(null, error.message);
    }
  }

  #start() {
    if (terms.reportValidity()) reporting(this.#problem, play(this.#draft, Number(terms.priority.value)));
  }

  #show(plan, refusal = "") {
    this.#plan = plan;
    this.node.setAttribute("aria-busy", false);
    $(".result", this.node).hidden = !plan;
    say(this.#problem, refusal);
    fill(this.#verdict, plan && engineBadge(plan.engine));
    if (!plan) return;
    drawChart(this.#chart, plan);
    this.#chart.ariaLabel = `The levels of ${plan.light} over ${Number(plan.seconds.toPrecision(3))} seconds`;
    fill(this.#figures, figures(plan).map(([label, value]) => pair(label, value)));
    say(this.#notes, notes(plan, this.#light.value).join("\n"));
    this.#play.disabled = false;
    for (const [form, button] of this.#copies) {
      Object.assign(button, { disabled: !plan.code[form].text, title: plan.code[form].refusal ?? "" });
    }
    fill(this.#why, reasons(plan));
  }
}

/** Show an effect in place of the last that the page played on that light at that priority. Throws if it stays hidden. */
export async function play(draft, priority = 0) {
  const name = priority ? `web-${draft.light}-${priority}` : `web-${draft.light}`;
  const { hidden = {} } = await call("play", { ...draft, priority, name });
  const [light, why] = Object.entries(hidden)[0] ?? [];
  if (light) throw new Error(`It plays, but does not show on ${light}: ${why}`);
}

const pair = (label, value) => element("div", {}, element("dt", {}, label), element("dd", {}, value));

function figures({ error, period_error, figures }) {
  const own = Object.entries(FIGURES).filter(([key]) => key in figures);
  return [
    ["error, points", error.toFixed(2)],
    ["period error", `${period_error.toFixed(2)} %`],
    ...own.map(([key, label]) => [label, `${Number(figures[key].toPrecision(3))}`]),
  ];
}

function notes(plan, chosen) {
  return [
    plan.light !== chosen && `Drawn for ${plan.light}, one of the group.`,
    !plan.asked && "Drawn with the built-in groove playing.",
    plan.cut && "Only the beginning is drawn.",
    ...plan.notes,
  ].filter(Boolean);
}

function reasons({ native, why_not, listing, code }) {
  const refused = Object.entries(code).filter(([, { refusal }]) => refusal);
  return [
    listing.length && element("pre", { tabindex: 0 }, listing.join("\n")),
    element(
      "dl.reasons",
      {},
      pair("runs on", native ? "the chip alone" : "the host, which has to keep writing"),
      Object.entries(why_not).map(([name, reason]) => pair(`not ${name}`, reason)),
      refused.map(([form, { refusal }]) => pair(`no ${FORMS[form]}`, refusal)),
    ),
  ];
}
