// Hits drawn along the query, coloured by E-value.

import { html, number, svg } from "./dom.js";

const BANDS = [
  [1e-50, "≤ 1e-50"],
  [1e-20, "≤ 1e-20"],
  [1e-10, "≤ 1e-10"],
  [1e-3, "≤ 0.001"],
  [Infinity, "not significant"],
];
const MOST_BARS = 24;
const AXIS_PIXELS = 24;

export function formatEvalue(value) {
  if (value === null) return "–";
  if (value === 0) return "0";
  return value < 0.001 ? value.toExponential(1) : String(Number(value.toPrecision(2)));
}

const band = (hit) => `band${BANDS.findIndex(([limit]) => (hit.evalue ?? Infinity) <= limit)}`;

// Percentages let a drawing follow the width of the page with no redrawing.
function bars(hit, length, y, height) {
  return hit.spans.map(([start, end]) =>
    svg("rect", { x: `${(100 * (start - 1)) / length}%`, width: `${(100 * (end - start + 1)) / length}%`, y, height, class: band(hit) }),
  );
}

// A background, as a drawing in every row would slow scrolling.
export function coverageBar(hit, length) {
  const bar = html("span", { class: `coverage ${band(hit)}` });
  const layer = ([start, end]) =>
    `linear-gradient(90deg, transparent ${(100 * (start - 1)) / length}%, var(--band) 0 ${(100 * end) / length}%, transparent 0)`;
  bar.style.backgroundImage = hit.spans.map(layer).join();
  return bar;
}

function axis(length) {
  const rough = length / 6;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(1, [1, 2, 5, 10].find((factor) => factor * power >= rough) * power);
  const label = (position, x, anchor) => svg("text", { x, y: 11, "text-anchor": anchor }, number(position));
  const marks = [svg("rect", { y: 16, width: "100%", height: 3, class: "axis" }), label(1, 0, "start"), label(length, "100%", "end")];
  for (let position = step; position < length - step / 2; position += step) {
    const x = `${(100 * (position - 0.5)) / length}%`;
    if (position > 1) marks.push(label(position, x, "middle"), svg("rect", { x, y: 13, width: 1, height: 4, class: "axis" }));
  }
  return marks;
}

// With more hits than bars, they are taken evenly from the best to the worst, so that the whole range shows.
export function overview(hits, length, onPick) {
  const ranked = [...hits].sort((a, b) => a.index - b.index);
  const count = Math.min(ranked.length, MOST_BARS);
  const pitch = count > 12 ? 5 : 8;
  const lines = Array.from({ length: count }, (_, place) => {
    const hit = ranked[Math.round((place * (ranked.length - 1)) / Math.max(1, count - 1))];
    const tip = svg("title", {}, `${hit.target} ${hit.description}\nE-value ${formatEvalue(hit.evalue)}`);
    return svg("g", { onclick: () => onPick(hit) }, tip, bars(hit, length, AXIS_PIXELS + place * pitch, pitch * 0.6));
  });
  const what = count < ranked.length ? `${count} of ${number(ranked.length)} hits along the query, best to worst` : "Hits along the query";
  const keys = BANDS.map(([, label], place) => html("span", { class: `key band${place}` }, label));
  return [
    svg("svg", { width: "100%", height: AXIS_PIXELS + count * pitch, role: "img", "aria-label": what }, axis(length), lines),
    html("figcaption", { class: "line quiet" }, what, html("span", { class: "grow" }), "E-value", keys),
  ];
}
