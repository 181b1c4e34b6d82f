// Draws plotly.js figures in the page's colours. In a figure, a colour may be a CSS variable's name.

const figures = new Map();
let loading;

function plotly() {
  loading ??= window.Plotly ?? new Promise((resolve, reject) => {
    const script = document.createElement("script");
    script.src = new URL("plotly.min.js", import.meta.url);
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      loading = undefined;
      reject(new Error("the charts could not be loaded"));
    };
    document.head.append(script);
  });
  return loading;
}

// plotly.js reads some markup, links included, in the text that it is given.
export const plain = (text) => text.replace(/[&<>%]/g, (character) => `&#${character.charCodeAt(0)};`);

export const seriesColour = (index) => `--series-${index % 6}`;

function coloured(value, style, key = "") {
  if (typeof value === "string") return /color/.test(key) && value.startsWith("--") ? style.getPropertyValue(value).trim() : value;
  if (Array.isArray(value)) return value.map((item) => coloured(item, style, key));
  if (!value || typeof value !== "object") return value;
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, coloured(item, style, name)]));
}

const AXIS = {
  gridcolor: "--grid", linecolor: "--line", zerolinecolor: "--line", spikecolor: "--muted", spikethickness: 1,
  automargin: true, ticklabelstandoff: 4, fixedrange: true, title: { standoff: 8, font: { size: 12 } },
};
const POLAR_AXIS = { gridcolor: "--line", linecolor: "--line", ticks: "" };

const template = () => ({
  layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "--muted" },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    colorway: [0, 1, 2, 3, 4, 5].map(seriesColour),
    margin: { l: 8, r: 8, t: 8, b: 8 },
    xaxis: AXIS,
    yaxis: AXIS,
    polar: { bgcolor: "transparent", angularaxis: POLAR_AXIS, radialaxis: POLAR_AXIS },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { color: "--ink" }, traceorder: "normal" },
    hoverlabel: { bgcolor: "--card", bordercolor: "--line", font: { color: "--ink" }, namelength: -1 },
    dragmode: false,
  },
});

export function timeAxis(range) {
  const day = 86400e3;
  return {
    type: "date", range, hoverformat: "%a %-d %b %Y, %H:%M:%S", tickangle: 0,
    tickformatstops: [
      { dtickrange: [null, 59e3], value: "%H:%M:%S" },
      { dtickrange: [59e3, day - 1], value: "%H:%M\n%-d %b" },
      { dtickrange: [day - 1, 27 * day], value: "%-d %b\n%Y" },
      { dtickrange: [27 * day, null], value: "%b\n%Y" },
    ],
  };
}

export const BEARING_AXIS = { range: [-12, 372], tickvals: [0, 90, 180, 270, 360], ticktext: [..."NESWN"], zeroline: false };

const resizes = new ResizeObserver((entries) => entries.forEach(({ target }) => render(target)));

async function render(element) {
  const library = await plotly();
  const [width, height] = [element.clientWidth, element.clientHeight];
  if (!width || !figures.has(element)) return; // a hidden chart is drawn when it gets its size
  const { traces, layout } = figures.get(element);
  const whole = { traces, layout: { template: template(), width, height, ...layout } };
  const figure = coloured(whole, getComputedStyle(element));
  const settings = { displayModeBar: false, showTips: false, doubleClick: false };
  await library.react(element, figure.traces, figure.layout, settings);
}

export async function draw(element, figure) {
  await plotly();
  if (!figures.has(element)) resizes.observe(element);
  figures.set(element, figure);
  await render(element);
  delete element.dataset.note;
}

// Covers the chart with words, until it is next drawn.
export function note(element, text) {
  element.dataset.note = text;
}

export const redrawAll = () => Promise.all([...figures.keys()].map(render));
