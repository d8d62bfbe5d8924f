// Sorts and filters the tables, and opens the folds around a link's target. The page reads well without it.
"use strict";
const SORTED_FROM = 3, FILTERED_FROM = 11;
// By a table's name, what the reader has chosen. It outlasts the table, which a live page renews.
const choices = new Map();
const collator = new Intl.Collator(undefined, { numeric: true });

function made(tag, attributes) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

// A link with several tests has a body of its own, whose rows stay together.
const entriesOf = (table) => [...(table.tBodies.length > 1 ? table.tBodies : table.tBodies[0]?.rows ?? [])];

function equip(root) {
  const counts = new Map();
  for (const table of root.querySelectorAll("table:has(thead)")) {
    const entries = entriesOf(table), home = table.closest("[id]");
    counts.set(home, (counts.get(home) ?? 0) + 1);
    if (entries.length < SORTED_FROM) continue;
    table.dataset.name = `${home.id} ${counts.get(home)}`;
    entries.forEach((entry, place) => (entry.dataset.place = place));
    for (const heading of table.tHead.rows[0].cells) {
      const button = made("button", { type: "button", class: "sort" });
      button.append(...heading.childNodes);
      heading.append(button);
    }
    // A list that comes a page at a time has a search of its own.
    if (entries.length >= FILTERED_FROM && !home.querySelector("form")) {
      const filter = made("p", { class: "filter" }), words = "Filter this table";
      filter.append(made("input", { type: "search", placeholder: words, "aria-label": words }), made("output", {}));
      table.before(filter);
    }
    if (choices.has(table.dataset.name)) arrange(table);
  }
}

function valueOf(entry, column) {
  const text = (entry.rows?.[0] ?? entry).cells[column]?.textContent.trim() ?? "";
  if (!/[\p{L}\p{N}]/u.test(text)) return null;
  const figure = column > 0 && /^[<~$]?(-?\d[\d.]*(e[+-]\d+)?)/.exec(text.replaceAll(",", "").replace("−", "-"));
  return figure ? Number(figure[1]) : text;
}

function arrange(table) {
  const { column, way = 0, words = "" } = choices.get(table.dataset.name), entries = entriesOf(table);
  const values = new Map(entries.map((entry) => [entry, way ? valueOf(entry, column) : null]));
  const kind = (value) => (typeof value === "number" ? 0 : value === null ? 2 : 1);
  entries.sort((one, other) => {
    const a = values.get(one), b = values.get(other);
    const order = kind(a) - kind(b) || way * (kind(a) ? collator.compare(a, b) : a - b);
    return order || one.dataset.place - other.dataset.place;
  });
  entries[0].parentNode.append(...entries);
  [...table.tHead.rows[0].cells].forEach((heading, at) => {
    heading.ariaSort = way && at === column ? (way > 0 ? "ascending" : "descending") : null;
  });
  const wanted = words.toLowerCase().split(/\s+/);
  for (const entry of entries) {
    const text = [...entry.querySelectorAll("th, td")].map((cell) => cell.textContent.toLowerCase()).join(" ");
    entry.hidden = !wanted.every((word) => text.includes(word));
  }
  const count = table.previousElementSibling?.querySelector("output");
  if (count) count.textContent = words && `${entries.filter((entry) => !entry.hidden).length} of ${entries.length}`;
}

function choose(table, change) {
  const chosen = choices.get(table.dataset.name) ?? {};
  choices.set(table.dataset.name, { ...chosen, ...change(chosen) });
  arrange(table);
}

function reveal() {
  const target = document.getElementById(location.hash.slice(1));
  if (!target) return;
  for (let fold = target; (fold = fold.closest("details")); fold = fold.parentElement) fold.open = true;
  target.scrollIntoView();
}

addEventListener("click", ({ target }) => {
  const heading = target.closest(".sort")?.parentElement;
  // The largest first, or names from A, then the other way, and then as the table came.
  if (heading) {
    const column = heading.cellIndex, first = column ? -1 : 1;
    choose(heading.closest("table"), (last) => ({
      column,
      way: last.column !== column || !last.way ? first : last.way === first ? -first : 0,
    }));
  } else if (location.hash && target.closest("a")?.getAttribute("href") === location.hash) reveal();
});
addEventListener("input", ({ target }) => {
  const filter = target.closest(".filter");
  if (filter) choose(filter.nextElementSibling, () => ({ words: target.value }));
});
addEventListener("hashchange", reveal);
equip(document);
reveal();
