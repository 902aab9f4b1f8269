// An index's rebalances, and the trades of one.

import { list, named } from "../api.js";
import { html } from "../dom.js";
import { choose } from "../route.js";
import { capital, change, counted, percent } from "../words.js";
import { across, empty, growing, joined, panel, table } from "./layout.js";

export function rebalancesPanel(index, rebalances, chosen, query) {
  const size = growing(query, "rebalances", 10);
  const picker = (each) =>
    html(
      "button.link",
      {
        type: "button",
        "aria-pressed": String(each === chosen),
        onclick: () => choose({ rebalance: each.id }),
      },
      each.date,
    );
  const fields = [
    ["Date", picker],
    ["Reason", (each) => capital(each.reason)],
    ["Status", (each) => capital(each.status)],
    ["Effective", (each) => each.effective, "optional"],
    ["Turnover", (each) => percent(each.turnover), "number"],
  ];
  return panel(
    "Rebalances",
    { note: "Choose one to see its trades", csv: [named("rebalances", index)] },
    table(fields, rebalances.slice(0, size.limit), (each) => ({ "data-chosen": each === chosen })),
    size.more(rebalances.length > size.limit),
  );
}

export async function tradesPanel(title, rebalance, size) {
  const source = [named("trades", rebalance.index), { rebalance: rebalance.id }];
  const isPending = rebalance.status === "pro_forma";
  const note = joined([
    `${capital(rebalance.reason)}, ${isPending ? "for" : rebalance.status} ${rebalance.effective}`,
    isPending && `at the prices of ${rebalance.date}`,
    `turnover ${percent(rebalance.turnover)}`,
    rebalance.additions &&
      rebalance.reason !== "launch" &&
      counted(rebalance.additions, "addition"),
    rebalance.deletions && counted(rebalance.deletions, "deletion"),
  ]);
  try {
    const { rows, hasMore } = await list(source[0], { ...source[1], limit: size.limit });
    return panel(title, { note, csv: source }, tradeTable(rows), size.more(hasMore));
  } catch (error) {
    if (error.status === 410) return panel(title, { note }, empty(error.message));
    throw error;
  }
}

export function tradeTable(trades) {
  const largest = Math.max(...trades.map((trade) => Math.abs(trade.change)), 1e-9);
  const swing = ({ change: value }) =>
    html(
      "span.swing",
      { "aria-hidden": "true" },
      html("span", {
        "data-sale": value < 0,
        style: { width: across(Math.abs(value) / largest / 2) },
      }),
    );
  const weights = [
    ["Before", (trade) => percent(trade.before), "number"],
    ["After", (trade) => percent(trade.after), "number"],
  ];
  const fields = [
    ["Security", (trade) => trade.security, "clipped"],
    ...(trades[0]?.before === undefined ? [] : weights),
    [html("span.unseen", "Bar"), swing, "wide"],
    ["Change", (trade) => change(trade.change), "number"],
  ];
  return html("div.trades", table(fields, trades));
}
