// Where an index stands against its rule: its status, gauges, headroom and alerts.

import { html } from "../dom.js";
import { shortName } from "../names.js";
import { indexLink } from "../route.js";
import {
  BLANK,
  capital,
  counted,
  exact,
  largestFirst,
  limitPercent,
  moment,
  percent,
} from "../words.js";
import { across, joined, pill } from "./layout.js";

const TOLERANCE = 1e-9;
// The limit stands at four fifths of a gauge, so that a breach has room to show.
const LIMIT_AT = 0.8;
const TONES = {
  breached: "breached",
  warning: "warning",
  ok: "ok",
  cleared: "ok",
  rebalanced: "info",
};

const statusPill = (status) =>
  status && pill(TONES[status], status === "ok" ? "Within limits" : capital(status));

/** A fund whose check is incomplete has the status `warning`, which would not say so. */
export function standingPill(row) {
  if (row.verdict === "incomplete") return pill("warning", "Incomplete");
  return isEasing(row) ? pill("warning", "Barely within") : statusPill(row.status);
}

/** During a day, the status stays `breached` until there is some headroom again. */
export const isEasing = ({ status, verdict, limits }) =>
  status === "breached" && verdict !== "breach" && limits?.length > 0 && !limits.some(isOver);

export const isOver = (limit) => limit.value > limit.threshold + TOLERANCE;

/** A breach gets the digits that it needs not to look like the limit itself. */
const digits = (limit) =>
  isOver(limit) ? Math.max(2, Math.ceil(-Math.log10(200 * (limit.value - limit.threshold)))) : 2;
export const reading = (limit) => percent(limit.value, digits(limit));

export function limitName(limit, at) {
  if (limit.limit === "combined") return "Large groups together";
  return at ? "Next largest group" : "Largest group";
}

export function gauge(limit, at) {
  const groups = largestFirst(limit.groups);
  const isSum = limit.limit === "combined";
  const isOne = !isSum && groups.length === 1;
  const names = isOne ? shortName(groups[0][0]) : counted(groups.length, "group");
  const subject = at && isOne ? `2nd: ${names}` : names;
  const figures = `${reading(limit)} of ${limitPercent(limit.threshold)}`;
  const pieces = (isSum ? groups : groups.slice(0, 1)).map(([group, weight]) =>
    html("span", {
      title: `${shortName(group)} ${percent(weight)}`,
      style: { width: across((LIMIT_AT * weight) / limit.threshold) },
    }),
  );
  const meter = {
    role: "meter",
    "aria-label": limitName(limit, at),
    "aria-valuemin": 0,
    "aria-valuemax": Math.max(limit.value, limit.threshold),
    "aria-valuenow": limit.value,
    "aria-valuetext": figures,
  };
  return html(
    "div.gauge",
    { "data-over": isOver(limit) },
    html(
      "div.reading",
      html("strong", reading(limit)),
      html("span.soft", isOver(limit) ? "over " : "of ", limitPercent(limit.threshold)),
      html("span.subject", { title: subject }, subject),
    ),
    html("div.track", meter, pieces),
  );
}

export const rise = (room) => percent(room.rise, room.rise < 0.001 ? 2 : 1);

export function headroom({ limits, headroom: room, names }) {
  const excess = (limit) => limit.value - limit.threshold;
  const [worst] = (limits ?? []).filter(isOver).sort((a, b) => excess(b) - excess(a));
  if (worst) return `Over by ${percent(excess(worst), digits(worst))}`;
  return room ? `Breaches if ${shortName(room.group, names)} rises ${rise(room)}` : BLANK;
}

/** The frame takes this word back as soon as it is untrue, even if the page cannot be drawn again. */
export const liveMark = () => html("span.live", "Live");

/** When a row's limits were measured. */
export function measured(row) {
  if (row.tick) return [liveMark(), row.tick.time && `, last moved ${moment(row.tick.time)}`];
  if (!row.intraday) return `Close of ${row.measured_on}`;
  return `Not live: as last reported${row.measured_on ? ` on ${row.measured_on}` : ""}`;
}

/** Breaches first, and then by how small a rise would breach. */
export function urgency({ status, headroom: room, limits }) {
  const use = Math.max(0, ...(limits ?? []).map((limit) => limit.value / limit.threshold));
  if (status === "breached") return -use;
  return (status === "warning" ? 0 : 1e6) + Math.min(room?.rise ?? 1e5, 1e5);
}

export function alertFeed(alerts, { withIndex }) {
  return html(
    "ol.feed",
    alerts.map((alert) =>
      html(
        "li",
        html(
          "div.line",
          standingPill(alert),
          withIndex && indexLink(alert.index),
          html("span.when", alert.date, alert.at_close && " close"),
        ),
        html("p.soft", alertInWords(alert)),
      ),
    ),
  );
}

export function saleInWords({ security, quantity, weight }, names) {
  const size = quantity ? `${exact(quantity)} of` : `${percent(weight)} of assets in`;
  return `Sell ${size} ${shortName(security, names)}`;
}

export const some = (phrases, most = 3) =>
  phrases.length > most ? [...phrases.slice(0, most), `${phrases.length - most} more`] : phrases;

function alertInWords(alert) {
  const [doubt] = alert.doubts ?? [];
  if (!alert.breaches.length) {
    return doubt ? `${doubt.line}: ${doubt.reason}` : headroom(alert);
  }
  const breaches = alert.breaches.map((limit) => {
    const groups = largestFirst(limit.groups);
    const subject =
      limit.limit === "combined"
        ? counted(groups.length, "large group")
        : shortName(groups[0][0], alert.names);
    return `${subject} ${reading(limit)}, over ${limitPercent(limit.threshold)}`;
  });
  const turnover = alert.preview && `turnover ${percent(alert.preview.turnover, 1)}`;
  const sales = (alert.cure ?? []).map((sale) => saleInWords(sale, alert.names));
  const suspect =
    alert.suspect?.length > 0 && `rests on suspect figures of ${alert.suspect.join(", ")}`;
  return joined([...some(breaches), turnover, ...some(sales), suspect]);
}
