// Building elements. Text only ever enters the page as text nodes, so no name can become markup.

const find = (selector) => document.querySelector(selector);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  for (const child of children.flat()) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  build(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const swatch = (colour) => html("span", { class: "swatch", style: `background:${colour}` });

const listItems = (texts) => texts.map((text) => html("li", {}, text));

function drawTable({ title, note, header, rows, labels, folded }) {
  const row = (tag, cells) =>
    html("tr", {}, cells.map((cell, i) => html(tag, i < labels ? { class: "label" } : {}, cell)));
  const body = html("tbody", {}, rows.map((cells) => row("td", cells)));
  return html(
    folded ? "details" : "div",
    {},
    html(folded ? "summary" : "h3", {}, title),
    html("div", { class: "scroll", tabindex: 0 }, html("table", {}, html("thead", {}, row("th", header)), body)),
    html("p", { class: "quiet" }, note),
  );
}
