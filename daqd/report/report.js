// Draws the report's charts. Each is followed by its figure, as JSON.

import { draw, redrawAll } from "../static/chart.js";
import { roseFigure } from "../static/rose.js";

const dark = matchMedia("screen and (prefers-color-scheme: dark)");

function setTheme(theme) {
  document.documentElement.dataset.theme = theme ?? (dark.matches ? "dark" : "light");
  redrawAll();
}

dark.addEventListener("change", () => setTheme());
// Paper has its own width, and charts must have been drawn for it beforehand.
addEventListener("beforeprint", () => {
  document.body.classList.add("paper");
  setTheme("light");
});
addEventListener("afterprint", () => {
  document.body.classList.remove("paper");
  setTheme();
});
setTheme();

for (const chart of document.querySelectorAll(".chart")) {
  const figure = JSON.parse(chart.nextElementSibling.textContent);
  chart.dataset.note = "";
  draw(chart, figure.rose ? roseFigure(figure.rose) : figure);
}
