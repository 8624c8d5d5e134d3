"use strict";

const collator = new Intl.Collator("en", { numeric: true });

function valueOf(cell) {
  const text = cell.textContent.trim();
  if (text === "") return null;
  if (!cell.classList.contains("n")) return text;
  // "< 0.001" comes before 0.001.
  const value = parseFloat(text.replace("−", "-").replace(/[,<(]/g, ""));
  return text.startsWith("<") ? value / 2 : value;
}

function compare(a, b, direction) {
  // Empty cells come last in either direction.
  if (a === null || b === null) return (a === null) - (b === null);
  return direction * (typeof a === "number" ? a - b : collator.compare(a, b));
}

for (const figure of document.querySelectorAll("figure.long")) {
  const table = figure.querySelector("table");
  const body = table.tBodies[0];
  const headings = [...table.tHead.lastElementChild.cells];
  const original = [...body.rows];
  const texts = new Map(
    original.map((row) => [row, [...row.cells].map((cell) => cell.textContent).join("\n")]),
  );
  const plain = (text) => text.toLowerCase().replaceAll("−", "-");
  let ordered = original;

  const bar = document.createElement("div");
  const search = document.createElement("input");
  const count = document.createElement("output");
  bar.className = "filter";
  search.type = "search";
  search.placeholder = "Filter rows";
  search.setAttribute("aria-label", "Filter rows");
  bar.append(search, count);
  table.parentElement.before(bar);

  // Rows are removed, not hidden, so that printing takes the first of those that match.
  const show = () => {
    const words = plain(search.value).split(/\s+/).filter(Boolean);
    const shown = ordered.filter((row) => words.every((w) => plain(texts.get(row)).includes(w)));
    body.replaceChildren(...shown);
    count.value = `${shown.length} of ${original.length} rows`;
  };
  search.addEventListener("input", show);
  count.value = `${original.length} rows`;

  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.type = "button";
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => {
      const before = heading.getAttribute("aria-sort");
      const direction = before === null ? 1 : before === "ascending" ? -1 : 0;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      table.classList.toggle("sorted", direction !== 0);
      ordered = original;
      if (direction !== 0) {
        heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
        ordered = original
          .map((row) => [valueOf(row.cells[column]), row])
          .sort(([a], [b]) => compare(a, b, direction))
          .map(([, row]) => row);
      }
      show();
    });
  });
}

// A link into the appendix unfolds its part.
const unfold = (hash) => document.getElementById(hash.slice(1))?.closest("details")?.setAttribute("open", "");
addEventListener("click", (event) => unfold(event.target.hash ?? ""));
unfold(location.hash);

// Paper has nothing to click on.
addEventListener("beforeprint", () => {
  for (const details of document.querySelectorAll("details")) details.open = true;
});
