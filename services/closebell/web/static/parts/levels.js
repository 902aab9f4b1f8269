// An index's level beside its parent's, and its headroom, over a range of dates.

import { find, named } from "../api.js";
import { html } from "../dom.js";
import { choose, pastDay } from "../route.js";
import { BLANK, capital, change, levelCurrency, number, percent } from "../words.js";
import { lineChart } from "./chart.js";
import { parentOf } from "./groups.js";
import { empty, joined, panel, switches } from "./layout.js";

const RANGES = { "1M": 1, "3M": 3, "1Y": 12 };
const FIRST_DAY = "1900-01-01";

/** The levels up to the day that is shown. */
export async function levelsOf(name) {
  return (await find(named("levels", name), { until: pastDay(), limit: 10000 })) ?? [];
}

/** Return the panels of the level and of the headroom. Either is null with too few closes. */
export async function historyPanels(index, levels, rebalances, query) {
  if (levels.length < 2) return [null, null];
  const [since, until] = [query.get("since"), query.get("until")];
  const shown = levels.filter(({ date }) => date >= (since ?? "") && date <= (until ?? date));
  const csv = [named("levels", index.index), { since, until: until ?? pastDay() }];
  const marks = new Map(
    rebalances
      .filter((each) => each.status === "effective" && !each.is_restated)
      .map((each) => [each.effective, each.reason]),
  );
  const parent = parentOf(index) && (await find(named("indexes", parentOf(index))));
  const beside = parent && { ...parent, levels: await levelsOf(parent.index) };
  const isOtherCurrency = parent && levelCurrency(parent) !== levelCurrency(index);
  const note = joined([
    `At each close, in ${levelCurrency(index)}`,
    isOtherCurrency && `${parent.index} in ${levelCurrency(parent)}`,
  ]);
  const hasHeadroom = shown.filter((close) => close.headroom != null).length > 1;
  return [
    panel(
      "Level",
      { note, csv },
      rangePicker(levels, since, until),
      shown.length > 1
        ? levelChart(shown, beside, marks)
        : empty("Choose a range with two closes or more."),
    ),
    hasHeadroom &&
      panel(
        "Headroom",
        { note: "The smallest rise in one group that would breach, at each close", csv },
        headroomChart(shown),
      ),
  ];
}

function rangePicker(levels, since, until) {
  const [first, last] = [levels[0].date, levels.at(-1).date];
  const monthsBack = (months) => {
    const day = new Date(last);
    day.setUTCMonth(day.getUTCMonth() - months);
    return day.toISOString().slice(0, 10);
  };
  const ranges = Object.entries(RANGES)
    .map(([label, months]) => [monthsBack(months), label])
    .filter(([day]) => day > first);
  const field = (label, name, value) => {
    const onchange = ({ target }) =>
      (!target.value || target.value >= FIRST_DAY) && choose({ [name]: target.value });
    return html("input", {
      type: "date",
      "aria-label": label,
      min: first,
      max: last,
      value,
      onchange,
    });
  };
  const pick = (day) => {
    choose({ since: day, until: null });
    // A field that has been typed in no longer follows its attribute.
    document.querySelector("form.range").reset();
  };
  return html(
    "form.range",
    switches([...ranges, [null, "All"]], until ? undefined : since, pick),
    html(
      "span.line",
      field("From", "since", since ?? first),
      "to",
      field("To", "until", until ?? last),
    ),
  );
}

function levelChart(closes, parent, marks) {
  const hasBreach = [...marks.values()].includes("breach");
  const byDay = new Map(parent?.levels.map((close) => [close.date, close.level]));
  const start = closes.find((close) => byDay.has(close.date));
  const rebased = ({ date }) =>
    byDay.has(date) ? (byDay.get(date) * start.level) / byDay.get(start.date) : null;
  const readout = (at) => {
    const { date, level, first_level: published } = closes[at];
    return [
      html("strong", number(level, 2)),
      at > 0 && ` ${change(level / closes[0].level - 1, 1)}`,
      published != null && published !== level && ` · first published as ${number(published, 2)}`,
      marks.has(date) && ` · ${capital(marks.get(date))} rebalance`,
    ];
  };
  const parentReadout = (at) => {
    const level = byDay.get(closes[at].date);
    const move =
      level && closes[at].date > start.date && ` ${change(level / byDay.get(start.date) - 1, 1)}`;
    return html(
      "span",
      html("span.dashes.key"),
      `${parent.index} ${number(level, 2)}`,
      move || null,
      ", drawn from the same start",
    );
  };
  return lineChart({
    label: "The level at each close",
    days: closes.map((close) => close.date),
    lines: [closes.map((close) => close.level), ...(start ? [closes.map(rebased)] : [])],
    axis: (tick, step) => number(tick, step < 1 ? 1 : 0),
    readout,
    marks,
    keys: (at) => [
      start && parentReadout(at),
      marks.size > 0 && [
        hasBreach && html("span", html("span.event.key", { "data-reason": "breach" }), "Breach"),
        html("span", html("span.event.key"), hasBreach ? "Other rebalance" : "Rebalance"),
      ],
    ],
  });
}

function headroomChart(closes) {
  const words = (room) => (room == null ? BLANK : room ? percent(room, 1) : "None: in breach");
  return lineChart({
    label: "The headroom at each close",
    days: closes.map((close) => close.date),
    lines: [closes.map((close) => close.headroom)],
    floor: [0],
    axis: (tick, step) => percent(tick, step < 0.01 ? 1 : 0),
    readout: (at) => html("strong", words(closes[at].headroom)),
  });
}
