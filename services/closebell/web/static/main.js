// Draws the page that the address names, and draws it again whenever the service has news.

import { html, update } from "./dom.js";
import { setUpFrame, showSection, showStatus, showTitle, speak } from "./frame.js";
import { follow } from "./live.js";
import { companiesPage } from "./pages/companies.js";
import { companyPage } from "./pages/company.js";
import { indexPage } from "./pages/index.js";
import { indexesPage } from "./pages/indexes.js";
import { limitsPage } from "./pages/limits.js";
import { operationsPage } from "./pages/operations.js";
import { unlockPage } from "./pages/unlock.js";
import { currentRoute } from "./route.js";

const LEAST_PAUSE_MS = 300;
const RETRY_MS = 2000;
const main = document.querySelector("main");

let streamedStatus = null;
let shownPlace = null;
let latestDrawing = 0;
let isRefreshing = false;
let hasNews = false;
let retry = null;

function pageFor({ section, name }) {
  if (section === "indexes") return name ? indexPage : indexesPage;
  if (section === "companies") return name ? companyPage : companiesPage;
  return section === "operations" ? operationsPage : limitsPage;
}

async function draw() {
  const route = currentRoute();
  const drawing = ++latestDrawing;
  let place = `${route.section}/${route.name}`;
  let page;
  try {
    page = await pageFor(route)(route);
    if (streamedStatus) showStatus(streamedStatus);
  } catch (error) {
    if (error.needsToken) [place, page] = ["unlock", unlockPage()];
    else if (error.status === 404) page = notice("Not found", error.message);
    else {
      clearTimeout(retry);
      retry = setTimeout(refresh, RETRY_MS);
      if (error.state) showStatus({ state: error.state, detail: error.message });
      else console.error(error);
      // What is on screen stays there, and the banner says how old it is.
      if (error.state && place === shownPlace) return;
      page = notice("Not available", error.message);
    }
  }
  if (drawing !== latestDrawing) return;
  update(main, html("div.page", { "data-key": place }, page.content));
  showSection(route.section);
  showTitle(page.title);
  if (place !== shownPlace && shownPlace !== null) {
    main.focus({ preventScroll: true });
    scrollTo(0, 0);
  }
  shownPlace = place;
}

const notice = (title, text) => ({
  title,
  content: html("div.alone", html("h1", title), html("p", text)),
});

/** Draw once for all the news that has come, resting for longer if drawing is slow. */
async function refresh() {
  hasNews = true;
  if (isRefreshing) return;
  isRefreshing = true;
  while (hasNews) {
    hasNews = false;
    const started = performance.now();
    await draw();
    const rest = Math.max(LEAST_PAUSE_MS, 2 * (performance.now() - started));
    await new Promise((resolve) => setTimeout(resolve, rest));
  }
  isRefreshing = false;
}

function listen(event) {
  if (event.type === "breach_alert") speak(`${event.index}: ${event.status}`);
  if (event.type !== "status" || JSON.stringify(event) === JSON.stringify(streamedStatus)) return;
  streamedStatus = event;
  showStatus(event);
  refresh();
}

setUpFrame();
addEventListener("hashchange", draw);
addEventListener("redraw", draw);
follow(listen);
draw();
