// Finds a company.

import { list } from "../api.js";
import { html } from "../dom.js";
import { empty, growing, heading, joined, panel, pill, table } from "../parts/layout.js";
import { choose, companyLink } from "../route.js";
import { BLANK, FLAGS, capital, country, share } from "../words.js";

const FIELDS = [
  ["Company", (row) => companyLink(row.company)],
  ["Home", (row) => (row.country ? country(row.country) : BLANK), "optional"],
  ["Domestic", (row) => share(row.domestic), "number"],
  [
    "Largest markets",
    (row) =>
      joined(
        Object.entries(row.largest_countries).map(
          ([code, value]) => `${country(code)} ${share(value)}`,
        ),
      ),
    "optional",
  ],
  ["Period end", (row) => row.period_end ?? "No filing", "optional"],
  ["Basis", (row) => capital(row.basis), "optional"],
  ["Event flag", (row) => (row.event_flag ? flagPill(row.event_flag) : BLANK)],
];

export const flagPill = (flag) => pill("info", `${flag} · ${FLAGS[flag][0]}`);

export async function companiesPage({ query }) {
  const search = query.get("search") ?? "";
  const size = growing(query, "rows", 50);
  const { rows, hasMore } = await list("exposures", { search, limit: size.limit });
  const box = html("input", {
    type: "search",
    value: search,
    maxlength: 200,
    placeholder: "Search",
    "aria-label": "Search companies",
    oninput: (event) => choose({ search: event.target.value }),
  });
  const nothing = search
    ? `No company's name starts with "${search}".`
    : "None yet. Publish a filing or a security.";
  const content = [
    heading("Companies", null, "Where each earns its revenue"),
    panel(
      "Exposures",
      { controls: box, csv: ["exposures", { search }] },
      rows.length ? table(FIELDS, rows) : empty(nothing),
      size.more(hasMore),
    ),
  ];
  return { title: "Companies", content };
}
