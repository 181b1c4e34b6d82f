// The fleet page: every station, the worst first.

import { badge, fact, fill, flagBadges, h } from "./dom.js";
import { get } from "./feed.js";
import { DAY, compass, duration, joined, number, plural } from "./format.js";
import { followTheme } from "./theme.js";

const EVERY = 5000;
const STATES = {
  silent: ["error", "Silent", "silent"],
  offline: ["warning", "Offline", "offline"],
  problem: ["warning", "Problem", "with problems"],
  ok: ["good", "OK", "OK"],
};

const byId = (id) => document.getElementById(id);
let fleet = null;

function calendar(shares, now) {
  const known = shares.filter((share) => share != null);
  const percent = (share) => `${Math.floor(100 * share)} %`;
  const day = (share, index) => {
    const date = new Date(now - (shares.length - 1 - index) * DAY).toISOString().slice(0, 10);
    if (share == null) return h("i.day", { title: date });
    const kind = share >= 0.95 ? "full" : share > 0 ? "part" : "none";
    return h(`i.day.${kind}`, { title: `${date}: ${percent(share)}`, style: `--share: ${100 * share}%` });
  };
  const mean = known.reduce((sum, share) => sum + share, 0) / known.length;
  const label = known.length ? `Coverage of ${plural(known.length, "day")}: ${percent(mean)}` : "No coverage yet";
  return h("div.calendar", { role: "img", "aria-label": label }, shares.map(day));
}

function windFact(wind) {
  if (!wind) return fact("Wind", "–");
  const more = joined(wind.direction != null && compass((wind.direction % 360) + 360), wind.gust != null && `gust ${number(wind.gust, 1)}`);
  return fact(wind.height == null ? "Wind" : `Wind at ${wind.height} m`, number(wind.speed, 1), joined("m/s", more));
}

function row(id, station, now) {
  const { name, state, last_record: last, wind, battery, problems, bad_messages: bad } = station;
  const [level, word] = STATES[state];
  return h("a.card.station", { href: `stations/${id}/`, "data-station": id },
    h("div", null,
      h("h2", null, name ?? id), badge(level, word),
      name && h("p.muted", null, id)),
    h("div", null,
      h(station.online ? "dl.facts" : "dl.facts.stale", null,
        fact("Last record", last ? `${duration(now - Date.parse(last))} ago` : "–"),
        windFact(wind),
        fact("Battery", number(battery, 1), "V")),
      h("div.badges", null, flagBadges(wind?.flags ?? []))),
    calendar(station.coverage, now),
    h("div.notes", null,
      problems.map((problem) => h("p.problem", null, problem)),
      station.catching_up && h("p.muted", null, "The office lacks some records, and asks for them while the station is online."),
      bad > 0 && h("p.muted", null, `${plural(bad, "bad message")} left out. The last: ${station.last_bad_message}`)));
}

function show() {
  if (!fleet) return;
  const { office, order, stations, bad_messages: bad } = fleet;
  const count = (state) => order.filter((id) => stations[id].state === state).length;
  const troubled = order.length - count("ok");
  document.title = `${troubled ? `(${troubled}) ` : ""}${office} · daqd`;
  fill(byId("title"), office);
  const counts = Object.entries(STATES).map(([state, words]) => count(state) > 0 && `${count(state)} ${words[2]}`);
  fill(byId("summary"), joined(plural(order.length, "station"), ...counts, bad > 0 && `${plural(bad, "stray message")} left out`));
  const wanted = byId("filter").value.trim().toLowerCase();
  const shown = order.filter((id) => `${id} ${stations[id].name ?? ""}`.toLowerCase().includes(wanted));
  const none = order.length ? "No station matches." : "No station has been heard yet. Each appears here when it first publishes.";
  const focused = document.activeElement?.dataset.station;
  fill(byId("stations"), shown.length ? shown.map((id) => row(id, stations[id], Date.parse(fleet.time))) : h("p.card.muted", null, none));
  if (focused) document.querySelector(`[data-station="${focused}"]`)?.focus({ preventScroll: true });
  byId("legend").hidden = !shown.length;
}

async function refresh() {
  if (document.hidden) return;
  let trouble;
  try {
    fleet = await get("stations", {}, AbortSignal.timeout(4 * EVERY));
    trouble = fleet.problems.map((problem) => `The office: ${problem}.`).join(" ");
    show();
  } catch {
    const seen = fleet ? `What you see is from ${fleet.time.slice(11, 16)} UTC. ` : "";
    trouble = `Connection lost. ${seen}Trying again…`;
  }
  byId("lost").hidden = !trouble;
  fill(byId("lost"), trouble);
}

followTheme();
byId("filter").addEventListener("input", show);
document.addEventListener("visibilitychange", refresh);
for (;;) {
  await refresh();
  await new Promise((resolve) => setTimeout(resolve, EVERY));
}
