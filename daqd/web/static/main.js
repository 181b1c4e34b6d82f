// Starts the page: the header, the theme and the three views.

import { redrawAll } from "./chart.js";
import { fill } from "./dom.js";
import { Feed, get } from "./feed.js";
import { duration, joined, plural } from "./format.js";
import { healthView } from "./health.js";
import { historyView } from "./history.js";
import { nowView } from "./now.js";
import { followTheme } from "./theme.js";
import { Zone } from "./zone.js";

const byId = (id) => document.getElementById(id);

function place({ station, name, latitude, longitude, elevation }) {
  const degrees = (value, sides) => value != null && `${Math.abs(value)}° ${sides[Number(value < 0)]}`;
  const position = [degrees(latitude, "NS"), degrees(longitude, "EW")].filter(Boolean).join(" ");
  return joined(name && station, position, elevation != null && `${elevation} m`);
}

function showHeader({ station, feed, zone }) {
  const name = station.name ?? station.station;
  fill(byId("title"), name);
  fill(byId("place"), place(station));
  const show = () => {
    const problems = feed.health?.problems.length ?? 0;
    document.title = `${feed.lost ? "(offline) " : problems ? `(${problems}) ` : ""}${name} · daqd`;
    byId("problem-count").hidden = !problems;
    byId("problem-count").setAttribute("aria-label", plural(problems, "problem"));
    fill(byId("problem-count"), problems);
    byId("lost").hidden = !feed.lost;
    if (!feed.live && !feed.lost) return;
    byId("connection").className = `badge ${feed.lost ? "error" : "good"}`;
    fill(byId("connection"), feed.lost ? "Offline" : feed.health?.office ? "At the office" : "Live");
    const heard = feed.live && Date.parse(feed.live.time);
    fill(byId("clock"), heard && joined(`${zone.clock(heard)} ${zone.name}`, feed.lost && `${duration(feed.now() - heard)} ago`));
    // A calibration's process ends with its run, which is no fault.
    const finished = feed.health?.tunnel?.phase === "finished";
    byId("lost").classList.toggle("expected", finished);
    const seen = heard && `What you see is from ${zone.clock(heard)}. `;
    fill(byId("lost"), finished ? ["The run has finished. ", seen] : ["Connection lost. ", seen, "Trying again…"]);
  };
  for (const kind of ["live", "health", "connection"]) feed.on(kind, show);
  show();
}

function route(page) {
  const builders = { now: nowView, history: historyView, health: healthView };
  const views = {};
  const show = () => {
    const [wanted, query] = location.hash.slice(1).split("?");
    const current = Object.hasOwn(builders, wanted) ? wanted : "now";
    for (const name of Object.keys(builders)) {
      const [view, link] = [byId(`${name}-view`), document.querySelector(`nav a[href^="#${name}"]`)];
      if (name === current && view.hidden) scrollTo(0, 0);
      view.hidden = name !== current;
      link.toggleAttribute("aria-current", name === current);
      if (name === current) link.setAttribute("aria-current", "page");
      if (name === current && query) link.setAttribute("href", location.hash);
    }
    page.feed.followHealth(current === "health");
    views[current] ??= builders[current](byId(`${current}-view`), page);
    views[current](new URLSearchParams(query));
  };
  addEventListener("hashchange", show);
  show();
}

async function describeStation() {
  for (;;) {
    try {
      return await get("station");
    } catch {
      byId("lost").hidden = false;
      fill(byId("lost"), "The daemon does not answer. Trying again…");
      await new Promise((resolve) => setTimeout(resolve, 2000));
    }
  }
}

followTheme(redrawAll);
const station = await describeStation();
const page = { station, feed: new Feed(), zone: new Zone(station.timezone) };
showHeader(page);
route(page);
// A reload of the station file, or an upgrade, breaks the stream; the page then lays itself out anew.
page.feed.on("open", async () => {
  const latest = await get("station").catch(() => station);
  if (JSON.stringify(latest) !== JSON.stringify(station)) location.reload();
});
page.feed.start();
