// A sortable, filterable table whose rows can be ticked and opened in place.
// Rows are grouped in blocks, and only the blocks near the screen hold elements, so its size does not matter.

import { button, html, number } from "./dom.js";

const BLOCK_ROWS = 20;
const ROW_PIXELS = 36; // as in style.css
const MARGIN_PIXELS = 400;
const byText = new Intl.Collator("en", { numeric: true }).compare;

let current; // the page shows one table at a time
for (const type of ["scroll", "resize"]) addEventListener(type, () => current?.follow(), { passive: true });

function spacer(pixels) {
  const row = html("tr", {}, html("td"));
  row.style.height = `${pixels}px`;
  return html("tbody", { "aria-hidden": "true" }, row);
}

export class Table {
  // A column is {label, style, cell(row), key(row), descending}. `detail(row)` gives what an opened row shows.
  constructor({ caption, columns, words, name, detail, tickable = false, sortedBy = null, onChange = () => {} }) {
    Object.assign(this, { columns, words, name, detail, tickable, onChange });
    this.rows = [];
    this.shown = [];
    this.ticked = new Set();
    this.opened = new Map();
    this.order = { column: columns[sortedBy], descending: Boolean(columns[sortedBy]?.descending) };
    this.filter = html("input", { type: "search", "aria-label": "Filter the table", placeholder: "Filter" });
    this.filter.addEventListener("input", () => this.update());
    this.count = html("span", { class: "quiet", role: "status" });
    this.tickAll = html("input", { type: "checkbox", "aria-label": "Tick all rows shown" });
    this.tickAll.addEventListener("change", () => this.tick(this.shown, this.tickAll.checked));
    this.headings = columns.map((column) =>
      html("th", { scope: "col", class: column.style }, button(column.label, () => this.sortBy(column))),
    );
    this.head = html("thead", {}, html("tr", {}, tickable && html("th", { class: "tick" }, this.tickAll), this.headings));
    this.element = html("table", { "aria-label": caption }, this.head);
    current = this;
    requestAnimationFrame(() => this.follow());
  }

  add(rows) {
    for (const row of rows) {
      row.index = this.rows.length;
      this.rows.push(row);
    }
    const longest = this.name ? this.rows.reduce((most, row) => Math.max(most, this.name(row).length), 0) : 0;
    this.element.style.setProperty("--id-width", `${Math.min(longest, 24) + 9}ch`);
    this.update();
  }

  sortBy(column) {
    const descending = this.order.column === column ? !this.order.descending : Boolean(column.descending);
    this.order = { column, descending };
    this.update();
  }

  update() {
    const wanted = this.filter.value.toLowerCase().split(/\s+/).filter(Boolean);
    this.shown = this.rows.filter((row) =>
      wanted.every((word) => (row.searchable ??= this.words(row).toLowerCase()).includes(word)),
    );
    const { column, descending } = this.order;
    if (column && this.shown.length) {
      const compare = typeof column.key(this.shown[0]) === "string" ? byText : (a, b) => a - b;
      const keys = this.rows.map(column.key);
      this.shown.sort((a, b) => (descending ? -1 : 1) * compare(keys[a.index], keys[b.index]));
    }
    this.headings.forEach((heading, place) => {
      heading.ariaSort = this.columns[place] === column ? (descending ? "descending" : "ascending") : null;
    });
    this.count.textContent = wanted.length ? `${number(this.shown.length)} of ${number(this.rows.length)}` : "";
    this.element.ariaRowCount = this.shown.length + 1;
    this.blocks = [];
    for (let start = 0; start < this.shown.length; start += BLOCK_ROWS) {
      const rows = this.shown.slice(start, start + BLOCK_ROWS);
      this.blocks.push({ start, rows, pixels: rows.length * ROW_PIXELS, element: null });
    }
    this.arrange(new Set(this.blocks.slice(0, 1)));
    this.follow();
    this.showTicks();
  }

  follow() {
    if (!this.element.isConnected) return;
    let top = this.element.getBoundingClientRect().top + this.head.offsetHeight;
    const wanted = this.blocks.filter((block, place) => {
      if (block.element) block.pixels = block.element.offsetHeight;
      const isNear = top < innerHeight + MARGIN_PIXELS && top + block.pixels > -MARGIN_PIXELS;
      top += block.pixels;
      // The first block is where Tab enters the table, and the focus must not be dropped.
      return isNear || place === 0 || block.element?.contains(document.activeElement);
    });
    if (wanted.length !== this.filled.size || wanted.some((block) => !this.filled.has(block))) this.arrange(new Set(wanted));
  }

  // Gives the wanted blocks their elements, with one spacer for each run of other blocks.
  arrange(wanted) {
    const kept = new Set([...wanted].map((block) => block.element));
    for (const body of [...this.element.tBodies]) if (!kept.has(body)) body.remove();
    let [previous, gap] = [this.head, 0];
    const place = (element) => {
      if (!element.parentNode) previous.after(element);
      previous = element;
    };
    for (const block of this.blocks) {
      if (wanted.has(block)) {
        if (gap) place(spacer(gap));
        place((block.element ??= this.body(block)));
        gap = 0;
      } else {
        block.element = null;
        gap += block.pixels;
      }
    }
    if (gap) place(spacer(gap));
    this.filled = wanted;
  }

  body({ rows, start }) {
    return html("tbody", {}, rows.flatMap((row, place) => [this.line(row, start + place), this.opened.get(row)]));
  }

  line(row, place) {
    const line = html("tr", { class: this.detail ? "row openable" : "row", "aria-rowindex": place + 2 });
    line.data = row;
    if (this.tickable) {
      const box = html("input", { type: "checkbox", "aria-label": `Tick ${this.name(row)}` });
      box.checked = this.ticked.has(row);
      box.addEventListener("change", () => this.tick([row], box.checked));
      line.append(html("td", { class: "tick" }, html("label", {}, box)));
    }
    line.append(...this.columns.map((column) => html("td", { class: column.style }, column.cell(row))));
    if (this.detail) {
      line.querySelector(".opens").ariaExpanded = String(this.opened.has(row));
      line.addEventListener("click", ({ target }) => {
        const isSelecting = !target.closest("button") && !getSelection().isCollapsed;
        if (!target.closest("a, .tick") && !isSelecting) this.toggle(line);
      });
    }
    return line;
  }

  toggle(line) {
    const row = line.data;
    if (this.opened.has(row)) {
      this.opened.get(row).remove();
      this.opened.delete(row);
    } else {
      // A narrow screen hides columns, and a wider span would add empty ones.
      const colspan = [...line.cells].filter((cell) => cell.offsetWidth).length;
      this.opened.set(row, html("tr", { class: "detail" }, html("td", { colspan }, this.detail(row))));
      line.after(this.opened.get(row));
    }
    line.querySelector(".opens").ariaExpanded = String(this.opened.has(row));
    this.follow();
  }

  reveal(row) {
    const block = this.blocks[Math.floor(this.shown.indexOf(row) / BLOCK_ROWS)];
    this.arrange(new Set([...this.filled, block]));
    const line = [...block.element.rows].find((each) => each.data === row);
    if (!this.opened.has(row)) this.toggle(line);
    line.scrollIntoView({ block: "center" });
    line.querySelector(".opens").focus({ preventScroll: true });
  }

  tick(rows, on) {
    for (const row of rows) this.ticked[on ? "add" : "delete"](row);
    this.showTicks();
  }

  showTicks() {
    for (const box of this.element.querySelectorAll("td.tick input")) box.checked = this.ticked.has(box.closest("tr").data);
    const count = this.shown.filter((row) => this.ticked.has(row)).length;
    this.tickAll.checked = count > 0 && count === this.shown.length;
    this.tickAll.indeterminate = count > 0 && count < this.shown.length;
    this.onChange();
  }

  // The ticked rows, else those that the filter leaves.
  chosen() {
    return (this.ticked.size ? [...this.ticked] : this.shown).map((row) => row.index);
  }
}
