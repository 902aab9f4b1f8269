// What a what-if says would follow from a message, less what would happen without it.

import { html } from "../dom.js";
import { groupName, shortName, who } from "../names.js";
import { callout, joined } from "../parts/layout.js";
import { alertFeed, some } from "../parts/limits.js";
import { levelsInWords } from "../parts/restated_levels.js";
import { table } from "../parts/tables.js";
import { FLAGS, capital, change, country, largestFirst, number, percent, share } from "../words.js";

const MOST_ROWS = 12;
/** What makes two runs' outputs the same news, though prices may have moved between them. */
const SAMENESS = {
  breach_alert: ({ index, date, status, at_close }) => [index, date, status, at_close],
  rebalance: ({ index, date, status, reason }) => [index, date, status, reason],
  exposure: ({ company, cause, countries }) => [company, cause, countries],
  exposure_deleted: ({ company }) => company,
  announcement: ({ kind, subject, date }) => [kind, subject, date],
  restatement: ({ index, cause_count }) => [index, cause_count],
};

export function consequences(message, run, usual) {
  const of = ({ outputs }, type) => outputs.filter((output) => output.type === type);
  const added = (type) => {
    const key = (output) => JSON.stringify(SAMENESS[type](output));
    // A restatement would come at the close anyway, and is the point of asking for one.
    const anyway = new Set(
      message.type === "restate" && type === "restatement" ? [] : of(usual, type).map(key),
    );
    return of(run, type).filter((output) => !anyway.has(key(output)));
  };
  const closes = (each) => new Map(of(each, "index_close").map((close) => [close.index, close]));
  const gone = added("exposure_deleted").map(({ company }) => groupName(company));
  const sections = [
    section("Indexes and funds", touched(message, closes(run), closes(usual)), indexTable),
    section("Alerts", added("breach_alert"), (alerts) => alertFeed(alerts, { withIndex: true })),
    section("Rebalances", added("rebalance"), (rows) => feed(rows, rebalanceInWords)),
    section("Exposures", added("exposure"), exposureTable),
    section("Restatements", added("restatement"), (rows) =>
      feed(rows, (each) => [each.index, levelsInWords(each.levels)]),
    ),
    section("Announcements", added("announcement"), (rows) =>
      feed(rows, (each) => [capital(each.kind), each.text]),
    ),
  ].filter(Boolean);
  return [
    gone.length > 0 &&
      callout("breached", "This removes", `${some(gone, 5).join(", ")} from the companies.`),
    run.isRepeat &&
      callout(
        "warning",
        "It is a repeat.",
        "The service has this message already, and would ignore it.",
      ),
    run.isWaiting &&
      callout("info", "It would wait.", "Its date is too far ahead to show its effect."),
    html(
      "p.soft",
      sections.length ? "This would follow" : "No weight, alert or exposure would change",
      run.closed ? `, if prices stayed as they are until the close of ${run.closed}.` : ".",
    ),
    sections,
  ];
}

function section(title, rows, show) {
  const more =
    rows.length > MOST_ROWS && html("p.soft", `And ${number(rows.length - MOST_ROWS)} more.`);
  return (
    rows.length > 0 &&
    html(
      "section",
      { "aria-label": title },
      html("h3", title),
      show(rows.slice(0, MOST_ROWS)),
      more,
    )
  );
}

const feed = (rows, words) =>
  html(
    "ol.feed",
    rows.map(words).map(([lead, rest]) => html("li", html("strong", lead), html("p.soft", rest))),
  );

/** The indexes that hold a security that the message names, or whose members would change. */
function touched(message, closes, usual) {
  const named = Object.values(message).flatMap((value) =>
    value?.constructor === Object ? Object.keys(value) : value,
  );
  return [...closes.values()].flatMap(({ index, level, weights }) => {
    const before = usual.get(index)?.weights ?? {};
    const isChanged = (id) =>
      named.includes(id) || Object.hasOwn(before, id) !== Object.hasOwn(weights, id);
    const moves = Object.keys({ ...before, ...weights })
      .filter(isChanged)
      .map((id) => ({ id, from: before[id], to: weights[id] }));
    return moves.length ? [{ index, level, usual: usual.get(index)?.level, moves }] : [];
  });
}

function indexTable(rows) {
  const move = ({ id, from, to }) => {
    const words =
      to == null
        ? `leaves, from ${percent(from)}`
        : from == null
          ? `joins, at ${percent(to)}`
          : `${percent(from)} → ${percent(to)}`;
    return `${shortName(id)} ${words}`;
  };
  const fields = [
    ["Name", (row) => html("strong", row.index), "label"],
    ["Weights", (row) => some(row.moves.map(move)).map((words) => html("p", words)), "label"],
    ["Level without", (row) => number(row.usual, 2), "number optional"],
    ["Level with", (row) => number(row.level, 2), "number"],
  ];
  return table(fields, rows);
}

function rebalanceInWords({
  index,
  status,
  reason,
  effective,
  turnover,
  weights,
  previous_weights: before,
}) {
  const trades = Object.keys({ ...before, ...weights })
    .map((id) => [id, (weights[id] ?? 0) - (before[id] ?? 0)])
    .sort(([, a], [, b]) => Math.abs(b) - Math.abs(a))
    .slice(0, 4)
    .map(([id, trade]) => `${shortName(id)} ${change(trade)}`);
  const what = `${capital(reason)}, ${capital(status).toLowerCase()} ${effective}`;
  return [index, joined([what, `turnover ${percent(turnover)}`, ...trades])];
}

function exposureTable(rows) {
  const markets = ({ countries }) =>
    joined(
      largestFirst(countries)
        .slice(0, 3)
        .map(([code, value]) => `${country(code)} ${share(value)}`),
    );
  const fields = [
    ["Company", (row) => who(row.company, row.name ?? row.company, null), "who"],
    ["Largest markets", markets, "label"],
    ["Event flag", (row) => FLAGS[row.event_flag]?.[0], "optional"],
  ];
  return table(fields, rows);
}
