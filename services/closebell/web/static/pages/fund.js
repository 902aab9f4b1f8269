// One fund: its value, its verdict and cure, a check of an order, and its past.

import { find, get, named } from "../api.js";
import { html } from "../dom.js";
import { orderCheck } from "../forms/order.js";
import { withLive } from "../live.js";
import { nameOf } from "../names.js";
import { heldSuspectsPanel, pendingPanel, restatementsPanel } from "../parts/corrections.js";
import { geography, regionsPanel } from "../parts/geography.js";
import { groupsPanel } from "../parts/groups.js";
import { callout, columns, heading, panel, tile, tiles } from "../parts/layout.js";
import { historyPanels, levelsOf } from "../parts/levels.js";
import { measured, some, standingPill } from "../parts/limits.js";
import { ratiosPanel } from "../parts/ratios.js";
import { alertsPanel, headroomTile, levelTile, limitsPanel } from "../parts/standings.js";
import { VERDICTS, checkTable, cureTable, doubtList, registerPanel } from "../parts/verdicts.js";
import { address, indexLink, isFund, pastDay } from "../route.js";
import { REGIMES, amount, counted, money, number, percent, ruleName } from "../words.js";

export async function fundPage({ name, query, status }) {
  const last = await get(named("indexes", name), { as_of: pastDay() });
  if (!isFund(last)) return location.replace(address("indexes", name));
  const [published, levels, groups, alerts, register, restatements] = await Promise.all([
    pastDay() ? null : find(named("funds", name)),
    levelsOf(name),
    groupsPanel("Largest issuers", last, { query, name: "groups", first: 15 }),
    alertsPanel(name, query, 6),
    registerPanel([name], query, { withFund: false }),
    restatementsPanel(name, query),
  ]);
  const [levelPanel, headroomPanel] = await historyPanels(last, levels, [], query);
  const fund = withLive(last);
  // A tick has the checks only while the page watches its weights.
  const [judged, when] = fund.tick?.weights
    ? [fund, measured(fund)]
    : [lastJudged(last, published), measured(last)];
  const benchmark = fund.exposure?.benchmark;
  const content = [
    heading(
      name,
      standingPill(fund),
      fund.name,
      ruleName(fund.rule),
      benchmark && ["benchmark ", indexLink(benchmark)],
    ),
    !fund.limits && published?.unvalued.length > 0 && unvalued(published.unvalued),
    fund.limits &&
      !fund.date &&
      callout("info", "No close yet.", "Its level, history and revenue come with the first one."),
    summary(fund, levels),
    columns(
      "even",
      await heldSuspectsPanel(status, query, fund.tick?.suspect),
      pendingPanel(status),
    ),
    columns(
      "even",
      [
        judged.cure?.length > 0 &&
          panel(
            "Cure",
            { note: ["The least selling that ends the breach · ", when] },
            cureTable(judged.cure, fund.currency),
          ),
        judged.doubts?.length > 0 &&
          panel("In doubt", { note: "Each could change the verdict" }, doubtList(judged.doubts)),
        judged.checks?.length > 0
          ? panel("Checks", { note: when }, checkTable(judged.checks))
          : limitsPanel(fund),
        !pastDay() && panel("Check an order", { note: "Nothing is published" }, orderCheck(fund)),
      ],
      groups,
    ),
    register,
    columns("even", levelPanel, headroomPanel),
    await geography(fund, query),
    columns("even", regionsPanel(fund, query), [alerts, restatements]),
    ratiosPanel(fund.ratios),
    fund.rule in REGIMES &&
      html("p.soft", "This is no legal advice. Only the rules under Checks are checked."),
  ];
  return { title: name, content };
}

/** The output that the API took the fund's limits from. */
function lastJudged(fund, published) {
  if (!fund.intraday) return fund;
  const isAlertNewer = fund.alert && (!fund.date || fund.alert.date > fund.date);
  return (isAlertNewer ? fund.alert : published) ?? fund;
}

const unvalued = (securities) =>
  callout(
    "warning",
    "Not watched yet.",
    `${counted(securities.length, "holding")} cannot be valued: ${some(securities.map(nameOf), 5).join(", ")}. `,
    "Publish their prices and exchange rates.",
  );

function summary(fund, levels) {
  const [tone, verdict] = VERDICTS[fund.verdict] ?? [];
  const cash = fund.cash_weight != null && `${percent(fund.cash_weight)} in cash at the close`;
  const valued = fund.tick
    ? measured(fund)
    : fund.date
      ? `Close of ${fund.date}`
      : "When the holdings came";
  return tiles(
    verdict && tile("Verdict", verdict, `Under ${ruleName(fund.rule)}`, tone),
    fund.value != null &&
      tile(
        "Net assets",
        html(
          "span",
          { title: money(fund.value, fund.currency) },
          `${amount(fund.value)} ${fund.currency}`,
        ),
        valued,
      ),
    fund.limits && headroomTile(fund),
    levelTile(fund, levels),
    fund.members > 0 && tile("Holdings", number(fund.members), cash),
  );
}
