// The tabs: one stop for the Tab key, arrows within, and the choice kept in the address.

import { $ } from "./dom.js";

const tabs = [...document.querySelectorAll("[role=tab]")];
const panelOf = (tab) => tab.getAttribute("aria-controls");

/** `changed()` is called whenever another panel shows. */
export function startTabs(changed) {
  const select = (chosen) => {
    for (const tab of tabs) {
      tab.ariaSelected = tab === chosen;
      tab.tabIndex = tab === chosen ? 0 : -1;
      $(`#${panelOf(tab)}`).hidden = tab !== chosen;
    }
    document.body.dataset.tab = panelOf(chosen);
    history.replaceState(null, "", `#/${panelOf(chosen)}`);
    scrollTo(0, 0);
    changed();
  };
  tabs.forEach((tab, index) => {
    tab.addEventListener("click", () => select(tab));
    tab.addEventListener("keydown", (event) => {
      const next = { ArrowLeft: index - 1, ArrowRight: (index + 1) % tabs.length, Home: 0, End: -1 }[event.key];
      if (next === undefined || event.altKey) return;
      event.preventDefault();
      tabs.at(next).focus();
      select(tabs.at(next));
    });
  });
  const followAddress = () => select(tabs.find((tab) => location.hash === `#/${panelOf(tab)}`) ?? tabs[0]);
  addEventListener("hashchange", followAddress);
  followAddress();
}
