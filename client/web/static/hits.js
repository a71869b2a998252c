// One query's hits: the overview, the logo, the table, and searching again.

import { alignmentView } from "./alignment.js";
import { call } from "./api.js";
import { button, counted, html, number, sentence } from "./dom.js";
import { coverageBar, formatEvalue, overview } from "./overview.js";
import { description, downloadMenu, opener, toolbar, uniprotLink } from "./parts.js";
import { Table } from "./table.js";

const SIGNIFICANT = 1e-3;

function columns(length, hasEvalues) {
  const percent = (value) => `${Math.round(value)}%`;
  const covered = (hit) => [coverageBar(hit, length), html("span", {}, percent(hit.coverage))];
  return [
    { label: "Hit", style: "id", key: (hit) => hit.target, cell: (hit) => opener(hit.target) },
    { label: "Description", style: "text from-narrow", key: (hit) => hit.description, cell: (hit) => description(hit.description) },
    { label: "E-value", style: "figure", key: (hit) => hit.index, cell: (hit) => formatEvalue(hit.evalue) },
    { label: hasEvalues ? "Bits" : "Z-score", style: "figure short from-wide", descending: true, key: (hit) => hit.score, cell: (hit) => hit.score.toFixed(1) },
    { label: "Identity", style: "figure from-narrow", descending: true, key: (hit) => hit.identity, cell: (hit) => percent(hit.identity) },
    { label: "Query covered", style: "figure drawn from-wide", descending: true, key: (hit) => hit.coverage, cell: covered },
  ];
}

function hitDetail(path, hit, page) {
  const actions = [button("Entry", () => page.findEntries(hit.target), { class: "link" }), button("Neighbours", () => page.neighbours(hit.target), { class: "link" })];
  const about = html("p", { class: "line" }, html("span", { class: "grow" }, html("strong", {}, hit.target), ` ${hit.description} (${counted(hit.length, "residue")})`), actions, uniprotLink(hit.target, "UniProt ↗"));
  const box = html("div", {}, about);
  call(`${path}/hits/${hit.index}`).then(
    (pairs) => box.append(...pairs.map((pair) => alignmentView(pair, box.clientWidth))),
    (error) => box.append(html("p", { class: "error" }, sentence(error.message))),
  );
  return box;
}

function logo(path, result) {
  const picture = html("div", { class: "quiet", tabindex: 0 }, "Drawing the logo…");
  call(`${path}/logo`).then(
    ({ svg, positions }) => {
      // As an image, nothing inside it can run.
      const src = URL.createObjectURL(new Blob([svg], { type: "image/svg+xml" }));
      const image = html("img", { src, alt: `Sequence logo of ${result.query}`, onload: () => URL.revokeObjectURL(src) });
      const cut = `The first ${positions} positions; pclient plot logo draws the rest.`;
      picture.replaceChildren(image, result.length > positions ? html("p", {}, cut) : "");
    },
    (error) => picture.replaceChildren(sentence(error.message)),
  );
  return html("details", { class: "logo", open: true }, html("summary", { class: "opens" }, "Logo of the profile"), picture);
}

function heading(result, job, page) {
  const isProfile = ["alignment", "profile"].includes(job.kind) || result.iterations > 1;
  const found = result.hits.length + result.omitted;
  const best = result.omitted ? `The best ${number(result.hits.length)} of ` : "";
  const facts = [
    best + counted(found, job.action === "neighbours" ? "neighbour" : "hit"),
    ` in ${job.database}`,
    ` · query of ${counted(result.length, isProfile ? "position" : "residue")} · mode ${result.mode}`,
    result.iterations > 1 && ` · ${result.iterations} rounds`,
  ];
  const all = result.omitted > 0 && job.action === "search" && [" · ", button(`show all ${number(found)}`, page.showAll, { class: "link" })];
  const summary = html("p", { class: "quiet" }, html("strong", {}, facts[0]), facts.slice(1), all);
  const title = html("h2", {}, result.query, " ", html("span", { class: "quiet" }, description(result.description)));
  return [isProfile, [title, summary, ...result.notes.map((note) => html("p", { class: "note" }, sentence(note)))]];
}

export function hitsView(result, job, query, page) {
  const path = `results/${job.id}/queries/${query}`;
  const [isProfile, top] = heading(result, job, page);
  if (isProfile) top.push(logo(path, result));
  if (!result.hits.length) {
    return [...top, html("p", { class: "nothing" }, "No hits. A higher E-value or the exhaustive mode, under Options, may find some.")];
  }
  const hits = result.hits.map(([target, description, length, evalue, score, identity, coverage, spans]) => ({ target, description, length, evalue, score, identity, coverage, spans }));
  const figure = html("figure", { class: "overview" });
  const again = button("", () => page.searchAgain(query, table.chosen()), { class: "primary", title: "Builds a profile from the query and the ticked hits" });
  let drawn;
  const table = new Table({
    caption: "Hits",
    columns: columns(result.length, hits[0].evalue !== null),
    sortedBy: 2,
    tickable: true,
    name: (hit) => hit.target,
    words: (hit) => `${hit.target} ${hit.description}`,
    detail: (hit) => hitDetail(path, hit, page),
    onChange() {
      again.disabled = !table.ticked.size;
      again.textContent = `Search again with ${table.ticked.size ? counted(table.ticked.size, "hit") : "ticked hits"}`;
      if (drawn !== table.filter.value) figure.replaceChildren(...overview(table.shown, result.length, (hit) => table.reveal(hit)));
      drawn = table.filter.value;
    },
  });
  table.add(hits);
  const isSignificant = (hit) => hit.evalue !== null && hit.evalue <= SIGNIFICANT;
  const tickBest = button("Tick E ≤ 0.001", () => table.tick(table.shown.filter(isSignificant), true), { disabled: !hits.some(isSignificant) });
  const saving = (format) => () => page.download({ format, query, rows: table.chosen() });
  const menu = downloadMenu([
    ["Table for a spreadsheet (CSV)", saving("csv")],
    ["Table as BLAST writes it (TSV)", saving("tsv")],
    job.total > 1 && ["Table of every query (CSV)", () => page.download({ format: "csv" })],
    ["Sequences (FASTA)", saving("fasta")],
    ["Alignment (A3M)", saving("a3m")],
    ["Alignment (Stockholm)", saving("stockholm")],
    ["Pairwise alignments (text)", saving("pairwise")],
    ["Profile of the hits", saving("profile")],
    isProfile && ["Profile of the query", saving("query-profile")],
  ]);
  return [...top, figure, toolbar(table, tickBest, again, menu), table.element];
}
