// How the service is doing, what it waits for and what it rejected.

import { get, list } from "../api.js";
import { html } from "../dom.js";
import { eventForm } from "../parts/event-form.js";
import {
  columns,
  empty,
  growing,
  heading,
  panel,
  pill,
  table,
  tile,
  tiles,
} from "../parts/layout.js";
import { BLANK, capital, counted, number } from "../words.js";

const PAYLOAD_CHARACTERS = 2000;
const WAITING = [
  ["Type", (each) => capital(each.type)],
  ["Subject", (each) => each.subject || BLANK, "clipped"],
  ["Id", (each) => each.id ?? BLANK, "clipped optional"],
  ["Date", (each) => each.date ?? BLANK],
  ["Waits for", (each) => capital(each.waits_for), "prose"],
];

export async function operationsPage({ query }) {
  const [noticeCount, letterCount] = [
    growing(query, "announcements", 8),
    growing(query, "letters", 8),
  ];
  const [status, notices, letters] = await Promise.all([
    get("status"),
    list("announcements", { limit: noticeCount.limit }),
    list("dead-letters", { limit: letterCount.limit }),
  ]);
  const isCut = status.waiting_count > status.waiting.length;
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
        panel(
          "Waiting",
          {
            note: isCut && `The first ${status.waiting.length} of ${number(status.waiting_count)}`,
          },
          status.waiting.length ? table(WAITING, status.waiting) : empty("Nothing is waiting."),
        ),
      ],
      [
        panel(
          "Dead letters",
          { note: "Rejected, and changed nothing", csv: ["dead-letters"] },
          feed(letters.rows, deadLetter, "Nothing was rejected."),
          letterCount.more(letters.hasMore),
        ),
        panel(
          "Announcements",
          { csv: ["announcements"] },
          feed(notices.rows, announcement, "No announcements."),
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
    tile("Business date", status.business_date ?? BLANK, "Only a close moves it"),
    tile("Last close", status.last_close ?? BLANK, took),
    tile(
      "Lag",
      total ? counted(total, "record") : "None",
      status.held_up_by.length
        ? `Held up by an open transaction on ${status.held_up_by.join(", ")}`
        : stages,
      status.state === "behind" && "warning",
    ),
    tile("Waiting", number(status.waiting_count), "Messages for a later day"),
    tile("Unknown securities", number(status.unknown_securities), "Priced, but not defined"),
    tile("Dead letters", number(status.dead_letters), "Inputs ever rejected"),
  );
}

const feed = (rows, item, nothing) =>
  rows.length ? html("ol.feed", rows.map(item)) : empty(nothing);

function announcement({ kind, subject, date, text }) {
  const top = html(
    "div.line",
    pill("info", capital(kind)),
    html("strong.name", subject),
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
