// The charts of the Now view. Each card is null where the station has nothing for it.

import { highestFirst } from "./channels.js";
import { draw, note, timeAxis } from "./chart.js";
import { newest, ofType, whenever } from "./derived.js";
import { card, fact, fill, h, options } from "./dom.js";
import { get } from "./feed.js";
import { DAY, joined, metres, number, sentence } from "./format.js";
import { roseFigure, roseSummary } from "./rose.js";
import { lineOf } from "./traces.js";

const NOTHING = "Nothing to draw from the last 24 hours";

const CLASSES = {
  very_unstable: "--series-1", unstable: "--sun", neutral: "--series-5", stable: "--series-2", very_stable: "--series-0",
};

// A card about one of `names`, with a menu if there are several.
export function chartCard(title, description, names, label, load) {
  const [chart, details, period] = [h("div.chart", { role: "img", "aria-label": description }), h("div"), h("span")];
  const menu = h("select", { "aria-label": `${title}: source` }, options(names, label));
  const refresh = () => load(menu.value, chart, details, period);
  menu.addEventListener("change", () => refresh().catch((error) => note(chart, error.message)));
  const aside = h("span.muted", null, names.length > 1 ? menu : label(names[0]), " · ", period);
  return { refresh, chart, menu, details, period, element: card("", title, aside, chart, details) };
}

// Adds a derived value's newest facts under a chart.
function withFacts(page, made, facts) {
  const show = () => {
    const latest = newest(page, made.menu.value);
    fill(made.details, facts(latest), latest.badges);
  };
  whenever(page.feed, show);
  made.menu.addEventListener("change", show);
  return made;
}

const channelLabel = (station) => (name) => joined(name, metres(station.channels[name].height));

function profileFigure({ levels, curves }) {
  const curve = (law, name, color, dash) =>
    curves[law] && { x: curves[law], y: curves.height, name, mode: "lines", line: { color, dash, width: 2 }, hoverinfo: "skip" };
  const measured = {
    x: levels.map((level) => level.speed), y: levels.map((level) => level.height), text: levels.map((level) => level.channel),
    name: "Measured", mode: "markers", marker: { size: 9, color: "--ink", line: { color: "--card", width: 1.5 } },
    hovertemplate: "%{text}: %{x:.2f} m/s at %{y} m<extra></extra>",
  };
  return {
    traces: [curve("log", "Log", "--series-0", "solid"), curve("power", "Power", "--series-1", "dash"), measured].filter(Boolean),
    layout: {
      showlegend: true,
      xaxis: { ticksuffix: " m/s", rangemode: "tozero", nticks: 6, tickangle: 0 },
      yaxis: { title: { text: "Height, m" }, rangemode: "tozero" },
    },
  };
}

export function profileCard(page) {
  const names = ofType(page.station, "profile");
  if (!names.length) return null;
  const made = chartCard("Wind profile", "Mean wind speed against height", names, String, async (name, chart) => {
    const profile = await get("profile", { name });
    if (profile?.levels.length) await draw(chart, profileFigure(profile));
    else note(chart, "No record with wind speeds yet");
  });
  made.table = () => page.station.derived[made.menu.value].table;
  return withFacts(page, made, ({ facts, period }) => {
    fill(made.period, period);
    return facts(["alpha", "z0", "ustar", "log_r2"]);
  });
}

export function roseCard({ station }) {
  const names = highestFirst(station, "wind_direction").filter((name) => station.channels[name].speed);
  if (!names.length) return null;
  const description = "How often the wind came from each direction, by speed";
  return chartCard("Wind rose", description, names, channelLabel(station), async (direction, chart, details, period) => {
    fill(period, "24 h");
    const rose = await get("rose", { direction });
    const { prevailing, share, calm } = roseSummary(rose);
    fill(details, rose.total > 0 &&
      h("dl.facts", null, fact("Mostly from", prevailing), fact("Share", number(share, 0), "%"), fact("Calm", number(calm, 0), "%")));
    if (rose.total > rose.calm) await draw(chart, roseFigure(rose));
    else note(chart, rose.total ? "Calm throughout" : NOTHING);
  });
}

function stabilityFigure({ time, value }, zone, range) {
  const traces = Object.entries(CLASSES).map(([name, color], row) => {
    const x = time.filter((_, index) => value[index] === name).map(zone.local);
    return {
      x, y: x.map(() => row), name: sentence(name), mode: "markers",
      marker: { symbol: "line-ns", size: 16, line: { color, width: 3.5 } },
      hovertemplate: "%{fullData.name}<br>%{x}<extra></extra>",
    };
  });
  const yaxis = { range: [-0.5, 4.5], tickvals: [0, 1, 2, 3, 4], ticktext: Object.keys(CLASSES).map(sentence), zeroline: false };
  return { traces, layout: { showlegend: false, xaxis: timeAxis(range.map(zone.local)), yaxis } };
}

export function stabilityCard(page) {
  const names = ["stability", "flux"].flatMap((type) => ofType(page.station, type));
  if (!names.length) return null;
  const description = "The stability class over the last 24 hours";
  const made = chartCard("Stability", description, names, String, async (name, chart, _, period) => {
    fill(period, "24 h");
    const to = page.feed.now();
    const { series } = await get("series", { fields: `${name}.class`, from: to - DAY, to, points: 288 });
    const classes = series[`${name}.class`];
    if (classes.value.length) await draw(chart, stabilityFigure(classes, page.zone, [to - DAY, to]));
    else note(chart, "No stability class in the last 24 hours");
  });
  return withFacts(page, made, ({ facts, values }) =>
    facts("wt" in values ? ["sonic_heat_flux"] : ["dtheta", "heat_flux"],
      fact("Now", values.class ? sentence(values.class) : "–"),
      fact("Obukhov L", number(values.inv_l ? 1 / values.inv_l : null, 0), "m")));
}

export function sunCard({ station, feed, zone }) {
  const names = highestFirst(station, "irradiance");
  if (!names.length) return null;
  const placed = station.latitude != null && station.longitude != null;
  const description = "Irradiance over the last 24 hours, and what a clear sky would give";
  return chartCard("Irradiance", description, names, channelLabel(station), async (name, chart, details, period) => {
    fill(period, "24 h");
    const to = feed.now();
    const range = { from: to - DAY, to };
    const [{ series }, sky] = await Promise.all([get("series", { fields: `${name}.mean`, points: 280, ...range }), placed && get("clear-sky", range)]);
    const measured = series[`${name}.mean`];
    const known = measured.value.filter((value) => value != null);
    fill(details, h("dl.facts", null,
      fact("Highest mean", number(known.length ? Math.max(...known) : null, 0), "W/m²"),
      sky && fact("Clear sky now", number(sky.value.at(-1), 0), "W/m²")));
    if (!known.length) return note(chart, NOTHING);
    const traces = [
      { ...lineOf(measured, zone, "--sun"), name: "Measured" },
      sky && { ...lineOf(sky, zone, "--muted", { width: 1.5, dash: "dot" }), name: "Clear sky", fill: "tozeroy", fillcolor: "--sun-wash", zorder: -1 },
    ].filter(Boolean).map((trace) => ({ ...trace, hovertemplate: "%{y:.0f} W/m²" }));
    const xaxis = timeAxis([range.from, to].map(zone.local));
    await draw(chart, { traces, layout: { showlegend: true, hovermode: "x unified", xaxis, yaxis: { title: { text: "W/m²" }, rangemode: "tozero" } } });
  });
}
