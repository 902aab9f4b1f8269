// What surrounds every page: the business date, the connection, the banner and the theme.

import { html, update } from "./dom.js";
import { counted, number } from "./words.js";

const THEME = "closebell.theme";
const STATES = {
  current: ["ok", "Live"],
  behind: ["warning", "Behind"],
  rebuilding: ["warning", "Rebuilding"],
  stopped: ["breached", "Cache stopped"],
  unreachable: ["breached", "Redis down"],
  disconnected: ["breached", "Disconnected"],
  locked: ["idle", "Locked"],
};
const byId = (id) => document.getElementById(id);

let title = "";
let breaches = 0;
let trustedUntil = null;
let wasTrusted = false;

export function showStatus(status) {
  const [tone, word] = STATES[status.state];
  const isTrusted = status.state === "current" || status.state === "behind";
  if (wasTrusted && !isTrusted) trustedUntil = new Date().toLocaleTimeString("en-GB");
  wasTrusted = isTrusted;
  document.body.dataset.state = status.state;
  document.body.classList.toggle("stale", !isTrusted && status.state !== "locked");
  update(byId("connection"), html("span.pill", { "data-tone": tone }, word));
  byId("banner").dataset.tone = tone;
  update(byId("banner"), banner(status));
  if (isTrusted) {
    update(
      byId("business-date"),
      html("span.soft", "Business date "),
      status.business_date ?? "not set",
    );
    breaches = Object.values(status.open_alerts).filter((alert) => alert === "breached").length;
  }
  showTitle(title);
}

function banner(status) {
  if (status.state === "current" || status.state === "locked") return null;
  if (status.state === "behind") {
    const records = counted(status.input_lag + status.journal_lag + status.cache_lag, "record");
    const figures = html(
      "span",
      { "aria-hidden": "true" },
      ` ${records} to process, the oldest for ${number(status.lag_seconds)} s.`,
    );
    return [html("strong", "The service is behind."), figures];
  }
  const cause = status.detail ?? "The service does not answer.";
  return [html("strong", cause), trustedUntil && ` What is shown is from ${trustedUntil}.`];
}

export function showTitle(text) {
  title = text;
  const warning = document.body.classList.contains("stale")
    ? "(not live) "
    : breaches
      ? `(${breaches} breached) `
      : "";
  document.title = `${warning}${text ? `${text} · ` : ""}Closebell`;
}

export function showSection(section) {
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.dataset.section === section ? "page" : null;
  }
}

/** Say something to those who use a screen reader. */
export const speak = (text) => update(byId("spoken"), text);

export function setUpFrame() {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const isDark = () =>
    (localStorage.getItem(THEME) ?? (system.matches ? "dark" : "light")) === "dark";
  const showTheme = () => {
    document.documentElement.dataset.theme = isDark() ? "dark" : "light";
    byId("theme").ariaLabel = byId("theme").title = `Use the ${isDark() ? "light" : "dark"} theme`;
  };
  byId("theme").onclick = () => {
    localStorage.setItem(THEME, isDark() ? "light" : "dark");
    showTheme();
  };
  system.onchange = showTheme;
  showTheme();
  byId("skip").onclick = () => document.querySelector("main").focus();
}
