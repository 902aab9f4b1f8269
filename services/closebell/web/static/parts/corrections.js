// Suspect data, pending corrections and restatements, each with its remedy.

import { get, list } from "../api.js";
import { html } from "../dom.js";
import { proposer } from "../forms/confirmation.js";
import { shortName, who } from "../names.js";
import { address, indexLink, pastDay } from "../route.js";
import { BLANK, capital, counted, exact, number } from "../words.js";
import { growing, panel, pill } from "./layout.js";
import { levelsInWords } from "./restated_levels.js";
import { table } from "./tables.js";

const HELD_KINDS = ["suspect_price", "suspect_rate"];

/** Newest first. `isHeld` marks a figure that is still in use, and `isMended` one that was put right. */
async function suspects(status) {
  const notices = await get("announcements", { is_suspect: true });
  const held = new Set(status.suspect);
  const corrected = new Set(await corrections(status));
  return notices.map((notice) => {
    const isFigure = HELD_KINDS.includes(notice.kind);
    const isHeld = isFigure && held.delete(notice.subject);
    const isReplaced =
      notice.date === status.business_date ||
      corrected.has(`${notice.subject} ${notice.remedies[0]?.date}`);
    return { ...notice, isHeld, isMended: isFigure && !isHeld && isReplaced };
  });
}

/** "AAPL 2022-06-30" for each price and rate that was corrected, whether restated yet or not. */
async function corrections(status) {
  const { rows } = await list("restatements", { limit: 50 });
  const messages = rows.flatMap((each) => each.causes.map((cause) => cause.message));
  return [...status.corrections, ...messages]
    .filter(({ type }) => ["price", "prices", "fx"].includes(type))
    .flatMap(({ subject, security, prices, rates, date }) =>
      [subject, security, ...Object.keys(prices ?? rates ?? {})].map((name) => `${name} ${date}`),
    );
}

/** Only what bears on the figures now: of these securities and currencies, or of any. */
export async function heldSuspectsPanel(status, query, among = status.suspect) {
  if (pastDay() || !among.length) return null;
  const rows = (await suspects(status)).filter(
    (each) => each.isHeld && among.includes(each.subject),
  );
  return suspectList(rows, query, "Still in use, so the figures here rest on it");
}

export async function suspectsPanel(status, query) {
  const rows = (await suspects(status)).sort((a, b) => b.isHeld - a.isHeld);
  return suspectList(rows, query, "It was used, and may be right. Check before you correct it");
}

function suspectList(rows, query, note) {
  if (!rows.length) return null;
  const size = growing(query, "suspects", 4);
  const item = ({ id, kind, subject, date, text, remedies, isHeld, isMended }) =>
    html(
      "li",
      { "data-key": id },
      html(
        "div.line",
        pill(isHeld ? "warning" : "idle", capital(kind)),
        html("strong", who(subject)),
        html("span.when", date),
      ),
      html("p.soft", text),
      html(
        "div.actions",
        isMended
          ? pill("ok", "Put right since")
          : remedies.map((remedy) => proposer(remedyInWords(remedy), remedy)),
      ),
    );
  return panel(
    "Suspect data",
    { note, csv: ["announcements", { is_suspect: true }] },
    html("ol.feed", rows.slice(0, size.limit).map(item)),
    size.more(rows.length > size.limit),
  );
}

function remedyInWords(remedy) {
  const { type, ratio } = remedy;
  if (type === "price") return `Correct the price to ${exact(remedy.price)}`;
  if (type === "fx") return `Correct the rate to ${exact(Object.values(remedy.rates)[0])}`;
  if (type === "split") return `Publish a ${splitInWords(ratio)}`;
  if (type === "reopen") return `Reopen ${remedy.date}`;
  if (type === "cancel") return `Cancel the ${capital(remedy.event_type ?? "event").toLowerCase()}`;
  if (type === "security" && remedy.suspended) return "Mark it as suspended";
  return `Publish the ${capital(type).toLowerCase()}${remedy.correction ? ", corrected" : ""}`;
}

function splitInWords(ratio) {
  const [after, before] = ratio > 1 ? [ratio, 1] : [1, 1 / ratio];
  const scale = Math.max(after, before) < 2 ? 2 : 1;
  return `${number(after * scale)}-for-${number(before * scale)} ${ratio > 1 ? "" : "reverse "}split`;
}

export function pendingPanel({ pending_corrections: count, corrections }) {
  if (!count || pastDay()) return null;
  const fields = [
    ["Type", (each) => capital(each.type)],
    ["Subject", (each) => (each.subject ? who(each.subject) : BLANK), "who"],
    ["Date", (each) => each.date ?? BLANK],
  ];
  const note = `The next close restates history for ${counted(count, "correction")}`;
  const controls = proposer("Restate now", { type: "restate" });
  return panel("Pending corrections", { note, controls }, table(fields, corrections.slice(0, 8)));
}

/** Of one index, or of all. */
export async function restatementsPanel(index, query) {
  const size = growing(query, "restatements", 5);
  const { rows, hasMore } = await list("restatements", { index, limit: size.limit });
  if (!rows.length) return null;
  const items = await Promise.all(rows.map(restatement));
  return panel(
    "Restatements",
    { csv: ["restatements", { index }] },
    html("ol.feed", items),
    size.more(hasMore),
  );
}

async function restatement({ id, index, date, levels, causes, cause_count: count }) {
  const briefs = await get(`rebalances/${encodeURIComponent(index)}`, { limit: 10000 }).catch(
    () => [],
  );
  const trade = briefs.find((each) => each.restatement === id && each.status === "effective");
  const href = trade && address("indexes", index, { rebalance: trade.id });
  const named = causes.slice(0, 3).map(({ message }) => messageInWords(message));
  return html(
    "li",
    html("div.line", indexLink(index), html("span.when", date)),
    html("p", levelsInWords(levels)),
    html(
      "p.soft",
      `Because of ${named.join(", ")}${count > named.length ? ` and ${count - named.length} more` : ""}.`,
    ),
    trade && html("a", { href }, "See the trade that brings a follower into line"),
  );
}

function messageInWords({ type, security, target, portfolio, index, date }) {
  const subject = security ?? target ?? portfolio ?? index;
  return [
    `the ${capital(type).toLowerCase()}`,
    subject && `of ${shortName(subject)}`,
    date && `on ${date}`,
  ]
    .filter(Boolean)
    .join(" ");
}
