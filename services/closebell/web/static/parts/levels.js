// An index's level over time, with its rebalances marked.

import { html, svg, update } from "../dom.js";
import { capital, number } from "../words.js";
import { across, empty } from "./layout.js";

const DATE_LABELS = 4;

/** The day that the pointer or the arrow keys are on. */
let chosenDay = null;

export function levelChart(levels, rebalances) {
  if (levels.length < 2) return empty("The chart starts with the second close.");
  return html("div.chart", drawing(levels, rebalances));
}

function drawing(levels, rebalances) {
  const last = levels.length - 1;
  const ticks = roundTicks(levels.map((close) => close.level));
  const x = (at) => at / last;
  const y = (level) => (ticks.at(-1) - level) / (ticks.at(-1) - ticks[0]);
  const point = (at) => ({ left: across(x(at)), top: across(y(levels[at].level)) });
  const line = levels
    .map(
      (close, at) =>
        `${at ? "L" : "M"}${(1000 * x(at)).toFixed(1)} ${(1000 * y(close.level)).toFixed(1)}`,
    )
    .join("");
  const reasons = new Map(
    rebalances
      .filter((each) => each.status === "effective")
      .map((each) => [each.effective, each.reason]),
  );
  const chosen = levels.findIndex((close) => close.date === chosenDay);
  const read = levels[chosen] ?? levels[last];
  const dated = new Set(
    Array.from({ length: DATE_LABELS }, (_, step) => Math.round((step * last) / (DATE_LABELS - 1))),
  );

  return [
    html(
      "div.legend",
      html(
        "span.readout",
        { "aria-live": chosen < 0 ? "off" : "polite" },
        `${read.date} `,
        html("strong", number(read.level, 2)),
        reasons.has(read.date) && ` ${capital(reasons.get(read.date))} rebalance`,
      ),
      html("span", html("span.event.key", { "data-reason": "breach" }), "Breach"),
      html("span", html("span.event.key"), "Other rebalance"),
    ),
    html(
      "div.area",
      {
        tabindex: 0,
        role: "group",
        "aria-label": "The level at each close. The arrow keys move between days.",
        ...steering(levels, rebalances, chosen),
      },
      ticks.map((tick) =>
        html(
          "span.grid",
          { style: { top: across(y(tick)) } },
          html("span", number(tick, ticks[1] - ticks[0] < 1 ? 1 : 0)),
        ),
      ),
      svg(
        "svg",
        { viewBox: "0 0 1000 1000", preserveAspectRatio: "none", "aria-hidden": "true" },
        svg("path.under", { d: `${line}V1000H0Z` }),
        svg("path.line", { d: line }),
      ),
      levels.map(
        (close, at) =>
          reasons.has(close.date) &&
          html("span.event", { "data-reason": reasons.get(close.date), style: point(at) }),
      ),
      [...dated].map((at) =>
        html(
          "span.day",
          { style: { left: across(x(at)), translate: `-${across(x(at))}` } },
          levels[at].date,
        ),
      ),
      chosen >= 0 && html("span.cursor", { style: { left: across(x(chosen)) } }),
    ),
  ];
}

function steering(levels, rebalances, chosen) {
  const last = levels.length - 1;
  const go = (event, at) => {
    const day = at == null ? null : levels[Math.min(Math.max(at, 0), last)].date;
    if (day === chosenDay) return;
    chosenDay = day;
    update(event.currentTarget.parentNode, drawing(levels, rebalances));
  };
  return {
    onpointermove: (event) => {
      const box = event.currentTarget.getBoundingClientRect();
      go(event, Math.round((last * (event.clientX - box.left)) / box.width));
    },
    onkeydown: (event) => {
      const from = chosen < 0 ? last : chosen;
      const to = { ArrowLeft: from - 1, ArrowRight: from + 1, Home: 0, End: last }[event.key];
      if (to === undefined) return;
      event.preventDefault();
      go(event, to);
    },
    onpointerleave: (event) => go(event, null),
    onblur: (event) => go(event, null),
  };
}

/** Evenly spaced round figures that enclose the values. */
function roundTicks(values) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const rough = Math.max(high - low, 0.5) / 5;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((times) => times * unit >= rough);
  const first = Math.floor(low / step);
  const count = Math.max(Math.ceil(high / step) - first, 1) + 1;
  return Array.from({ length: count }, (_, at) => (first + at) * step);
}
