// Where the companies of an index or a fund earn their revenue, beside where they are listed.

import { named } from "../api.js";
import { html } from "../dom.js";
import { choose, pastDay } from "../route.js";
import { change, percent, share } from "../words.js";
import { columns, joined, panel, switches } from "./layout.js";
import { placeTable, worldMap } from "./places.js";

const isWeighted = (exposure, query) => query.get("revenue") !== "summed" || !exposure.coverage;
const viewOf = (exposure, query) => (isWeighted(exposure, query) ? exposure.weighted : exposure);

function activeColumn(exposure, query, kind) {
  const active = ([place]) => exposure.active[kind][place] ?? 0;
  const field = ["Active", (row) => change(active(row), 1), "number", active];
  return exposure.active && isWeighted(exposure, query) ? [field] : [];
}

export async function geography({ exposure, countries, date }, query) {
  // Revenue leaves out a portfolio's cash, so the map beside it does too.
  const invested = Object.values(countries).reduce((sum, weight) => sum + weight, 0);
  if (!date || !invested) return null;
  const listed = Object.fromEntries(
    Object.entries(countries).map(([code, weight]) => [code, weight / invested]),
  );
  const revenue = ([code]) => exposure.weighted.countries[code] ?? 0;
  const earned = exposure ? [["Revenue", (row) => share(revenue(row)), "number", revenue]] : [];
  return columns(
    "even",
    exposure && (await revenuePanel(exposure, query)),
    panel(
      "Countries of listing",
      { note: `By weight, at the close of ${date}` },
      await worldMap(listed, "Index weight by country of listing"),
      placeTable("Country", listed, { query, name: "listings", first: 6 }, earned),
    ),
  );
}

async function revenuePanel(exposure, query) {
  const options = [
    [null, "By weight"],
    ["summed", "Summed"],
  ];
  const chosen = isWeighted(exposure, query) ? null : "summed";
  const controls =
    exposure.coverage > 0 && switches(options, chosen, (revenue) => choose({ revenue }));
  const atHome = exposure.home_country_weight;
  const note = `Close of ${exposure.date}`;
  const coverage = joined([
    `${percent(exposure.coverage, 0)} of weight has filed revenue`,
    atHome > 0 && `${percent(atHome, 0)} has no filing and is put at home`,
  ]);
  const { countries } = viewOf(exposure, query);
  const view = { query, name: "countries", first: 6 };
  return panel(
    "Revenue by country",
    { note, controls, csv: [named("revenue", exposure.index), { as_of: pastDay() }] },
    html("p.soft.caption", coverage),
    await worldMap(countries, "Revenue by country"),
    placeTable("Country", countries, view, activeColumn(exposure, query, "countries")),
  );
}

export function regionsPanel({ exposure }, query) {
  const regions = exposure ? viewOf(exposure, query).regions : {};
  if (!Object.keys(regions).length) return null;
  const view = { query, name: "regions", first: 10 };
  return panel(
    "Revenue by region",
    { note: `Close of ${exposure.date} · regions overlap` },
    placeTable("Region", regions, view, activeColumn(exposure, query, "regions")),
  );
}
