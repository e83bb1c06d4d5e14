for (const table of document.querySelectorAll("table.sortable")) {
  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => heading.firstChild.addEventListener("click", () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    const order = new Intl.Collator(undefined, { numeric: true });
    const keyed = [...table.tBodies[0].rows].map(row => {
      const text = row.cells[column].textContent;
      const isNumber = heading.classList.contains("number");
      return [isNumber ? parseFloat(text.replaceAll(",", "").replace("∞", "Infinity")) : text, row];
    });
    // Undefined values stay at the bottom in either direction.
    keyed.sort(([a], [b]) => typeof a === "string" ? sign * order.compare(a, b)
      : isNaN(a) || isNaN(b) ? isNaN(a) - isNaN(b) : sign * ((a > b) - (a < b)));
    const sorted = document.createElement("tbody");
    table.tBodies[0].remove();
    for (const [, row] of keyed) sorted.append(row);
    table.append(sorted);
    for (const each of headings) each.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
  }));
}
