// Pieces that the views share.

import { button, html } from "./dom.js";

const ACCESSION = /^(?:(?:sp|tr)\||UniRef\d+_)?([OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d(?:[A-Z][A-Z\d]{2}\d){1,2})(?:[-.]\d+)?(?:[|/]|$)/;

export function uniprotLink(id, label = "↗") {
  const accession = ACCESSION.exec(id)?.[1];
  const where = { href: `https://www.uniprot.org/uniprotkb/${accession}`, target: "_blank", rel: "noopener noreferrer" };
  return accession && html("a", { ...where, class: "out", "aria-label": `${accession} at UniProt`, title: "Open at UniProt" }, label);
}

// A row's id, which opens it, and its link out.
export const opener = (id) =>
  html("span", { class: "target" }, html("button", { type: "button", class: "opens", title: id }, html("span", {}, id)), uniprotLink(id));

// UniProt's tags after the name are reduced to the organism; an opened row shows the description whole.
export function description(text) {
  const [, name, organism] = /^(.*?) OS=(.*?)(?: [A-Z]{2}=.*)?$/.exec(text) ?? [null, text];
  return html("span", { title: text }, name, organism && html("i", { class: "quiet" }, ` ${organism}`));
}

export function downloadMenu(items) {
  const menu = html("details", { class: "menu" }, html("summary", { class: "opens" }, "Download"));
  const choices = items.filter(Boolean).map(([label, action]) =>
    button(label, () => {
      menu.open = false;
      menu.firstChild.focus();
      action();
    }),
  );
  menu.append(html("div", {}, choices));
  menu.addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    menu.open = false;
    menu.firstChild.focus();
  });
  menu.addEventListener("focusout", ({ relatedTarget }) => {
    if (!menu.contains(relatedTarget) && !menu.matches(":hover")) menu.open = false;
  });
  return menu;
}

export const toolbar = (table, ...controls) =>
  html("div", { class: "line toolbar" }, table.filter, table.count, html("span", { class: "grow" }), controls);
