// The answers that are one growing list: a look-up's matches, and entries. Each view gives its elements and `add(parts)`.

import { button, counted, html, number } from "./dom.js";
import { description, downloadMenu, opener, toolbar, uniprotLink } from "./parts.js";
import { Table } from "./table.js";

export function matchesView(job, page) {
  const target = (row) =>
    row.target
      ? html("span", { class: "target" }, button(html("span", {}, row.target), () => page.findEntries(row.target), { class: "link" }), uniprotLink(row.target))
      : html("span", { class: "quiet" }, "no match");
  const table = new Table({
    caption: "Matches",
    words: (row) => `${row.peptide} ${row.target || "no match"} ${row.residues}`,
    columns: [
      { label: "Peptide", style: "text letters", key: (row) => row.peptide, cell: (row) => row.peptide },
      { label: "Protein", style: "text", key: (row) => row.target, cell: target },
      { label: "Position", style: "figure range", key: (row) => row.start, cell: (row) => row.target && `${row.start}–${row.end}` },
      { label: "Matched residues", style: "text letters from-narrow", key: (row) => row.residues, cell: (row) => row.residues },
      { label: "Mismatches", style: "figure range from-wide", key: (row) => row.mismatches, cell: (row) => row.target && row.mismatches },
    ],
  });
  const facts = html("p", { class: "quiet" });
  const menu = downloadMenu(["csv", "tsv"].map((format) => [`Table (${format.toUpperCase()})`, () => page.download({ format })]));
  return {
    elements: [html("h2", {}, job.summary), facts, toolbar(table, menu), table.element],
    add(parts) {
      const rows = parts.flatMap(({ peptide, matches }) =>
        (matches.length ? matches : [["", 0, 0, "", 0]]).map(([target, start, end, residues, mismatches]) => ({ peptide, target, start, end, residues, mismatches })),
      );
      table.add(rows);
      const unmatched = table.rows.filter((row) => !row.target).length;
      const found = html("strong", {}, counted(table.rows.length - unmatched, "match", "matches"));
      facts.replaceChildren(found, ` in ${job.database}`, unmatched ? ` · ${number(unmatched)} with no match` : "");
    },
  };
}

function entryDetail(entry, page) {
  const fasta = `>${entry.id} ${entry.description}\n${entry.residues.match(/.{1,60}/g).join("\n")}\n`;
  const actions = [button("Neighbours", () => page.neighbours(entry.id)), button("Search with this sequence", () => page.searchWith(fasta))];
  return html(
    "div",
    {},
    html("p", {}, html("strong", {}, entry.id), ` ${entry.description}`),
    html("p", { class: "sequence" }, entry.residues.match(/.{1,10}/g).join(" ")),
    html("p", { class: "line" }, actions, uniprotLink(entry.id, "UniProt ↗")),
  );
}

export function entriesView(job, page) {
  const table = new Table({
    caption: "Entries",
    tickable: true,
    name: (entry) => entry.id,
    words: (entry) => `${entry.id} ${entry.description}`,
    detail: (entry) => entryDetail(entry, page),
    columns: [
      { label: "Entry", style: "id", key: (entry) => entry.id, cell: (entry) => opener(entry.id) },
      { label: "Description", style: "text from-narrow", key: (entry) => entry.description, cell: (entry) => description(entry.description) },
      { label: "Length", style: "figure", key: (entry) => entry.residues.length, cell: (entry) => number(entry.residues.length) },
    ],
  });
  const title = html("h2");
  const list = html("div", {}, toolbar(table, downloadMenu([["Sequences (FASTA)", () => page.download({ format: "fasta", rows: table.chosen() })]])), table.element);
  return {
    elements: [title, list],
    add(parts) {
      table.add(parts);
      list.hidden = !table.rows.length;
      title.textContent = table.rows.length ? `${counted(table.rows.length, "entry", "entries")} in ${job.database}` : `No entry in ${job.database} has that id, or all of those words`;
      if (table.rows.length === 1) table.reveal(table.rows[0]);
    },
  };
}
