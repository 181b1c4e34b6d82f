// What the sonics measure, beside what is estimated from the mast's profiles.

import { chartCard } from "./cards.js";
import { draw, note, timeAxis } from "./chart.js";
import { newest, ofType, whenever } from "./derived.js";
import { fact, fill, h } from "./dom.js";
import { get } from "./feed.js";
import { DAY } from "./format.js";
import { lineOf } from "./traces.js";

// The field of a `flux` value, that of a `stability` value, the unit, and the decimals.
const CHARTS = {
  "Heat flux": ["sonic_heat_flux", "heat_flux", "W/m²", 0],
  "Friction u*": ["ustar", "ustar", "m/s", 2],
  "Stability 1/L": ["inv_l", "inv_l", "1/m", 4],
};
const GRADES = ["Good", "Fair", "Poor"];

export function fluxCard(page) {
  const { station, feed, zone } = page;
  const [measured, estimated] = ["flux", "stability"].map((type) => ofType(station, type));
  if (!measured.length) return null;
  const description = "Measured fluxes over the last 24 hours, and the estimates beside them";
  const made = chartCard("Fluxes", description, Object.keys(CHARTS), String, async (title, chart, _, period) => {
    fill(period, "24 h");
    const [ofFlux, ofStability, unit, decimals] = CHARTS[title];
    const lines = [
      ...measured.map((name) => [`${name}.${ofFlux}`, `${name}, measured`, "solid"]),
      ...estimated.map((name) => [`${name}.${ofStability}`, `${name}, estimated`, "dot"]),
    ].slice(0, 6);
    const to = feed.now();
    const { series } = await get("series", { fields: lines.map(([key]) => key).join(), from: to - DAY, to, points: 144 });
    if (!lines.some(([key]) => series[key].value.length)) return note(chart, "No fluxes in the last 24 hours");
    const traces = lines.map(([key, name, dash], index) => (
      { ...lineOf(series[key], zone, `--series-${index}`, { dash }), name, hovertemplate: `%{y:.${decimals}f} ${unit}` }));
    const xaxis = timeAxis([to - DAY, to].map(zone.local));
    await draw(chart, { traces, layout: { showlegend: true, hovermode: "x unified", xaxis, yaxis: { title: { text: unit } } } });
  });
  const latest = made.element.appendChild(h("div"));
  whenever(feed, () => fill(latest, measured.map((name) => {
    const { values, facts, badges } = newest(page, name);
    const grade = GRADES[Math.max(values.qc_momentum, values.qc_heat)];
    return h("div", null,
      measured.length > 1 && h("h3", null, name),
      facts(["ustar", "tke", "latent_heat_flux", "co2_flux", "footprint_90"], fact("Quality", grade ?? "–")),
      badges);
  })));
  return made;
}
