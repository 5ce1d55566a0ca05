// Pin each table's row labels, however many columns they take. book.css pins the headings.
"use strict";

function pinLabels(table, frame) {
  const cells = [...table.querySelectorAll("th, td")];
  for (const cell of cells) cell.classList.remove("pinned");
  const row = table.tBodies[0]?.rows[0];
  if (!row || frame.scrollWidth <= frame.clientWidth) return;

  const origin = table.getBoundingClientRect().left;
  const left = (cell) => cell.getBoundingClientRect().left - origin;
  const right = (cell) => cell.getBoundingClientRect().right - origin;
  // pandas marks its labels as headings, and Markdown has them in the first column.
  const labels = [row.cells[0], ...row.querySelectorAll("th")];
  const edges = labels.map(right).filter((edge) => edge < 0.7 * frame.clientWidth);
  const edge = Math.max(0, ...edges);

  const places = cells.filter((cell) => right(cell) < edge + 1).map((cell) => [cell, left(cell)]);
  for (const [cell, place] of places) {
    cell.style.setProperty("--place", `${place}px`);
    cell.classList.add("pinned");
  }
}

for (const table of document.querySelectorAll(".bd-article table")) {
  const frame = table.closest(".pst-scrollable-table-container, .output");
  if (frame) new ResizeObserver(() => pinLabels(table, frame)).observe(frame);
}
