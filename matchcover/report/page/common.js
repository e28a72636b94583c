// Helpers for all the scripts, which are joined into one module in the order of ../__init__.py.

const [ACTIVE, INSIDE, OUTSIDE, LOST] = [0, 1, 2, 3];

const byId = (id) => document.getElementById(id);
const range = (count) => Array.from({ length: count }, (_, at) => at);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** An element with these attributes and children. Strings become text, never markup. */
const element = (tag, ...content) => filled(document.createElement(tag), ...content);

function filled(node, attributes = {}, ...children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const tableRow = (cells, tag = "td") => element("tr", {}, ...cells.map((c) => element(tag, {}, c)));

/** The least and the greatest. Math.min takes only so many arguments. */
function extremes(values) {
  let [least, most] = [Infinity, -Infinity];
  for (const value of values) {
    if (value < least) least = value;
    if (value > most) most = value;
  }
  return [least, most];
}

/** The exact decimal form of units / 10^decimals, where units may be a string of digits. */
function plain(units, decimals = 0) {
  const digits = String(units).padStart(decimals + 1, "0");
  const point = digits.length - decimals;
  const part = digits.slice(point).replace(/0+$/, "");
  return digits.slice(0, point) + (part && `.${part}`);
}

/** The same for people: with a minus sign if it needs one, and with thousands separators. */
function spell(units, decimals = 0) {
  if (units < 0) return `−${spell(-BigInt(units), decimals)}`;
  return plain(units, decimals).replace(/^\d+/, (whole) => BigInt(whole).toLocaleString("en"));
}

/** Spelt to `places` decimal places, or to all that there are if those are fewer. */
function rounded(units, decimals, places) {
  const kept = Math.min(decimals, places);
  const step = 10n ** BigInt(decimals - kept);
  const half = (units < 0 ? -step : step) / 2n;
  const [whole, part = ""] = spell((BigInt(units) + half) / step, kept).split(".");
  return kept ? `${whole}.${part.padEnd(kept, "0")}` : whole;
}

const counted = (count, one, many = `${one}s`) => `${spell(count)} ${count === 1 ? one : many}`;

const slug = (words) => words.replaceAll(" ", "-");

const times = (count) => ({ 1: "once", 2: "twice" })[count] ?? `${spell(count)} times`;

/** part / whole as a Number, however large they are. */
const fraction = (part, whole) => Number((BigInt(part) * 100000n) / BigInt(whole)) / 100000;

/** The base-10 logarithm of a decimal string, even one that is too large for a Number. */
function log10(text) {
  const [digits, exponent = 0] = String(text).split("e");
  const [whole, part = ""] = digits.split(".");
  const significant = (whole + part).replace(/^0+/, "");
  const shift = significant.length - part.length + Number(exponent);
  return Math.log10(Number(`0.${significant}`)) + shift;
}

/** About three digits of 10^logarithm. */
function roughly(logarithm) {
  if (logarithm === -Infinity) return "0";
  if (logarithm >= -3 && logarithm < 12) {
    const notation = logarithm < 4 ? "standard" : "compact";
    const digits = logarithm < 3 || logarithm >= 4 ? 3 : 4;
    return (10 ** logarithm).toLocaleString("en", { notation, maximumSignificantDigits: digits });
  }
  const exponent = Math.floor(logarithm + 1e-9);
  return `${Number((10 ** (logarithm - exponent)).toFixed(1))}e${exponent}`;
}

/** A number short enough to stand in the drawing. */
const brief = (units, decimals) => roughly(log10(units) - decimals);

/** Adds a remark to the foot of the page. */
function note(text) {
  byId("notes").append(element("li", {}, text));
}
