const collator = new Intl.Collator(undefined, { numeric: true });
for (const table of document.querySelectorAll("[id^=scoreboard]")) {
  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => heading.addEventListener("click", () => {
    const previousOrder = heading.getAttribute("aria-sort");
    const rising = previousOrder ? previousOrder === "descending" : "rising" in heading.dataset;
    headings.forEach(other => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
    const compare = (a, b) =>
      "value" in a.dataset ? a.dataset.value - b.dataset.value : collator.compare(a.textContent, b.textContent);
    const rows = [...table.tBodies[0].rows];
    rows.sort((a, b) => compare(a.cells[column], b.cells[column]) * (rising ? 1 : -1));
    table.tBodies[0].append(...rows);
  }));
}
