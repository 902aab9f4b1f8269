// One company: where it earns its revenue, and how its filing became that.

import { find, get, named } from "../api.js";
import { html } from "../dom.js";
import { callout, columns, heading, joined, panel, tile, tiles } from "../parts/layout.js";
import { placeTable, worldMap } from "../parts/places.js";
import { ratiosPanel } from "../parts/ratios.js";
import { table } from "../parts/tables.js";
import { pastDay } from "../route.js";
import {
  BLANK,
  FLAGS,
  amount,
  capital,
  counted,
  country,
  largestFirst,
  percent,
  share,
} from "../words.js";
import { flagPill } from "./companies.js";

const COUNTRIES_IN_VIEW = 4;
const IDENTIFIERS_IN_VIEW = 6;
const TREATMENTS = {
  used: "Used as filed",
  subtotal: "Subtotal, less its parts",
  implied: "Implied by the total",
  non_geographic: "Not a place: left out",
  unresolved: "Unknown label: left out",
};

export async function companyPage({ name, query }) {
  const source = [named("exposures", name), { as_of: pastDay() }];
  const [exposure, ratios] = await Promise.all([
    get(...source),
    pastDay() ? null : find(named("ratios", name)),
  ]);
  const { countries, event_flag: flag, estimation_scores: scores } = exposure;
  const estimated = [
    [
      "Estimation score",
      ([place]) => (place === "OTHER" || !hasFiling ? BLANK : percent(scores[place] ?? 0, 0)),
      "number",
      ([place]) => scores[place] ?? 0,
    ],
  ];
  const identifiers = [...new Set([name, ...Object.keys(exposure.security_names ?? {})])];
  const hasFiling = exposure.basis !== "home_country";
  const home = exposure.country && country(exposure.country);
  const content = [
    heading(
      exposure.name ?? name,
      flag && flagPill(flag),
      exposure.name && identifiers.slice(0, IDENTIFIERS_IN_VIEW).join(", "),
      home,
      exposure.date && `updated ${exposure.date}`,
      html("a", { href: "#/companies" }, "find another"),
    ),
    flag && callout("info", `Event flag ${flag}.`, FLAGS[flag][1]),
    !hasFiling &&
      callout(
        "info",
        "No filing.",
        "Until one is published, all revenue is put in the home country.",
      ),
    tiles(
      tile(
        "Domestic",
        share(exposure.domestic),
        !hasFiling
          ? "Assumed"
          : home
            ? `Estimation score ${percent(scores.domestic ?? 0, 0)}`
            : "No home country is known",
      ),
      tile(
        "International",
        share(exposure.international),
        counted(
          Object.keys(countries).filter((code) => code !== "OTHER" && code !== exposure.country)
            .length,
          "country",
          "countries",
        ),
      ),
      exposure.revenue != null && tile("Revenue", amount(exposure.revenue), exposure.currency),
      tile(
        "Period end",
        exposure.period_end ?? "No filing",
        `Basis: ${capital(exposure.basis).toLowerCase()}`,
      ),
    ),
    columns(
      "even",
      panel(
        "Revenue by country",
        { csv: source },
        await worldMap(countries, `Revenue of ${name} by country`),
        placeTable("Country", countries, { query, name: "countries", first: 8 }, estimated),
      ),
      panel(
        "Revenue by region",
        { note: "A score is the part of revenue that GDP had to split" },
        placeTable("Region", exposure.regions, { query, name: "regions", first: 20 }, estimated),
      ),
    ),
    hasFiling && filingPanel(exposure.segments),
    ratios?.company === name && ratiosPanel(ratios),
  ];
  return { title: exposure.name ?? name, content };
}

function filingPanel(segments) {
  const business = [["Business line", (line) => line.business_line ?? BLANK, "label"]];
  const fields = [
    ...(segments.some((line) => line.business_line) ? business : []),
    ["Line as filed", (line) => html("strong", line.name), "label"],
    ["Figure", (line) => amount(line.revenue), "number optional"],
    ["Share", (line) => share(line.share), "number"],
    ["Read as", (line) => line.standard ?? BLANK, "optional"],
    ["Treatment", (line) => TREATMENTS[line.treatment] ?? capital(line.treatment), "optional"],
    ["Became", became, "prose"],
  ];
  return panel(
    "From the filing to countries",
    { note: "Smallest places first; a line with several is split by GDP" },
    table(fields, segments),
  );
}

function became({ countries, treatment }) {
  const parts = largestFirst(countries).map(
    ([code, fraction]) => `${country(code)} ${share(fraction)}`,
  );
  if (parts.length <= COUNTRIES_IN_VIEW)
    return parts.length ? joined(parts) : `Nothing (${capital(treatment).toLowerCase()})`;
  const rest = parts.splice(COUNTRIES_IN_VIEW - 1);
  return html(
    "details",
    html("summary", joined([...parts, `${rest.length} more`])),
    html("p.soft", joined(rest)),
  );
}
