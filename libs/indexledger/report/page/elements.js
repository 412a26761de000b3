// Building blocks. Every string becomes a text node, so that nothing a user wrote is ever read as markup.

const MINUS = "\u2212";
const NONE = "\u2013";
const ROWS_AT_ONCE = 50;

/** The overview's data, once main() has unpacked it. */
let report;

/** h("td.number", {title: "…"}, children…). Attributes named on… are listeners; empty children are skipped. */
function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const drawn = tag === "svg" || tag === "polyline";
  const element = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  return fill(element, children);
}

function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

function number(value, decimals = 0) {
  if (value == null) return NONE;
  const [whole, fraction] = Math.abs(value).toFixed(decimals).split(".");
  return (value < 0 ? MINUS : "") + grouped(fraction ? `${whole}.${fraction}` : whole);
}

/** Thousands separators in a decimal string, whose digits stay as they are. */
const grouped = (digits) => digits.replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
const signed = (value, decimals) => (value > 0 ? "+" : "") + number(value, decimals);
const percent = (fraction, decimals = 2) => (fraction == null ? NONE : `${number(100 * fraction, decimals)}%`);
const counted = (count, one, many = `${one}s`) => `${number(count)} ${count === 1 ? one : many}`;
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const words = (name) => name.replace("spin_off", "spin-off").replaceAll("_", " ");
const latestFirst = (rows) => [...rows].reverse();
const when = (timing) => capital(timing.replace("_", " the "));
const quiet = (...children) => h("p.quiet", children);
const badge = (tone, text) => h(`span.badge.${tone}`, text);
const day = (date) => h("time", date);
const bullets = (lines) =>
  h(
    "ul.checks",
    lines.map((line) => h("li", line)),
  );

function change(fraction) {
  if (fraction == null) return NONE;
  return h(`span.${fraction > 0 ? "up" : fraction < 0 ? "down" : ""}`, `${signed(100 * fraction, 2)}%`);
}

const nameOf = (id) => (Object.hasOwn(report.names, id) ? report.names[id] : id);
const company = (id) => h("span.company", nameOf(id), nameOf(id) !== id && [" ", h("span.code", id)]);
const addressOf = (code, tab = "") => `#index/${encodeURIComponent(code)}${tab && `/${tab}`}`;

function indexLinks(codes, tab) {
  const known = (code) => report.indices.some((index) => index.code === code);
  return codes.map((code) => [
    known(code) ? h("a.code", { href: addressOf(code, tab) }, code) : h("span.code", code),
    " ",
  ]);
}

const card = (title, ...children) => h("section.card", title && h("h2", title), children);

/** Pairs of a term and its value. Those without a value are left out. */
function facts(pairs) {
  return h(
    "dl.facts",
    pairs.filter(([, value]) => value).map(([term, value]) => [h("dt", term), h("dd", value)]),
  );
}

/**
 * Columns are [heading, cell(row), classes], where "number" aligns right and "wide" drops it from narrow screens.
 * `open(row, place)` makes rows clickable. A long table shows its first rows until it is asked for the rest.
 * One that `stacks` shows each row as a block on a phone; any other scrolls sideways, past a "pinned" column.
 */
function table(columns, rows, { open, empty = "None.", limit = ROWS_AT_ONCE, stacks = false, kind = () => "" } = {}) {
  if (!rows.length) return quiet(empty);
  const line = (row, place) => {
    const act = (event) => event.target.closest("a") || open(row, place);
    const onkeydown = (event) =>
      event.key === "Enter" && !event.target.closest("a") && (event.preventDefault(), act(event));
    const cells = columns.map(([heading, cell, classes = ""]) =>
      h(`td.${classes}`, { "data-heading": heading }, cell(row, place)),
    );
    return h(`tr.${kind(row)}.${open ? "opens" : ""}`, open ? { tabindex: 0, onclick: act, onkeydown } : {}, cells);
  };
  const body = h("tbody", rows.slice(0, limit).map(line));
  const showAll = (event) => {
    fill(body, rows.map(line));
    event.target.remove();
  };
  const head = h(
    "thead",
    h(
      "tr",
      columns.map(([heading, , classes = ""]) => h(`th.${classes}`, { scope: "col" }, heading)),
    ),
  );
  const more = rows.length > limit && h("button.more", { onclick: showAll }, `Show all ${number(rows.length)}`);
  return h("div", h("div.scrolls", h(stacks ? "table.stacks" : "table", head, body)), more);
}

function checkbox(label, checked, changed) {
  const input = h("input", { type: "checkbox", checked, onchange: () => changed(input.checked) });
  return h("label.check", input, label);
}

function bar(fraction, tone = "") {
  return h("span.bar", h(`span.${tone}`, { style: { width: `${100 * fraction}%` } }));
}

/** The JSON that report/document.py packed into an element. */
async function unpack(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length).map((_, place) => text.charCodeAt(place));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}
