// The Health view: problems, instruments with their last frames, outputs, the machine and events.

import { badge, card, fact, fill, h, options } from "./dom.js";
import { get } from "./feed.js";
import { bytes, duration, joined, plural, sentence, words } from "./format.js";

const LEVELS = ["info", "warning", "error"];
const [FEW_EVENTS, MANY_EVENTS] = [30, 1000];

const count = (value, label) => value != null && `${value.toLocaleString("en")} ${label}`;
const stateBadge = ({ state, problem }) => badge(problem ? "error" : state === "ok" ? "good" : "", words(state));
const problemLine = ({ problem }) => problem && h("p.problem", null, problem);

// The frames of one poll, or a talker's last few lines.
function frames(recent) {
  const lastRequest = recent.at(-1)?.request;
  const previous = recent.slice(0, -1).findLastIndex(({ request }) => request === lastRequest);
  const line = (label, text) => h("p", null, h("span.muted", null, label), h("code", null, text));
  return (lastRequest ? recent.slice(previous + 1) : recent.slice(-2))
    .map(({ request, reply }) => [request && line("Asked", request), line("Heard", reply)]);
}

function instrumentRow([name, instrument], ago) {
  const { port, good, bad, missed, recent = [], last_frame: last } = instrument;
  return h("div.instrument", { "data-instrument": name },
    h("div", null,
      h("p", null, h("strong", null, name), " ", stateBadge(instrument), " ", h("span.muted", null, last && `heard ${ago(last)}`)),
      problemLine(instrument),
      h("p.muted", null, joined(count(good, "good"), count(bad, "bad"), count(missed, "missed"))),
      h("p.muted", null, port)),
    h("div", null, h("div.frames", null, recent.length ? frames(recent) : h("span.muted", null, "Nothing heard yet"))));
}

function outputRow([key, output], ago) {
  const { type, target, backlog, refused, last_delivery: last } = output;
  return h("div", null,
    h("p", null, h("strong", null, key.replace("output:", "")), " ", stateBadge(output), " ", h("span.muted", null, joined(type, target))),
    problemLine(output),
    h("p", null, joined(count(backlog, "waiting"), refused && count(refused, "refused"),
      output.bytes > 0 && `${bytes(output.bytes)} ${type === "files" ? "written" : "on the link"}`,
      last ? `last delivery ${ago(last)}` : "nothing delivered yet")));
}

function machineFacts({ disk = {}, clock = {}, process = {}, engine = {} }, zone) {
  return [
    fact("Disk free", bytes(disk.free)),
    disk.readings_lost > 0 && fact("Readings lost", disk.readings_lost),
    fact("Clock", clock.synced == null ? "Not known" : clock.synced ? "Synchronised" : "Not synchronised"),
    clock.last_step && fact("Last clock step", zone.minute(clock.last_step)),
    engine.rebuilding && fact("Engine", "Catching up"),
    fact("Running for", process.uptime == null ? "–" : duration(process.uptime * 1000)),
    fact("Memory", bytes(process.memory)),
    fact("Version", process.version ?? "–"),
  ];
}

function eventsCard(view, { feed, zone }) {
  const names = { info: "All", warning: "Warnings and errors", error: "Errors" };
  const level = h("select", { "aria-label": "Events to show", onchange: refresh }, options(LEVELS, (one) => names[one]));
  const list = h("div.rows");
  let shown = FEW_EVENTS;
  const more = h("button", { type: "button", hidden: "", onclick: () => refresh((shown *= 4)) }, "Show more");
  const row = ({ time, level, source, message }) =>
    h("div.event", null,
      h("time.muted", { datetime: time }, zone.second(time)),
      badge(level === "info" ? "" : level, sentence(level)),
      h("p", null, source !== "daqd" && h("strong", null, `${source}: `), message));

  async function refresh() {
    if (view.hidden) return;
    try {
      const { events } = await get("events", { limit: level.value === "info" ? Math.min(shown + 1, MANY_EVENTS) : MANY_EVENTS });
      events.sort((a, b) => Date.parse(b.time) - Date.parse(a.time)); // a record's events are stored after their time
      const wanted = events.filter((event) => LEVELS.indexOf(event.level) >= LEVELS.indexOf(level.value));
      more.hidden = wanted.length <= shown;
      fill(list, wanted.length ? wanted.slice(0, shown).map(row) : h("p.muted", null, `None among the last ${plural(events.length, "event")}`));
    } catch (error) {
      fill(list, h("p.problem", null, error.message));
    }
  }
  return { refresh, element: card(".wide", "Events", level, list, more) };
}

export function healthView(view, page) {
  const { feed, zone } = page;
  const [verdict, problems, instruments, outputs] = [h("span"), h("div.rows"), h("div.rows"), h("div.rows")];
  const [machine, events] = [h("dl.facts"), eventsCard(view, page)];
  view.append(h("div.cards", null,
    card("", "Daemon", verdict, machine, problems),
    card("", "Outputs", null, outputs),
    card(".wide", "Instruments", null, instruments),
    events.element));

  function show() {
    const { health } = feed;
    // An update would take away the frame that someone is copying.
    if (!health || view.hidden || !getSelection().isCollapsed) return;
    const ago = (time) => `${duration(feed.now() - Date.parse(time))} ago`;
    const rows = (entries, row, none) => (entries.length ? entries.map((entry) => row(entry, ago)) : h("p.muted", null, none));
    const known = health.problems.length ? badge("error", plural(health.problems.length, "problem")) : badge("good", "No problems");
    fill(verdict, feed.lost ? badge("error", "Not known") : known);
    fill(problems, health.problems.map((problem) => problemLine({ problem })));
    fill(machine, machineFacts(health, zone));
    fill(instruments, rows(Object.entries(health.instruments ?? {}), instrumentRow, "No instrument has a port"));
    fill(outputs, rows(Object.entries(health).filter(([key]) => key.startsWith("output:")), outputRow, "None: records stay on this machine"));
  }
  feed.on("health", show);
  feed.on("connection", show);
  feed.on("records", events.refresh);
  return () => {
    show();
    events.refresh();
  };
}
