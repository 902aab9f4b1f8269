// Finds a company, and ranks companies by their exposure to a place.

import { get, list } from "../api.js";
import { html } from "../dom.js";
import { bar, empty, growing, heading, joined, panel, pill } from "../parts/layout.js";
import { searchBox } from "../parts/standings.js";
import { inOrder, ordering, table } from "../parts/tables.js";
import { address, choose } from "../route.js";
import { BLANK, FLAGS, capital, country, percent, share } from "../words.js";

const markets = (row) =>
  joined(
    Object.entries(row.largest_countries).map(
      ([code, value]) => `${country(code)} ${share(value)}`,
    ),
  );
const estimated = (row) =>
  row.basis === "home_country" ? "No filing" : percent(row.estimation_score, 0);
/** A phone has no room for the column that says so. */
const domestic = (row) => [
  row.basis === "home_country" && html("span.soft.narrow-only", "No filing · "),
  share(row.domestic),
];
const company = ({ company: id, name }) =>
  html(
    "a.party.name",
    { href: address("companies", id), title: name },
    html("bdi", name ?? id),
    name && name !== id && html("bdi.code", id),
  );

/** The service sorts these, so each key is the name of a field. */
const fields = (place, rows) => [
  ["Company", company, "who long", "name"],
  ...(place
    ? [
        ["Exposure", (row) => html("strong", share(row.exposure)), "number", "exposure"],
        [html("span.unseen", "Bar"), (row) => bar(row.exposure), "gap optional"],
        ["Estimated", estimated, "number", "estimation_score"],
      ]
    : []),
  ["Home", (row) => (row.country ? country(row.country) : BLANK), "optional", "country"],
  ["Domestic", domestic, place ? "number optional" : "number", "domestic"],
  !place && ["Largest markets", markets, "label optional"],
  ["Period end", (row) => row.period_end ?? "No filing", "optional", "period_end"],
  ["Basis", (row) => capital(row.basis), "optional", "basis"],
  rows.some((row) => row.event_flag) && [
    "Event flag",
    (row) => (row.event_flag ? flagPill(row.event_flag) : BLANK),
    "optional",
    "event_flag",
  ],
];

export const flagPill = (flag) => pill("info", `${flag} · ${FLAGS[flag][0]}`);

export async function companiesPage({ query }) {
  const search = searchBox(query, "Search companies");
  const [size, order, place] = [
    growing(query, "rows", 50),
    ordering(query, "rows"),
    query.get("place"),
  ];
  const least = Math.min(Math.max(Number(query.get("least")) || 0, 0), 100);
  const key = fields(place, [{ event_flag: 1 }]).find((field) => field?.[0] === order.title)?.[3];
  const sort = key && `${order.isDescending ? "-" : ""}${key}`;
  const filter = {
    search: search.text,
    has_filing: query.has("filed") || null,
    place,
    minimum: place && least ? least / 100 : null,
    sort,
  };
  const [{ rows, hasMore }, places] = await Promise.all([
    list("exposures", { ...filter, limit: size.limit }),
    get("places"),
  ]);
  const nothing =
    search.text || place || query.has("filed")
      ? "No company matches."
      : "None yet. Publish a filing or a security.";
  const note =
    place &&
    "Estimated is the part of revenue that GDP had to split. With no filing, all is at home";
  const content = [
    heading("Companies", null, "Where each earns its revenue"),
    panel(
      "Exposures",
      { note, csv: ["exposures", filter] },
      html(
        "div.filters",
        search.box,
        placePicker(places, place),
        place && leastField(query),
        filedField(query),
      ),
      rows.length ? table(fields(place, rows), rows, { order }) : empty(nothing),
      size.more(hasMore),
    ),
  ];
  return { title: "Companies", content };
}

function placePicker(places, chosen) {
  const option = ([value, words]) =>
    html("option", { value, selected: value === (chosen ?? "") }, words);
  const group = (label, kind, name) => {
    const named = places
      .filter((each) => each.kind === kind)
      .map(({ place }) => [place, name(place)]);
    return html("optgroup", { label }, inOrder(named, ([, words]) => words).map(option));
  };
  return html(
    "label.line",
    "Rank by exposure to",
    html(
      "select",
      { onchange: ({ target }) => choose({ place: target.value, "rows-by": null }) },
      [
        ["", "No place"],
        ["domestic", "Its home country"],
        ["international", "All other countries"],
      ].map(option),
      group("Regions", "region", String),
      group("Countries", "country", country),
    ),
  );
}

function leastField(query) {
  const oninput = ({ target }) => choose({ least: target.value });
  const field = html("input.short", {
    type: "number",
    min: 0,
    max: 100,
    value: query.get("least"),
    oninput,
  });
  return html("label.line", "At least", field, "%");
}

function filedField(query) {
  const onchange = ({ target }) => choose({ filed: target.checked && "yes" });
  const box = html("input", { type: "checkbox", checked: query.has("filed"), onchange });
  return html("label.line", box, "Only those with a filing");
}
