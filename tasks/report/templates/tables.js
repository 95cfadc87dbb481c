"use strict";

for (const root of document.querySelectorAll(".searched")) {
  const MOST_ROWS = 50;
  const body = root.querySelector("tbody");
  const opening = [...body.children];
  let rows;

  function tableRow(cells) {
    const row = opening[0].cloneNode(true);
    cells.forEach((text, i) => (row.cells[i].textContent = text));
    return row;
  }

  root.querySelector("input").addEventListener("input", ({ target }) => {
    rows ??= JSON.parse(root.querySelector("script").textContent);
    const terms = target.value.toLowerCase().split(/\s+/).filter(Boolean);
    const matches = rows.filter((cells) => terms.every((term) => cells.join(" ").toLowerCase().includes(term)));
    const isNamed = (cells) => cells[0].toLowerCase() === terms.join(" ");
    matches.sort((a, b) => isNamed(b) - isNamed(a));
    root.querySelector(".count").textContent = terms.length ? `${matches.length} of ${rows.length}` : "";
    body.replaceChildren(...(terms.length ? matches.slice(0, MOST_ROWS).map(tableRow) : opening));
  });
}
