// The newest values of what the station file derives.

import { badge, card, fact, fill, flagBadges, h } from "./dom.js";
import { HOUR, MINUTE, duration, interval, joined, metres, number, sentence, words } from "./format.js";

// Label and decimals. Other fields go by their own names.
const FIELDS = {
  alpha: ["Shear α", 3], z0: ["Roughness z₀"], ustar: ["Friction u*", 2], log_r2: ["R², log", 3],
  dtheta: ["Δθ", 2], ri: ["Richardson", 3], heat_flux: ["Heat flux", 0], speed: ["Speed", 1], mean_speed: ["Mean speed", 1],
  h: ["Irradiation", 1], h0: ["Extraterrestrial", 1], clearness: ["Clearness", 2], sunshine: ["Sunshine", 1],
  day_length: ["Day length", 1], ratio: ["Ratio", 2], angle: ["Angle", 1], dew_point: ["Dew point", 1],
  angstrom: ["Ångström-Prescott", 1], hargreaves: ["Hargreaves-Samani", 1], potential_temperature: ["Potential temperature", 1],
  irradiance: ["Irradiance", 0], zenith: ["Zenith", 1], daylight_coverage: ["Daylight coverage", 2],
  tke: ["TKE", 2], sonic_heat_flux: ["Sonic heat flux", 0], latent_heat_flux: ["Latent heat flux", 0], co2_flux: ["CO₂ flux", 1],
  footprint_90: ["Footprint", 0],
  power: ["Power", 0], power_std: ["Deviation", 0], from_speed: ["From speed", 0], from_pressure: ["From pressure", 0],
};

export const ofType = (station, type) => Object.keys(station.derived).filter((name) => station.derived[name].type === type);

export const isOld = ({ station, feed }, record) =>
  feed.now() - Date.parse(record.end) > 1500 * station.tables[record.table].every + 2 * MINUTE;

// A derived value's newest fields, with ready-made facts and badges.
export function newest(page, name) {
  const { table, fields } = page.station.derived[name];
  const record = page.feed.records?.[table];
  const { flags = [], ...values } = record?.values[name] ?? {};
  const old = Boolean(record) && isOld(page, record);
  const { window } = page.station.tables[table];
  const end = record && (window >= 86400 || old ? page.zone.minute(record.end) : page.zone.clock(record.end).slice(0, 5));
  const one = (field) => {
    const [label, decimals] = FIELDS[field] ?? [sentence(field)];
    return fact(label, number(values[field], decimals), fields[field]);
  };
  return {
    values,
    old,
    period: record ? `${interval(window)} to ${end}` : "no record yet",
    facts: (wanted, ...more) => h(old ? "dl.facts.stale" : "dl.facts", null, more, wanted.filter((field) => field in fields).map(one)),
    badges: h("p.badges", null, old && badge("error", "stale"), flagBadges(flags)),
  };
}

// Records change seldom, but they grow old by the second.
export function whenever(feed, show) {
  feed.on("records", show);
  feed.on("live", () => feed.records && show());
}

function episode(page, name) {
  const { values, period, facts, badges } = newest(page, name);
  const active = values.duration > 0;
  const state = { candidate: badge("", "building, not yet confirmed"), confirmed: badge("warning", "in progress") }[values.state];
  return h("div", null,
    h("h3", null, h("strong", null, name), ` · ${period} `, state),
    active
      ? facts(["mean_speed"], fact("Lasting", duration(values.duration * HOUR)))
      : h("p", null, values.state ? "No episode in progress" : "Not known"),
    badges);
}

function alarm(page, name) {
  const { values, period, badges } = newest(page, name);
  const state = values.active == null ? badge("", "not known") : values.active ? badge("error", "raised") : badge("good", "clear");
  return h("div", null, h("h3", null, h("strong", null, name), ` · ${period} `, state), badges);
}

function other(page, name) {
  const { type, height } = page.station.derived[name];
  const { values, period, facts, badges } = newest(page, name);
  const title = h("h3", null, h("strong", null, name), ` · ${joined(type !== name && words(type), metres(height), period)}`);
  return h("div", null, title, facts(Object.keys(values)), badges);
}

function listCard(page, title, names, describe) {
  if (!names.length) return null;
  const list = h("div.derived");
  whenever(page.feed, () => fill(list, names.map((name) => describe(page, name))));
  return card(".wide", title, null, list);
}

export const episodeCard = (page) => listCard(page, "Episodes", ofType(page.station, "episode"), episode);
export const alarmCard = (page) => listCard(page, "Alarms", ofType(page.station, "alarm"), alarm);

export function otherDerivedCard(page) {
  const elsewhere = ["profile", "stability", "flux", "episode", "alarm"];
  const names = Object.keys(page.station.derived).filter((name) => !elsewhere.includes(page.station.derived[name].type));
  return listCard(page, "Derived values", names, other);
}
