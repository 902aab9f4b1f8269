// The address after the "#" says what is shown, so that every view can be linked to.

import { html } from "./dom.js";

export function currentRoute() {
  const [path, query] = location.hash.slice(2).split("?");
  const [section, ...name] = path.split("/");
  return {
    section: section || "limits",
    name: decode(name.join("/")),
    query: new URLSearchParams(query),
  };
}

function decode(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Change some of the view's choices, without a new entry in the history. */
export function choose(choices) {
  const { query } = currentRoute();
  for (const [name, value] of Object.entries(choices))
    value ? query.set(name, value) : query.delete(name);
  location.replace(`${location.hash.split("?")[0] || "#/"}?${query}`);
}

export const redraw = () => dispatchEvent(new Event("redraw"));

const link = (section, name) =>
  html("a.name", { href: `#/${section}/${encodeURIComponent(name)}` }, name);
export const indexLink = (index) => link("indexes", index);
export const companyLink = (company) => link("companies", company);
