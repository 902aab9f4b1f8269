// What the pages of indexes and of funds share: the list of them, and the parts about one.

import { find, getAll, list, named } from "../api.js";
import { html } from "../dom.js";
import { withLive } from "../live.js";
import { shortName } from "../names.js";
import { choose, indexLink, pastDay } from "../route.js";
import { BLANK, change, levelCurrency, number } from "../words.js";
import { growing, panel, tile } from "./layout.js";
import {
  alertFeed,
  gauge,
  headroom,
  isEasing,
  limitName,
  liveMark,
  measured,
  rise,
  urgency,
} from "./limits.js";
import { inOrder } from "./tables.js";

const MOST_IN_THE_PAST = 200;

/** Those for which `isWanted` holds, worst first: live, or as at the day that is shown. */
export async function standings(isWanted) {
  const present = (await getAll("indexes")).filter(isWanted);
  if (!pastDay()) return inOrder(present.map(withLive), urgency);
  const then = ({ index }) => find(named("indexes", index), { as_of: pastDay() });
  const found = await Promise.all(present.slice(0, MOST_IN_THE_PAST).map(then));
  return inOrder(found.filter(Boolean), urgency);
}

export const nameColumn = (title) => [
  title,
  (row) => [indexLink(row), html("p.soft", { title: row.name }, row.name)],
  "subject",
  (row) => row.index,
];

export const headroomColumn = [
  "Headroom",
  (row) => [html("strong", headroom(row)), html("p.soft", measured(row))],
  "room",
  urgency,
];

export function headroomTile(index) {
  const isAlarming = index.status === "breached" || index.status === "warning";
  const tone = isAlarming && index.status;
  if (index.status === "breached" && !isEasing(index))
    return tile("Headroom", "None", headroom(index), tone);
  const room = index.headroom;
  const words = room && `Breaches if ${shortName(room.group)} rises that much`;
  return tile("Headroom", room ? rise(room) : BLANK, words, tone);
}

export function limitsPanel(index) {
  if (!index.limits?.length) return null;
  const gauges = index.limits.map((limit, at) =>
    html("div", html("p.soft", limitName(limit, at)), gauge(limit, at)),
  );
  return panel("Limits", { note: measured(index) }, html("div.gauges", gauges));
}

/** Of one index, or of all. */
export async function alertsPanel(index, query, first) {
  const size = growing(query, "alerts", first);
  const filter = { index, until: pastDay() };
  const { rows, hasMore } = await list("alerts", { ...filter, limit: size.limit });
  if (!rows.length) return null;
  const feed = alertFeed(rows, { withIndex: !index });
  return panel(
    "Alerts",
    { note: "Newest first", csv: ["alerts", filter] },
    feed,
    size.more(hasMore),
  );
}

/** The list has no past, so there is nothing to download of one. */
export const listCsv = (filter) => !pastDay() && ["indexes", filter];

export function searchBox(query, label) {
  const text = query.get("search") ?? "";
  const oninput = ({ target }) => choose({ search: target.value });
  const attributes = { type: "search", value: text, maxlength: 200, placeholder: "Search by name" };
  return {
    text,
    box: html("input", { ...attributes, "aria-label": label, oninput }),
    finds: (row) =>
      `${row.index} ${row.name ?? ""}`.toLowerCase().includes(text.trim().toLowerCase()),
  };
}

export function levelTile(index, levels) {
  if (index.level == null) return null;
  if (index.tick)
    return tile(`Level, ${levelCurrency(index)}`, number(index.level, 2), [
      liveMark(),
      `, ${change(index.change)} since ${index.date}`,
    ]);
  const before = levels.findLast((close) => close.date < index.date);
  const move = before && `, ${change(index.level / before.level - 1)}`;
  return tile(
    `Level, ${levelCurrency(index)}`,
    number(index.level, 2),
    `Close of ${index.date}${move ?? ""}`,
  );
}
