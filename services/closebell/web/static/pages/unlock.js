// Asks for the read token.

import { hasToken, setToken } from "../api.js";
import { html } from "../dom.js";
import { redraw } from "../route.js";

export function unlockPage() {
  const onsubmit = (event) => {
    event.preventDefault();
    setToken(new FormData(event.target).get("token").trim());
    redraw();
  };
  const note = hasToken()
    ? html("p.error", { role: "alert" }, "That is not the read token.")
    : html("p.soft", "It is kept until this tab is closed.");
  const content = html(
    "form.alone",
    { onsubmit },
    html("h1", "This service needs a token"),
    html(
      "div.field",
      html("label", { for: "token" }, "Read token"),
      html("input", {
        id: "token",
        name: "token",
        type: "password",
        required: true,
        autocomplete: "off",
      }),
      note,
    ),
    html("button.primary", { type: "submit" }, "Open"),
  );
  return { title: "Token", content };
}
