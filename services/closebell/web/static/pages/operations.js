// How the service is doing, what it waits for and what it rejected.

import { list } from "../api.js";
import { html } from "../dom.js";
import { eventForm } from "../forms/event.js";
import { nameOf, who } from "../names.js";
import { pendingPanel, restatementsPanel, suspectsPanel } from "../parts/corrections.js";
import { columns, growing, heading, panel, pill, tile, tiles } from "../parts/layout.js";
import { column, sortable } from "../parts/tables.js";
import { BLANK, capital, counted, number } from "../words.js";

const PAYLOAD_CHARACTERS = 2000;
const WAITING = [
  column("Type", "type", capital),
  [
    "Subject",
    (each) => (each.subject ? who(each.subject) : BLANK),
    "who",
    (each) => nameOf(each.subject),
  ],
  column("Id", "id", (id) => id ?? BLANK, "clipped optional"),
  column("Date", "date", (date) => date ?? BLANK),
  ["Waits for", (each) => capital(each.waits_for), "prose optional"],
];

const waitingCount = (status) => status.waiting_count + status.waiting_report_count;

const asWaiting = (report) => ({
  type: "financials",
  subject: report.company,
  date: report.period_end,
  waits_for: `a close on or after ${report.due}`,
});

export async function operationsPage({ query, status }) {
  const [noticeCount, letterCount] = [
    growing(query, "announcements", 8),
    growing(query, "letters", 8),
  ];
  const [notices, letters, suspects, restatements] = await Promise.all([
    list("announcements", { is_suspect: false, limit: noticeCount.limit }),
    list("dead-letters", { limit: letterCount.limit }),
    suspectsPanel(status, query),
    restatementsPanel(null, query),
  ]);
  const waiting = [...status.waiting, ...status.waiting_reports.map(asWaiting)];
  const isCut = waitingCount(status) > waiting.length;
  const content = [
    heading(
      "Operations",
      null,
      html("a", { href: "openapi.json" }, "OpenAPI document"),
      html("a", { href: "metrics" }, "metrics"),
    ),
    summary(status),
    columns(
      "even",
      [
        panel("Publish a corporate event", {}, await eventForm(letters.rows)),
        waiting.length > 0 &&
          panel(
            "Waiting",
            { note: isCut && `The first ${waiting.length} of ${number(waitingCount(status))}` },
            sortable(WAITING, waiting, { query, name: "waiting", first: 10 }),
          ),
        letters.rows.length > 0 &&
          panel(
            "Dead letters",
            { note: "Rejected, and changed nothing", csv: ["dead-letters"] },
            html("ol.feed", letters.rows.map(deadLetter)),
            letterCount.more(letters.hasMore),
          ),
      ],
      [
        suspects,
        pendingPanel(status),
        restatements,
        notices.rows.length > 0 &&
          panel(
            "Announcements",
            { csv: ["announcements"] },
            html("ol.feed", notices.rows.map(announcement)),
            noticeCount.more(notices.hasMore),
          ),
      ],
    ),
  ];
  return { title: "Operations", content };
}

function summary(status) {
  const lags = { Intake: status.input_lag, engine: status.journal_lag, cache: status.cache_lag };
  const total = Object.values(lags).reduce((sum, lag) => sum + lag);
  const stages = Object.entries(lags)
    .map(([stage, lag]) => `${stage} ${number(lag)}`)
    .join(", ");
  const took = status.close_seconds != null && `Took ${number(status.close_seconds * 1000)} ms`;
  return tiles(
    tile("Last close", status.last_close ?? BLANK, took),
    tile(
      "Lag",
      total ? counted(total, "record") : "None",
      status.held_up_by.length
        ? `Held up by an open transaction on ${status.held_up_by.join(", ")}`
        : stages,
      status.state === "behind" && "warning",
    ),
    tile("Waiting", number(waitingCount(status)), "Messages for a later day"),
    tile(
      "Corrections",
      number(status.pending_corrections),
      "Pending a restatement",
      status.pending_corrections > 0 && "warning",
    ),
    tile("Unknown securities", number(status.unknown_securities), "Priced, but not defined"),
    tile("Dead letters", number(status.dead_letters), "Inputs ever rejected"),
  );
}

function announcement({ kind, subject, date, text }) {
  const top = html(
    "div.line",
    pill("info", capital(kind)),
    html("strong", who(subject)),
    html("span.when", date),
  );
  return html("li", top, html("p.soft", text));
}

function deadLetter({ id, date, error, source, payload }) {
  const place = source.topic
    ? `${source.topic}, partition ${source.partition}, offset ${source.offset}`
    : `${source.file}, line ${source.line}`;
  const shown =
    payload.length > PAYLOAD_CHARACTERS ? `${payload.slice(0, PAYLOAD_CHARACTERS)}…` : payload;
  return html(
    "li",
    { "data-key": id },
    html("div.line", html("p.cause", error), html("span.when", date)),
    html("details", html("summary.soft", place), html("pre", shown)),
  );
}
