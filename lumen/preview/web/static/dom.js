// Building and changing the page. Text only ever becomes a text node.

export const $ = (selector, within = document) => within.querySelector(selector);

export const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");

/** An element, from `"tag.class.class"`. Functions among the attributes are listeners; false ones are left out. */
export function element(spec, attributes = {}, ...children) {
  const [tag, ...classes] = spec.split(".");
  const made = document.createElement(tag);
  if (classes.length) made.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") made.addEventListener(name, value);
    else if (value !== false && value != null) made.setAttribute(name, value === true ? "" : value);
  }
  fill(made, ...children);
  return made;
}

/** Replace an element's children. Arrays are flattened, and whatever is empty or false is left out. */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flat(Infinity).filter(Boolean));
}

/** Set an element's text, unless it has it already: that would drop a selection, and be read aloud again. */
export function say(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Wait for `work`, and show in `place` why it failed, if it did. */
export async function reporting(place, work) {
  try {
    const result = await work;
    say(place, "");
    return result;
  } catch (error) {
    say(place, error.message);
  }
}

export function engineBadge(engine) {
  const byHost = engine === "stream" || engine === "paged";
  const title = byHost ? "The host has to keep writing" : "The chip does it alone";
  return element(`span.badge.${byHost ? "host" : "native"}`, { title }, engine);
}

/** A button that copies `text()` and says so. */
export function copyButton(label, text) {
  const button = element("button.small.copy", { type: "button", "aria-live": "polite" }, label);
  button.addEventListener("click", async () => {
    button.style.minWidth = `${button.offsetWidth}px`;
    say(button, (await copy(text())) ? "Copied" : "Blocked");
    setTimeout(() => say(button, label), 1200);
  });
  return button;
}

async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // Over plain HTTP, only localhost is given the clipboard API.
    const put = (event) => {
      event.clipboardData.setData("text/plain", text);
      event.preventDefault();
    };
    document.addEventListener("copy", put);
    const done = document.execCommand("copy");
    document.removeEventListener("copy", put);
    return done;
  }
}

/** A canvas's context, cleared, as sharp as the screen allows, and measured in CSS pixels. */
export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const scale = Math.min(devicePixelRatio, 2);
  const [across, down] = [Math.round(width * scale), Math.round(height * scale)];
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(scale, scale);
  return { pen, width, height };
}

/** `draw`, called at most once a frame. */
export function onceAFrame(draw) {
  let asked = false;
  return () => {
    if (asked) return;
    asked = true;
    requestAnimationFrame(() => {
      asked = false;
      draw();
    });
  };
}
