"use strict";
const curveSearch = document.getElementById("curve-search");
if (curveSearch) whenInView(curveSearch, () => startCurveSearch(curveSearch));

function startCurveSearch(root) {
  const MOST_MATCHES = 100;
  const { curves, messages, colours } = JSON.parse(root.querySelector("script").textContent);
  const part = (name) => document.getElementById("curve-" + name);
  const words = curves.map((curve) =>
    [curve.id, curve.name, ...curve.facts, ...curve.fits.map((fit) => fit[1])].join(" ").toLowerCase());

  function element(tag, text, className = "") {
    return Object.assign(document.createElement(tag), { textContent: text, className });
  }

  function chart(curve) {
    const fitted = curve.fits.map(([model, , , , spreads], i) => (
      { name: model, x: curve.tenors ?? [], y: spreads, mode: "lines", line: { color: colours[i % colours.length], width: 1.5 } }
    )).filter((trace) => trace.y.length);
    const quotes = { name: "quotes", x: curve.tenors ?? [], y: curve.market ?? [], mode: "markers", marker: { color: "#16202a", size: 8 } };
    const layout = { xaxis: { title: { text: "Tenor (years)" } }, yaxis: { title: { text: "Par spread (bp)" } }, showlegend: true };
    part("chart").hidden = !curve.tenors;
    if (curve.tenors) plot(part("chart"), { data: [...fitted, quotes], layout });
  }

  function show(curve, button) {
    for (const other of part("matches").querySelectorAll("button")) other.ariaCurrent = String(other === button);
    part("title").textContent = curve.name ? `${curve.name} (${curve.id})` : curve.id;
    part("facts").textContent = [`Quoted ${curve.date}`, ...curve.facts].join(" · ");
    chart(curve);
    part("fits").replaceChildren(...curve.fits.map(([model, status, rmse, message]) => {
      const row = element("tr", "");
      row.append(element("td", model), element("td", status), element("td", rmse?.toFixed(2) ?? "–", "n"), element("td", messages[message], messages[message] && "long"));
      return row;
    }));
  }

  function search() {
    const terms = root.querySelector("input").value.toLowerCase().split(/\s+/).filter(Boolean);
    const isTicker = (curve) => curve.id.toLowerCase().split("|")[0] === terms[0];
    const matches = curves.filter((_, i) => terms.every((term) => words[i].includes(term)));
    matches.sort((a, b) => isTicker(b) - isTicker(a));
    const more = matches.length > MOST_MATCHES ? `; the first ${MOST_MATCHES} are listed` : "";
    part("count").textContent = `${matches.length.toLocaleString("en")} of ${curves.length.toLocaleString("en")} curves${more}`;
    part("matches").replaceChildren(...matches.slice(0, MOST_MATCHES).map((curve) => {
      const item = element("li", "");
      const button = item.appendChild(element("button", [curve.name, curve.id].filter(Boolean).join(" · ")));
      button.onclick = () => show(curve, button);
      return item;
    }));
    part("title").parentElement.hidden = !matches.length;
    part("matches").querySelector("button")?.click();
  }

  root.querySelector("input").addEventListener("input", search);
  search();
}
