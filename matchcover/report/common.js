// The page's scripts are joined into one module, in the order that __init__.py gives.

const [ACTIVE, INSIDE, OUTSIDE, LOST] = [0, 1, 2, 3];

const byId = (id) => document.getElementById(id);
const range = (count) => Array.from({ length: count }, (_, at) => at);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** An element with these attributes and children. Strings become text, never markup. */
function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

/** The exact decimal form of units / 10^decimals, where units may be a string of digits. */
function spell(units, decimals = 0) {
  const digits = String(units).padStart(decimals + 1, "0");
  const point = digits.length - decimals;
  const part = digits.slice(point).replace(/0+$/, "");
  return BigInt(digits.slice(0, point)).toLocaleString("en") + (part && `.${part}`);
}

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
