// The Now view, laid out from what the station has.

import { profileCard, roseCard, stabilityCard, sunCard } from "./cards.js";
import { channelList } from "./channels.js";
import { note } from "./chart.js";
import { alarmCard, episodeCard, otherDerivedCard } from "./derived.js";
import { fill, h } from "./dom.js";
import { fluxCard } from "./flux.js";
import { MINUTE } from "./format.js";
import { tunnelCard } from "./tunnel.js";
import { windCard } from "./wind.js";

// A chart of a day has a point every ten minutes, and the link may be paid for by the megabyte.
// Only one that has nothing to show yet is fetched more often.
const [SHORT_PAUSE, LONG_PAUSE] = [20e3, 10 * MINUTE];

export function nowView(view, page) {
  const channels = channelList(page);
  const builders = [windCard, profileCard, roseCard, stabilityCard, fluxCard, sunCard];
  const cards = builders.map((build) => build(page)).filter(Boolean);
  fill(view,
    tunnelCard(page),
    h(cards.length ? "div.side" : "div.side.wide", null, channels.element, alarmCard(page), episodeCard(page)),
    cards.length > 0 && h("div.cards", null, cards.map(({ element }) => element)),
    otherDerivedCard(page));

  const parts = [channels, ...cards].map((part) => ({ ...part, last: -Infinity }));
  function refresh() {
    if (view.hidden || page.feed.lost || !page.feed.records) return;
    for (const part of parts) {
      const { chart, table } = part; // with a `table`, it shows that table's newest record
      const { records } = page.feed;
      const newest = (table ? [records[table()]] : Object.values(records)).map((record) => record?.end).join();
      const pause = part.drawn === undefined || table || chart?.dataset.note ? SHORT_PAUSE : LONG_PAUSE;
      if (newest === part.drawn || Math.abs(Date.now() - part.last) < pause) continue;
      [part.drawn, part.last] = [newest, Date.now()];
      part.refresh?.().catch((error) => {
        part.drawn = undefined;
        if (chart && !page.feed.lost) note(chart, error.message);
      });
    }
  }
  page.feed.on("records", refresh);
  page.feed.on("live", refresh);
  return refresh;
}
