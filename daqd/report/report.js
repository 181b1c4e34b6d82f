// Draws the report's charts. Each is followed by its figure, as JSON.

import { draw, redrawAll } from "../static/chart.js";
import { roseFigure } from "../static/rose.js";

const dark = matchMedia("screen and (prefers-color-scheme: dark)");
const waiting = [...document.querySelectorAll(".chart")];
for (const chart of waiting) chart.dataset.note = "";

function setTheme(theme) {
  document.documentElement.dataset.theme = theme ?? (dark.matches ? "dark" : "light");
  redrawAll();
}

dark.addEventListener("change", () => setTheme());
// Paper has its own width, and charts must have been drawn for it beforehand.
addEventListener("beforeprint", () => {
  document.body.classList.add("paper");
  setTheme("light");
  while (waiting.length) drawNext();
});
addEventListener("afterprint", () => {
  document.body.classList.remove("paper");
  setTheme();
});
setTheme();

function drawNext() {
  const chart = waiting.shift();
  const figure = JSON.parse(chart.nextElementSibling.textContent);
  draw(chart, figure.rose ? roseFigure(figure.rose) : figure);
}

// One at a time, so that a long report can be read while the rest is drawn.
(function drawInTurn() {
  if (!waiting.length) return;
  drawNext();
  setTimeout(drawInTurn);
})();
