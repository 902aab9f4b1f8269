// Builds and updates elements. Text only ever becomes a text node, so a name cannot be markup.

const SVG = "http://www.w3.org/2000/svg";
const HANDLERS = [
  "onclick",
  "oninput",
  "onchange",
  "onsubmit",
  "onpointermove",
  "onpointerleave",
  "onkeydown",
  "onblur",
];

/** `html("td.number", {title}, "1.5")`. The attributes may be left out, and empty children are. */
export function html(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return fill(document.createElement(tag), classes, rest);
}

export function svg(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return fill(document.createElementNS(SVG, tag), classes, rest);
}

function fill(element, classes, rest) {
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  if (classes.length) element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (value == null || value === false) continue;
    if (name === "style") Object.assign(element.style, value);
    else if (HANDLERS.includes(name)) element[name] = value;
    else element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(rest));
  return element;
}

function present(children) {
  return children.flat(Infinity).filter((child) => child != null && child !== false);
}

/** Make `parent` hold `children`, keeping the elements that it has, with their focus and input. */
export function update(parent, ...children) {
  const wanted = present(children).map((child) =>
    child instanceof Node ? child : new Text(child),
  );
  const current = [...parent.childNodes];
  current.slice(wanted.length).forEach((node) => node.remove());
  wanted.forEach((node, at) => {
    const old = current[at];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName || old.dataset?.key !== node.dataset?.key)
      old.replaceWith(node);
    else if (old instanceof Element) imitate(old, node);
    else if (old.data !== node.data) old.data = node.data;
  });
}

function imitate(old, model) {
  for (const name of old.getAttributeNames()) {
    // Whether a disclosure is open is the reader's choice.
    if (!model.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of model.attributes) {
    if (old.getAttribute(name) === value) continue;
    if (name === "style") old.style.cssText = value;
    else old.setAttribute(name, value);
  }
  for (const name of HANDLERS) old[name] = model[name];
  update(old, [...model.childNodes]);
}
