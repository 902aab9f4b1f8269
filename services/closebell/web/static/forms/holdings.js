// Takes a holdings file, shows its verdict and how it was read, and publishes it when asked.

import { get, post } from "../api.js";
import { html } from "../dom.js";
import { callout, panel } from "../parts/layout.js";
import { VERDICTS, checkTable, cureTable, doubtList } from "../parts/verdicts.js";
import { indexLink, redraw } from "../route.js";
import { REGIMES, counted, money, ruleName } from "../words.js";
import { isAmong, publish, tokenField } from "./publishing.js";

const MOST_DOUBTS = 12;
/** The flags that a note or a refusal may name, each with an example. */
const FLAGS = {
  default_country: "GB",
  default_currency: "EUR",
  decimal_mark: "point or comma",
  encoding: "cp1252",
  column: "quantity=Nominal; price=Last",
  join: "GOOG+GOOGL",
};

let options = { regime: "ucits" };
/** The `file` in hand, and `isBusy`, an `error`, the service's `check`, and then its `receipts`. */
let upload = {};

/** `funds` are the names of those that there are. */
export async function holdingsFile(funds) {
  const { file, check, receipts } = upload;
  const letters = receipts
    ? (await get("dead-letters", { limit: 100 })).filter((each) => isAmong(receipts, each))
    : [];
  return panel(
    "Add or update a fund",
    { note: "The file is checked first. Nothing is published until you say so" },
    html(
      "form.upload",
      { autocomplete: "off", onchange: changeOption, onsubmit: (event) => event.preventDefault() },
      dropZone(file),
      optionFields(check),
    ),
    html(
      "div.answer",
      { role: "status" },
      upload.isBusy && !check && html("p.soft", `Reading ${file.name}…`),
      receipts
        ? published(check, funds, letters)
        : check && [findings(check), confirmation(check, funds)],
      upload.error && html("p.error", upload.error),
    ),
  );
}

function dropZone(file) {
  const ondrop = (event) => {
    event.preventDefault();
    take(event.dataTransfer.files);
  };
  const onchange = (event) => {
    event.stopPropagation();
    // Emptied afterwards, so that the same file can be chosen again once it is mended.
    take(event.target.files).then(() => (event.target.value = ""));
  };
  return html(
    "label.drop",
    { ondrop, ondragover: (event) => event.preventDefault() },
    html("strong", file?.name ?? "Drop a holdings file here, or choose one"),
    html(
      "span.soft",
      file
        ? "Drop or choose another"
        : "CSV or Excel, as the fund's publisher or administrator wrote it",
    ),
    html("input.unseen", { type: "file", "aria-label": "Holdings file", onchange }),
  );
}

function optionFields(check) {
  const text = (label, name, placeholder) =>
    html(
      "label.field",
      label,
      html("input", { name, placeholder, value: options[name], spellcheck: "false" }),
    );
  const regimes = ["ucits", "ucits-index", "ric", "1940"].map((value) =>
    html("option", { value, selected: value === options.regime }, REGIMES[value]),
  );
  const only = html("input", {
    type: "checkbox",
    name: "holdings_only",
    checked: !!options.holdings_only,
  });
  return html(
    "div",
    html(
      "div.fields",
      html("label.field", "Regime", html("select", { name: "regime" }, regimes)),
      text("Fund's name", "fund", check?.fund ?? "From the file"),
    ),
    html(
      "details",
      html("summary", "How to read the file"),
      html(
        "div.fields",
        Object.entries(FLAGS).map(([name, example]) =>
          text(`--${name.replace("_", "-")}`, name, example),
        ),
      ),
      html("label.line", only, "Send no securities or prices: the service has them"),
    ),
  );
}

/** Each note begins with the file's name, which is on the page already. */
const unnamed = (note) =>
  note.startsWith(`${upload.file.name}: `)
    ? note.slice(upload.file.name.length + 2).replace(/^./, (letter) => letter.toUpperCase())
    : note;

function findings({ verdict, as_of: day, holdings, notes, refusals, refusal_count: count }) {
  const section = (title, content) =>
    html("section", { "aria-label": title }, html("h3", title), content);
  const lines = (texts) =>
    html(
      "ul.notes",
      texts.map((text) => html("li", text)),
    );
  const refused = count > 0 && [
    callout(
      "breached",
      "It cannot be published.",
      "Mend the file, or say how to read it, and try again.",
    ),
    section(
      count > refusals.length ? `Refused: the first ${refusals.length} of ${count}` : "Refused",
      lines(refusals),
    ),
  ];
  const noted = notes.length > 0 && section("Assumed or left out", lines(notes.map(unnamed)));
  if (!verdict) return [refused, noted];
  const names = new Map(
    verdict.lines.filter((line) => line.name).map((line) => [line.security, line.name]),
  );
  const [tone, word] = VERDICTS[verdict.verdict];
  const assets = verdict.currency && `, assets of ${money(verdict.assets, verdict.currency)}`;
  return [
    refused,
    callout(
      tone,
      `${word} under ${ruleName(verdict.regime)}.`,
      `${counted(holdings, "holding")}${assets || ""}, at the file's prices${day ? ` of ${day}` : ""}.`,
    ),
    verdict.cure.length > 0 && section("Cure", cureTable(verdict.cure, verdict.currency, names)),
    verdict.doubts.length > 0 &&
      section(
        `In doubt: ${verdict.doubts.length}`,
        doubtList(verdict.doubts.slice(0, MOST_DOUBTS)),
      ),
    section("Checks", checkTable(verdict.checks, names)),
    noted,
    html("details", html("summary.soft", "What is not checked"), lines(verdict.unchecked)),
  ];
}

function confirmation({ fund, refusal_count: count }, funds) {
  if (count) return null;
  const exists = funds.includes(fund);
  const attributes = { type: "button", "aria-disabled": String(!!upload.isBusy), onclick: send };
  return [
    tokenField(),
    html(
      "div.actions",
      html(
        "button.primary",
        attributes,
        exists ? `Replace the holdings of ${fund}` : `Publish and watch ${fund}`,
      ),
      html("button.action", { type: "button", onclick: () => take([]) }, "Discard"),
    ),
    html("p.soft", "The service then judges it at the latest prices that it has."),
  ];
}

function published({ fund }, funds, letters) {
  if (letters.length)
    return callout(
      "breached",
      "The service rejected a part of it.",
      letters.map((each) => `${each.error} `),
    );
  if (!funds.includes(fund))
    return callout("info", "Published.", "The service has yet to take it in.");
  return callout("ok", "Published.", indexLink({ index: fund }, `Open ${fund}`));
}

async function take(files) {
  if (files.length > 1) upload = { error: "Drop one file at a time." };
  else if (!files.length) upload = {};
  else {
    const { name } = files[0];
    // What is published must be what was checked, even if the file changes on disk.
    const bytes = await files[0].arrayBuffer().catch(() => null);
    if (bytes) return examine({ name, bytes });
    upload = { error: `${name} cannot be read. Choose a file, not a folder.` };
  }
  redraw();
}

function changeOption({ target }) {
  const value = target.type === "checkbox" ? target.checked : target.value.trim();
  options = { ...options, [target.name]: value || null };
  if (upload.file) examine(upload.file);
}

async function examine(file) {
  upload = { file, query: { ...options, file: file.name } };
  await attempt(
    async (own) => (own.check = await (await post("check", own.query, file.bytes)).json()),
  );
}

async function send() {
  if (upload.isBusy) return;
  await attempt(
    async (own) => (own.receipts = (await publish("holdings", own.query, own.file.bytes)).receipts),
  );
}

/** An answer that comes after another file was dropped changes nothing that is shown. */
async function attempt(work) {
  const own = Object.assign(upload, { isBusy: true, error: null });
  redraw();
  await work(own).catch((error) => (own.error = error.message));
  own.isBusy = false;
  redraw();
}
