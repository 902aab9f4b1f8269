// Every capped index and fund, worst first, and the alerts.

import { find, named } from "../api.js";
import { html } from "../dom.js";
import { heldSuspectsPanel, pendingPanel } from "../parts/corrections.js";
import { groupsPanel } from "../parts/groups.js";
import { columns, empty, heading, panel, tile, tiles } from "../parts/layout.js";
import { gauge, standingPill, urgency } from "../parts/limits.js";
import { alertsPanel, headroomColumn, listCsv, nameColumn, standings } from "../parts/standings.js";
import { sortable } from "../parts/tables.js";
import { choose, pastDay } from "../route.js";
import { BLANK, counted, number, ruleName } from "../words.js";

const limitColumn = (title, at) => [
  title,
  (row) => (row.limits?.[at] ? gauge(row.limits[at], at) : html("span.soft.optional", BLANK)),
  at ? "meter" : "meter single",
  (row) => row.limits?.[at] && -row.limits[at].value / row.limits[at].threshold,
];
const FIELDS = [
  nameColumn("Index or fund"),
  ["Status", (row) => [standingPill(row), html("p.soft", ruleName(row.rule))], "state", urgency],
  limitColumn("Single limit", 0),
  limitColumn("Combined limit", 1),
  headroomColumn,
];

async function largestGroups(rows, query) {
  const name = (rows.find((row) => row.index === query.get("index")) ?? rows[0]).index;
  const index = await find(named("indexes", name), { as_of: pastDay() });
  const view = { query, name: "groups", first: 12 };
  return index && groupsPanel(`Largest groups of ${name}`, index, view);
}

export async function limitsPage({ query, status }) {
  const rows = await standings((row) => row.rule);
  const [breached, warned] = ["breached", "warning"].map(
    (kind) => rows.filter((row) => row.status === kind).length,
  );
  const attributes = (row) => ({
    "data-status": row.status,
    onclick: ({ target }) => target.closest("a") || choose({ index: row.index }),
  });
  const content = [
    heading("Limits", null, counted(rows.length, "index or fund", "indexes and funds")),
    tiles(
      tile("Breached", number(breached), "Over a limit", breached > 0 && "breached"),
      tile(
        "Warnings",
        number(warned),
        "Near a limit, or not fully checked",
        warned > 0 && "warning",
      ),
      !pastDay() && [
        tile(
          "Last close",
          status.last_close ?? BLANK,
          `${counted(status.waiting_count + status.waiting_report_count, "message")} waiting`,
        ),
        tile(
          "Dead letters",
          number(status.dead_letters),
          html("a", { href: "#/operations" }, "Inputs rejected"),
        ),
      ],
    ),
    columns("even", await heldSuspectsPanel(status, query), pendingPanel(status)),
    columns(
      "major",
      [
        panel(
          "Concentration limits",
          { note: "Worst first. Choose a row to see its groups", csv: listCsv({ has_rule: true }) },
          rows.length
            ? html(
                "div.limits",
                sortable(FIELDS, rows, { query, name: "rows", first: 50, attributes }),
              )
            : empty([
                "Nothing is watched yet. Publish a capped index, or ",
                html("a", { href: "#/funds" }, "add a fund"),
                ".",
              ]),
        ),
        rows.length > 0 && (await largestGroups(rows, query)),
      ],
      await alertsPanel(null, query, 10),
    ),
  ];
  return { title: "Limits", content };
}
