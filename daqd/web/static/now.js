// The Now view, laid out from what the station has.

import { profileCard, roseCard, stabilityCard, sunCard } from "./cards.js";
import { channelList } from "./channels.js";
import { note } from "./chart.js";
import { alarmCard, episodeCard, otherDerivedCard } from "./derived.js";
import { fill, h } from "./dom.js";
import { fluxCard } from "./flux.js";
import { tunnelCard } from "./tunnel.js";
import { windCard } from "./wind.js";

// A table may close every second, but charts of a day need not follow it.
const LEAST_PAUSE = 20e3;

export function nowView(view, page) {
  const channels = channelList(page);
  const builders = [windCard, profileCard, roseCard, stabilityCard, fluxCard, sunCard];
  const cards = builders.map((build) => build(page)).filter(Boolean);
  fill(view,
    tunnelCard(page),
    h(cards.length ? "div.side" : "div.side.wide", null, channels.element, alarmCard(page), episodeCard(page)),
    cards.length > 0 && h("div.cards", null, cards.map(({ element }) => element)),
    otherDerivedCard(page));

  let [due, last] = [false, -Infinity];
  function refresh() {
    if (!due || view.hidden || page.feed.lost || performance.now() - last < LEAST_PAUSE) return;
    [due, last] = [false, performance.now()];
    for (const { refresh, chart } of [channels, ...cards]) {
      refresh?.().catch((error) => {
        due = true;
        if (chart && !page.feed.lost) note(chart, error.message);
      });
    }
  }
  page.feed.on("records", () => {
    due = true;
    refresh();
  });
  page.feed.on("live", refresh);
  return refresh;
}
