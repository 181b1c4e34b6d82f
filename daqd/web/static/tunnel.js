// A calibration run in the wind tunnel: the step, its steadiness and the fit so far.

import { draw, note, seriesColour } from "./chart.js";
import { badge, card, fact, fill, h, table } from "./dom.js";
import { joined, number, sentence } from "./format.js";

const SYMBOLS = ["circle", "diamond", "square", "triangle-up", "cross", "x"];

const units = (cups) => [...new Set(Object.values(cups).map((cup) => cup.unit ?? "Hz"))].join(" or ");

function figure(cups) {
  const traces = Object.entries(cups).flatMap(([name, { points, fit, unit }], index) => {
    const [x, color] = [points.map((point) => point.frequency), seriesColour(index)];
    const marks = { x, name, legendgroup: name, mode: "markers", marker: { color, size: 9, symbol: SYMBOLS[index % 6] } };
    const ends = [Math.min(...x), Math.max(...x)];
    return [
      fit && { x: ends, y: ends.map((end) => fit.slope * end + fit.offset), mode: "lines", line: { color, width: 1.5 }, legendgroup: name, showlegend: false, hoverinfo: "skip" },
      { ...marks, y: points.map((point) => point.speed), hovertemplate: `%{x:.3f} ${unit}, %{y:.3f} m/s` },
      { ...marks, y: points.map((point) => point.residual), yaxis: "y2", showlegend: false, hovertemplate: `%{x:.3f} ${unit}, %{y:.3f} m/s` },
    ].filter(Boolean);
  });
  const layout = {
    showlegend: true,
    xaxis: { title: { text: `Output, ${units(cups)}` }, anchor: "y2" },
    yaxis: { title: { text: "Speed, m/s" }, domain: [0.38, 1] },
    yaxis2: { title: { text: "Residual" }, domain: [0, 0.3], zerolinecolor: "--muted" },
  };
  return { traces, layout };
}

function progress(run) {
  const measuring = ["adjusting", "settling", "averaging"].includes(run.phase);
  const done = run.done + (run.phase === "averaging" ? run.progress : 0);
  const verdict = (passed) => (passed == null ? "" : passed ? badge("good", "passed") : badge("error", "failed"));
  const columns = [["Cup"], [`${units(run.cups)} now`, true], ["Slope", true], ["Offset", true], ["r", true]];
  const rows = Object.entries(run.cups).map(([name, { frequency, fit, passed }]) =>
    [[name, " ", verdict(passed)], number(frequency, 2), number(fit?.slope, 5), number(fit?.offset, 3), number(fit?.r, 6)]);
  return [
    h("p.badges", null,
      badge({ finished: "good", stopped: "error" }[run.phase], sentence(run.phase)),
      measuring && (run.steady ? badge("good", "steady") : badge("warning", "not steady")),
      run.prompt && badge("warning", `Waiting for the operator: ${run.prompt}`)),
    h("dl.facts", null,
      run.step == null ? fact("Points", `${run.done} of ${run.steps}`) : fact("Step", `${run.step} of ${run.steps}`),
      fact("Target", number(run.target, 1), "m/s"),
      fact("Speed", number(run.speed, 2), "m/s"),
      fact(`Change, limit ${run.limit}`, number(run.change, 3), "m/s")),
    h("progress", { max: run.steps, value: done, "aria-label": "Progress of the run" }),
    table(columns, rows),
  ];
}

export function tunnelCard({ feed }) {
  const [aside, details] = [h("span.muted"), h("div")];
  const chart = h("div.chart", { role: "img", "aria-label": "Tunnel speed against each cup's frequency, and the residuals", style: "height: 20rem" });
  const element = card(".wide", "Calibration run", aside, h("div.split", null, details, chart));
  element.hidden = true;
  let drawn;
  feed.on("health", ({ tunnel: run }) => {
    element.hidden = !run;
    if (!run) return;
    fill(aside, joined(run.simulated && "Simulated", run.run));
    fill(details, progress(run));
    const points = JSON.stringify(Object.values(run.cups).map((cup) => cup.points));
    if (!run.done) note(chart, "No point has been measured yet");
    else if (points !== drawn) draw(chart, figure(run.cups)).catch((error) => note(chart, error.message));
    drawn = points;
  });
  return element;
}
