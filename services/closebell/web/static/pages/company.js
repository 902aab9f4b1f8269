// One company: where it earns its revenue, and how its filing became that.

import { find, get, named } from "../api.js";
import { html } from "../dom.js";
import {
  columns,
  empty,
  growing,
  heading,
  joined,
  panel,
  table,
  tile,
  tiles,
} from "../parts/layout.js";
import { placeTable, worldMap } from "../parts/places.js";
import { ratiosPanel } from "../parts/ratios.js";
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
const TREATMENTS = {
  used: "Used as filed",
  subtotal: "Subtotal, less its parts",
  implied: "Implied by the total",
  non_geographic: "Not a place: left out",
  unresolved: "Unknown label: left out",
};

export async function companyPage({ name, query }) {
  const [exposure, ratios] = await Promise.all([
    get(named("exposures", name)),
    find(named("ratios", name)),
  ]);
  const { countries, event_flag: flag, estimation_scores: scores } = exposure;
  const estimated = [
    [
      "Estimation score",
      ([place]) => (place === "OTHER" ? BLANK : percent(scores[place] ?? 0, 0)),
      "number",
    ],
  ];
  const home = exposure.country && country(exposure.country);
  const content = [
    heading(
      name,
      flag && flagPill(flag),
      home,
      exposure.date && `updated ${exposure.date}`,
      html("a", { href: "#/companies" }, "find another"),
    ),
    flag && html("p.callout", html("strong", `Event flag ${flag}. `), FLAGS[flag][1]),
    tiles(
      tile(
        "Domestic",
        share(exposure.domestic),
        home ? `Estimation score ${percent(scores.domestic ?? 0, 0)}` : "No home country is known",
      ),
      tile(
        "International",
        share(exposure.international),
        counted(
          Object.keys(countries).filter((code) => code !== "OTHER").length,
          "country",
          "countries",
        ),
      ),
      tile("Revenue", amount(exposure.revenue), exposure.revenue != null && exposure.currency),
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
        { csv: [named("exposures", name)] },
        await worldMap(countries, `Revenue of ${name} by country`),
        placeTable("Country", countries, growing(query, "countries", 8), estimated),
      ),
      panel(
        "Revenue by region",
        { note: "A score is the part of revenue that GDP had to split" },
        placeTable("Region", exposure.regions, growing(query, "regions", 20), estimated),
      ),
    ),
    filingPanel(exposure.segments),
    ratios?.company === name && ratiosPanel(ratios),
  ];
  return { title: name, content };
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
    segments.length
      ? table(fields, segments)
      : empty("There is no filing, so all revenue is put in the home country."),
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
