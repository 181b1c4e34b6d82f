// The list of channels: each with its newest sample, its age, its flags and its last hours.

import { isOld } from "./derived.js";
import { badge, card, fill, flagBadges, h, unitOf } from "./dom.js";
import { get } from "./feed.js";
import { HOUR, QUANTITIES, duration, isClockFlag, joined, metres, number, plural, words } from "./format.js";

const SPAN = 12 * HOUR;
const POINTS = 140;
const FIELDS_A_REQUEST = 80;
// Old news once samples come again.
const ABSENCES = ["low_coverage", "no_data", "stale", "calm"];
const NO_FAULTS = ["calm", "shadow"];

export const highestFirst = (station, quantity) =>
  Object.keys(station.channels)
    .filter((name) => station.channels[name].quantity === quantity)
    .sort((a, b) => (station.channels[b].height ?? -1e9) - (station.channels[a].height ?? -1e9)
      || Boolean(station.channels[b].best_of) - Boolean(station.channels[a].best_of));

export const mainField = (channel) => (channel.quantity === "rain" ? "sum" : "mean");

// The daemon judges staleness. When it falls silent, the page has to.
export function sampleOf({ station, feed }, name) {
  const sample = feed.live.channels[name] ?? { time: null, value: null, flags: [], stale: true };
  const silence = feed.now() - Date.parse(feed.live.time);
  const age = sample.time && feed.now() - Date.parse(sample.time);
  const overdue = (feed.lost || silence > 3000) && age > station.channels[name].stale_after * 1000;
  return { ...sample, age, stale: sample.stale || overdue };
}

function sparkPath({ time, value }, channel, until, span) {
  const bearing = channel.quantity === "wind_direction";
  const known = value.filter((one) => one != null);
  if (!(Date.parse(time.at(-1)) - Date.parse(time[0]) > span / 50)) return ""; // too short to have a shape
  const [low, high] = bearing ? [0, 360] : [Math.min(...known), Math.max(...known)];
  const place = (index) => {
    const x = 100 + (100 * (Date.parse(time[index]) - until)) / span;
    return `${x.toFixed(1)} ${(high > low ? (100 * (high - value[index])) / (high - low) : 50).toFixed(1)}`;
  };
  const step = (index) => (bearing || value[index - 1] == null ? `M${place(index)}h0` : `L${place(index)}`);
  return value.map((one, index) => (one == null ? "" : step(index))).join("");
}

// A record does not name the sensors that a best_of took, but it has the mean of one, or else of the sound ones.
function inUse({ best_of: members }, name, values, doubts) {
  const having = members.filter((member) => values[member]?.mean != null);
  const same = having.filter((member) => values[member].mean === values[name].mean);
  const sound = (among) => among.filter((member) => !values[member].flags.some((flag) => flag === "shadow" || flag in doubts));
  const used = [sound(same), same, sound(having), having].find((some) => some.length);
  return used && `using ${used.length > 1 ? "the mean of " : ""}${used.join(" and ")}`;
}

function channelRow(page, name) {
  const channel = page.station.channels[name];
  const key = `${name}.${mainField(channel)}`;
  const [detail, value, badges, path] = [h("span.muted"), h("span.value", null, "–"), h("span.badges"), h("path")];
  const why = h("span.muted.badges");
  const link = h("a.channel", { href: `#history?fields=${key}`, "data-channel": name },
    h("span", null, h("span.name", null, name), detail),
    h("svg.spark", { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": true }, path),
    h("span.reading", null, value, unitOf(channel.unit)),
    badges, why);
  // A fault that comes and goes would slip between the samples shown; the shortest records catch it.
  const [shortest] = Object.entries(page.station.tables).sort(([, a], [, b]) => a.window - b.window)[0] ?? [];

  function update() {
    const sample = sampleOf(page, name);
    const record = page.feed.records?.[shortest];
    const values = record && !isOld(page, record) && !sample.stale ? record.values : {};
    const earlier = (values[name]?.flags ?? [])
      .filter((flag) => !sample.flags.includes(flag) && !ABSENCES.includes(flag) && !isClockFlag(flag));
    link.classList.toggle("stale", sample.stale && sample.value != null);
    fill(value, number(sample.value, QUANTITIES[channel.quantity][1]));
    fill(detail, joined(metres(channel.height), sample.time && `${duration(sample.age)} ago`));
    fill(badges,
      sample.stale && badge("error", sample.time ? "stale" : "no data yet"),
      flagBadges(sample.flags.filter((flag) => !isClockFlag(flag))),
      earlier.map((flag) => (flag === "shadow" ? badge("", "in the mast's wake") : badge("warning", `lately: ${words(flag)}`))));
    const { doubts } = page.station;
    const reasons = [...sample.flags, ...earlier].map((flag) => doubts[flag]).filter(Boolean);
    const choice = channel.best_of && values[name]?.mean != null && inUse(channel, name, values, doubts);
    const told = [choice, ...reasons].filter(Boolean).join("; ");
    fill(why, told && told[0].toUpperCase() + told.slice(1));
    return { ...sample, flags: [...sample.flags, ...earlier] };
  }
  const sketch = (series, until, span) => path.setAttribute("d", sparkPath(series, channel, until, span));
  return { key, update, sketch, element: h("li", null, link) };
}

function verdict(samples, { health, lost }) {
  const stale = samples.filter((sample) => sample.stale).length;
  const flagged = samples.filter((sample) => !sample.stale && sample.flags.some((flag) => !NO_FAULTS.includes(flag) && !isClockFlag(flag))).length;
  return [
    stale > 0 && badge("error", `${stale} of ${samples.length} stale`),
    flagged > 0 && badge("warning", `${flagged} flagged`),
    !stale && !flagged && !lost && (samples.length ? badge("good", `${plural(samples.length, "channel")} reporting`) : "None in the station file"),
    health?.clock?.synced === false && badge("", "clock not synchronised"),
  ];
}

export function channelList(page) {
  const rows = [];
  const groups = Object.entries(QUANTITIES).map(([quantity, [title]]) => {
    const members = highestFirst(page.station, quantity).map((name) => channelRow(page, name));
    rows.push(...members);
    return members.length > 0 && h("div", null, h("h3", null, title), h("ul", null, members.map((row) => row.element)));
  });
  const summary = h("span.badges", { role: "status" });
  page.feed.on("live", () => fill(summary, verdict(rows.map((row) => row.update()), page.feed)));

  async function sketch(span) {
    const [to, all] = [page.feed.now(), {}];
    for (let first = 0; first < rows.length; first += FIELDS_A_REQUEST) {
      const fields = rows.slice(first, first + FIELDS_A_REQUEST).map((row) => row.key);
      Object.assign(all, (await get("series", { fields, from: to - span, to, points: POINTS })).series);
    }
    const justStarted = Object.values(all).every(({ time }) => !(Date.parse(time[0]) < to - HOUR));
    if (justStarted && span > HOUR) return sketch(HOUR);
    for (const row of rows) row.sketch(all[row.key], to, span);
  }
  const refresh = () => sketch(SPAN);
  return { refresh, element: card(".channels", "Channels", summary, h("div.groups", null, groups)) };
}
