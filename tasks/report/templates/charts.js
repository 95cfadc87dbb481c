"use strict";
const PRINT_WIDTH_PX = 680;
const hasLibrary = () => typeof Plotly !== "undefined";

// Starting plotly takes longer than all the rest, so it waits until the page can be read.
const library = new Promise((resolve) => addEventListener("load", () => setTimeout(() => {
  const { dataset, textContent } = document.getElementById("library");
  const onerror = () => (document.getElementById("no-library").hidden = false);
  const source = dataset.src ? { src: dataset.src, onload: resolve, onerror } : { textContent };
  document.body.append(Object.assign(document.createElement("script"), source));
  if (hasLibrary()) resolve();
}, 50)));

function styledAxis(axis) {
  const ticks = axis.type === "log" ? { dtick: logTickStep(axis.values), tickformat: ",.4~r" } : {};
  const fewWhole = axis.type === "linear" && axis.values.every((value) => Number.isInteger(value) && Math.abs(value) < 6);
  if (fewWhole) ticks.dtick = 1; // half an account means nothing
  const title = { ...axis.title, standoff: 8 };
  return { gridcolor: "#e6ebef", zerolinecolor: "#aab4bd", automargin: true, separatethousands: true, ticklabelstandoff: 3, ...ticks, ...axis, title, values: undefined };
}

// Plotly labels minor log ticks with bare digits, which read as values. Around a lone value it draws two decades.
function logTickStep(values) {
  const logs = values.filter((value) => value > 0).map(Math.log10);
  const decades = logs.reduce((a, b) => Math.max(a, b), -Infinity) - logs.reduce((a, b) => Math.min(a, b), Infinity);
  return decades > 9 ? 2 : decades > 2.5 ? 1 : decades > 0.7 || decades < 1e-6 ? "D2" : undefined;
}

function plot(element, { data, layout }) {
  if (!hasLibrary()) return void library.then(() => plot(element, { data, layout }));
  // Plotly would draw a zero on a log axis as a plunge off the chart.
  if (layout.yaxis.type === "log") {
    data = data.map((trace) => (trace.fill ? trace : { ...trace, y: trace.y.map((y) => (y > 0 ? y : null)) }));
  }
  if (data[0]?.type === "heatmap" && element.clientWidth / data[0].x.length < 50) data[0].textfont.size = 9;
  const axis = (name) => styledAxis({ ...layout[name + "axis"], values: data.flatMap((trace) => trace[name]) });
  const styled = {
    margin: { l: 8, r: 8, t: 8, b: 8 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#16202a" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { size: 11 }, tracegroupgap: 0 },
    hoverlabel: { namelength: -1 },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    ...layout,
    xaxis: axis("x"),
    yaxis: axis("y"),
  };
  // Legend entries wrap onto rows above the plot, which must not shrink to make room.
  const entries = data.filter((trace) => trace.showlegend !== false);
  if (layout.showlegend) {
    const widths = entries.map((trace) => 46 + 6.3 * trace.name.length);
    const rows = Math.ceil(widths.reduce((a, b) => a + b, 0) / Math.max(element.clientWidth - 110, ...widths));
    element.style.height = `${350 + 20 * rows}px`;
  }
  Plotly.react(element, data, styled, { responsive: true, displayModeBar: false });
}

function draw(element) {
  plot(element, JSON.parse(element.closest("figure").querySelector("script").textContent));
}

const isShown = (element) => element.checkVisibility();

const nearView = new IntersectionObserver((entries) => entries.forEach(({ target, isIntersecting }) => {
  if (!isIntersecting) return;
  nearView.unobserve(target);
  target.dispatchEvent(new Event("inview"));
}), { rootMargin: "300px" });

// Hidden and folded parts never come into view, so they cost nothing until they are opened.
function whenInView(element, work) {
  element.addEventListener("inview", work, { once: true });
  element.classList.add("lazy");
  nearView.observe(element);
}

function choose(label, name) {
  for (const choice of document.querySelectorAll(".choice")) {
    const select = choice.querySelector("select");
    const index = [...select.options].findIndex((option) => option.value === name);
    if (choice.dataset.label !== label || index < 0) continue;
    select.selectedIndex = index;
    choice.querySelectorAll(":scope > .alternative").forEach((part, i) => (part.hidden = i !== index));
  }
}

document.addEventListener("change", ({ target }) => {
  const choice = target.matches("select") && target.closest(".choice");
  if (!choice) return;
  const top = target.getBoundingClientRect().top;
  choose(choice.dataset.label, target.value);
  scrollBy(0, target.getBoundingClientRect().top - top); // sections above may have changed height
});

function resizeCharts(width) {
  for (const chart of [...document.querySelectorAll(".js-plotly-plot")].filter(isShown)) {
    Plotly.relayout(chart, { width, autosize: width === null });
  }
}

addEventListener("beforeprint", () => {
  document.querySelectorAll("details").forEach((details) => (details.open = true));
  for (const part of [...document.querySelectorAll(".lazy")].filter(isShown)) part.dispatchEvent(new Event("inview"));
  resizeCharts(PRINT_WIDTH_PX);
});
addEventListener("afterprint", () => resizeCharts(null));
for (const chart of document.querySelectorAll(".chart")) whenInView(chart, () => draw(chart));

// A link to a folded topic opens it.
function openTarget() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  if (target?.matches("details")) target.open = true;
}
addEventListener("hashchange", openTarget);
openTarget();
