// The History view. What it shows is all in the address, so a view can be bookmarked and Back works.

import { highestFirst, mainField } from "./channels.js";
import { draw, note } from "./chart.js";
import { card, fill, flagBadges, h, options, table } from "./dom.js";
import { address, get } from "./feed.js";
import { DAY, HOUR, MINUTE, interval, joined, metres, number } from "./format.js";
import { describeField, historyFigure } from "./history-chart.js";

const SPANS = { "1h": HOUR, "6h": 6 * HOUR, "24h": DAY, "7d": 7 * DAY, "30d": 30 * DAY, "1y": 365 * DAY };
const MOST_FIELDS = 12;
const POINTS = 1500;
const [EARLIEST, LATEST] = [Date.UTC(1900, 0), Date.UTC(2200, 0)];

function usualFields(station) {
  const names = ["wind_speed", "wind_direction", "temperature"].flatMap((quantity) => highestFirst(station, quantity).slice(0, 1));
  return (names.length ? names : Object.keys(station.channels).slice(0, 1)).map((name) => `${name}.${mainField(station.channels[name])}`);
}

function readChoice(query, station) {
  const keys = query.has("fields") ? query.get("fields").split(",") : usualFields(station);
  const [from, to] = ["from", "to"].map((key) => Date.parse(query.get(key)));
  const last = Object.hasOwn(SPANS, query.get("last")) ? query.get("last") : "24h";
  return {
    fields: [...new Set(keys)].filter((key) => describeField(station, key)).slice(0, MOST_FIELDS),
    table: Object.hasOwn(station.tables, query.get("table")) ? query.get("table") : "",
    ...(from < to ? { from, to } : { last }),
  };
}

function choose({ fields, table, last, from, to }) {
  const instant = (time) => `${new Date(Math.min(Math.max(time, EARLIEST), LATEST)).toISOString().slice(0, 19)}Z`;
  const period = last ? `last=${last}` : `from=${instant(from)}&to=${instant(to)}`;
  location.hash = `history?fields=${fields}&${period}${table && `&table=${table}`}`;
}

const labelled = (text, control) => h("label", null, text, control);

function fieldPicker(station, add) {
  const sources = { ...station.channels, ...station.derived };
  const names = h("select", null, options(Object.keys(sources), (name) => joined(name, metres(sources[name].height))));
  const fields = h("select");
  const list = () => fields.replaceChildren(...options(Object.keys(sources[names.value]?.fields ?? {})));
  names.addEventListener("change", list);
  list();
  const button = h("button", { type: "button", onclick: () => add(`${names.value}.${fields.value}`) }, "Add");
  return { button, element: h("div.group", null, labelled("Channel", names), labelled("Field", fields), button) };
}

function summary(fields, series) {
  const rows = fields.map(({ key, unit, bearing }) => {
    const known = series[key].value.filter((value) => value != null);
    const ordered = known.length && !bearing && typeof known[0] === "number";
    const ends = [Math.min, Math.max].map((end) => number(ordered ? end(...known) : null));
    const records = series[key].table + (series[key].thinned ? ", thinned" : "");
    return [[key, " ", h("span.unit", null, unit)], ...ends, records];
  });
  const flags = new Set(fields.flatMap(({ key }) => series[key].flags.flat()));
  return [table([["Field"], ["Lowest", true], ["Highest", true], ["Records", true]], rows), h("p.badges", null, flagBadges([...flags]))];
}

function downloads(fields, series, [from, to]) {
  return [...new Set(fields.map(({ key }) => series[key].table))].map((table) => {
    const names = [...new Set(fields.filter(({ key }) => series[key].table === table).map(({ name }) => name))];
    return h("a.button", { href: address("records.csv", { table, names, from, to }), download: "" }, `↓ CSV of ${table}`);
  });
}

export function historyView(view, { station, feed, zone }) {
  let choice, range, request, zoomable;
  let loaded = 0;
  const change = (changes) => choose({ ...choice, ...changes });
  const showPeriod = (from, to) => from < to && change({ last: null, from, to: Math.max(to, from + MINUTE) });
  const move = (before, after) => showPeriod(range[0] + before * (range[1] - range[0]), range[1] + after * (range[1] - range[0]));
  const button = (text, onclick, label) => h("button", { type: "button", onclick, "aria-label": label, title: label }, text);

  const picker = fieldPicker(station, (key) => change({ fields: [...choice.fields, key] }));
  const spans = Object.keys(SPANS).map((last) => button(last, () => change({ last })));
  const ends = [0, 1].map(() => h("input", { type: "datetime-local", onchange: () => showPeriod(...ends.map((end) => zone.instant(end.value))) }));
  const tableLabel = (name) => `${name} · ${interval(station.tables[name].window)}`;
  const tables = h("select", { onchange: () => change({ table: tables.value }) },
    h("option", { value: "" }, "Automatic"), options(Object.keys(station.tables), tableLabel));
  const [chips, links, extremes] = [h("div.group"), h("div.group"), h("div")];
  const chart = h("div.chart", { role: "img", "aria-label": "The chosen fields against time" });
  view.append(
    h("section.card", { "aria-label": "History" },
      h("div.controls", null,
        h("div.group", { role: "group", "aria-label": "The last" }, spans),
        h("div.group", null,
          button("←", () => move(-0.5, -0.5), "Earlier"), button("−", () => move(-0.5, 0.5), "Zoom out"),
          button("+", () => move(0.25, -0.25), "Zoom in"), button("→", () => move(0.5, 0.5), "Later"))),
      chart),
    h("div.cards", null,
      card("", "Fields and period", h("span.muted", null, `Times in ${zone.name}`),
        h("div.stack", null, picker.element, chips,
          h("div.group", null, labelled("From", ends[0]), labelled("To", ends[1]), labelled("Table", tables)))),
      card("", "In this period", null, h("div.stack", null, extremes, links))));

  function chip(key) {
    const remove = () => {
      picker.button.focus();
      change({ fields: choice.fields.filter((other) => other !== key) });
    };
    return h("button.chip", { type: "button", onclick: remove, "aria-label": `Remove ${key}` }, key, h("span.unit", null, "✕"));
  }

  function showControls() {
    fill(chips, choice.fields.map(chip));
    picker.button.disabled = choice.fields.length >= MOST_FIELDS;
    for (const span of spans) span.setAttribute("aria-pressed", span.textContent === choice.last);
    ends.forEach((end, index) => end === document.activeElement || (end.value = zone.minute(range[index]).replace(" ", "T")));
    tables.value = choice.table;
  }

  async function plot(signal) {
    const fields = choice.fields.map((key) => describeField(station, key));
    if (!fields.length) throw new Error("Add a field to see its history");
    const { series } = await get("series", { fields: choice.fields, table: choice.table, from: range[0], to: range[1], points: POINTS }, signal);
    fill(extremes, summary(fields, series));
    fill(links, downloads(fields, series, range));
    if (choice.fields.every((key) => !series[key].value.length)) throw new Error("No values in this period");
    const { figure, panels } = historyFigure(fields, series, zone, range);
    chart.style.height = `${Math.max(22, 4 + 9 * panels)}rem`;
    await draw(chart, figure);
    zoomable ??= chart.on("plotly_relayout", (zoom) => {
      const [from, to] = [0, 1].map((end) => zone.instant(zoom[`xaxis.range[${end}]`] ?? ""));
      showPeriod(from, to);
    }) ?? true;
  }

  async function load() {
    request?.abort();
    const { signal } = (request = new AbortController());
    range = choice.last ? [feed.now() - SPANS[choice.last], feed.now()] : [choice.from, choice.to];
    loaded = performance.now();
    showControls();
    chart.setAttribute("aria-busy", true);
    try {
      await plot(signal);
    } catch (error) {
      if (signal.aborted) return;
      note(chart, error.message);
      [extremes, links].forEach((part) => fill(part));
    }
    if (!signal.aborted) chart.setAttribute("aria-busy", false);
  }

  // A range that ends now moves on, once there is enough that is new to see.
  feed.on("records", () => {
    const idle = choice?.last && !view.hidden && chart.getAttribute("aria-busy") === "false";
    const wrongClock = idle && Math.abs(feed.now() - range[1] - (performance.now() - loaded)) > MINUTE;
    if (idle && (wrongClock || performance.now() - loaded > Math.max(10e3, SPANS[choice.last] / 100))) load();
  });
  return (query) => {
    choice = readChoice(query, station);
    load();
  };
}
