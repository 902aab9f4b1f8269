// Every capped index and portfolio, worst first, and the alerts.

import { find, get, list, named } from "../api.js";
import { html } from "../dom.js";
import { groupsPanel } from "../parts/groups.js";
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
import { alertFeed, gauge, headroom, measured, statusPill } from "../parts/limits.js";
import { indexLink } from "../route.js";
import { BLANK, METHODS, counted, number } from "../words.js";

const FIELDS = [
  [
    "Index",
    (row) => [
      indexLink(row.index),
      html("p.soft", joined([METHODS[row.method ?? "portfolio"], row.rule])),
    ],
    "who",
  ],
  ["Status", (row) => statusPill(row.status), "state"],
  ["Single limit", (row) => row.limits[0] && gauge(row.limits[0], 0), "meter"],
  ["Combined limit", (row) => row.limits[1] && gauge(row.limits[1], 1), "meter"],
  ["Headroom", (row) => [html("strong", headroom(row)), html("p.soft", measured(row))], "room"],
];

async function closest(name, query) {
  const index = await find(named("indexes", name));
  return index && groupsPanel(`Largest groups of ${name}`, index, growing(query, "groups", 12));
}

export async function limitsPage({ query }) {
  const [rowCount, alertCount] = [growing(query, "rows", 100), growing(query, "alerts", 12)];
  const [status, indexes, alerts] = await Promise.all([
    get("status"),
    list("indexes", { has_rule: true, limit: rowCount.limit }),
    list("alerts", { limit: alertCount.limit }),
  ]);
  const open = Object.values(status.open_alerts);
  const [breached, warned] = ["breached", "warning"].map(
    (kind) => open.filter((alert) => alert === kind).length,
  );
  const watched = `${counted(indexes.rows.length, "index or portfolio", "indexes and portfolios")}${indexes.hasMore ? " shown" : ""}`;
  const content = [
    heading("Limits", null, watched),
    tiles(
      tile("Breached", number(breached), "Over a limit", breached > 0 && "breached"),
      tile("Warnings", number(warned), "A small rise would breach", warned > 0 && "warning"),
      tile(
        "Last close",
        status.last_close ?? BLANK,
        `${counted(status.waiting_count, "message")} waiting`,
      ),
      tile(
        "Dead letters",
        number(status.dead_letters),
        html("a", { href: "#/operations" }, "Inputs rejected"),
      ),
    ),
    columns(
      "major",
      [
        panel(
          "Concentration limits",
          { note: "Worst first", csv: ["indexes", { has_rule: true }] },
          indexes.rows.length
            ? html(
                "div.limits",
                table(FIELDS, indexes.rows, (row) => ({ "data-status": row.status })),
              )
            : empty(
                "Nothing is watched yet. Publish a capped index or a portfolio, with prices and a close.",
              ),
          rowCount.more(indexes.hasMore),
        ),
        indexes.rows.length > 0 && (await closest(indexes.rows[0].index, query)),
      ],
      panel(
        "Alerts",
        { note: "Newest first", csv: ["alerts"] },
        alertFeed(alerts.rows, { withIndex: true }),
        alertCount.more(alerts.hasMore),
      ),
    ),
  ];
  return { title: "Limits", content };
}
