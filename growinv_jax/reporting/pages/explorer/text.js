// Numbers and words as elements, and as CSV. Nothing here is ever read as HTML.

const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const FEW_DIGITS = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 4 });

/** @param {number} value */
function shown(value) {
  if (Number.isNaN(value)) return "–";
  return (Math.abs(value) >= 1000 ? WHOLE : FEW_DIGITS).format(value + 0).replace("-", "−");
}

/** @param {number} value */
function signed(value) {
  return (value > 0 ? "+" : "") + shown(value);
}

/**
 * A difference, less what is only rounding.
 * @param {number} now
 * @param {number} before
 */
function changeOf(now, before) {
  return Math.abs(now - before) <= 1e-9 * Math.abs(before) ? 0 : now - before;
}

/** @param {string} text */
function sentence(text) {
  return `${text[0].toUpperCase()}${text.slice(1)}.`;
}

/**
 * @param {string} selector
 * @param {ParentNode} within
 */
function find(selector, within = document) {
  return /** @type {HTMLInputElement} */ (within.querySelector(selector));
}

/**
 * @param {string} tag An SVG one begins with "svg:".
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
function element(tag, attributes = {}, ...children) {
  const made = tag.startsWith("svg:")
    ? document.createElementNS(find("#chart").namespaceURI, tag.slice(4))
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/**
 * Shows a number in a reader's unit, and keeps it whole in the model's.
 * @param {Element} output
 * @param {number} value
 */
function put(output, value, size = 1) {
  output.setAttribute("data-value", Number.isNaN(value) ? "" : String(value));
  output.textContent = shown(value / size);
  return output;
}

/**
 * @param {(Node | string)[]} cells All but the first are numbers.
 * @param {string} tag
 */
function rowOf(cells, tag = "td", look = "") {
  const own = cells.map((cell, i) => element(tag, { class: i ? "number" : "" }, cell));
  return element("tr", { class: look }, ...own);
}

/**
 * @param {string} label
 * @param {string} unit
 */
function withUnit(label, unit) {
  return unit ? `${label} (${unit})` : label;
}

/**
 * An apostrophe keeps a spreadsheet from running a text as a formula.
 * @param {(string | number)[][]} rows
 */
function asCsv(rows) {
  const cell = (/** @type {string | number} */ value) => {
    if (typeof value === "number") return Number.isNaN(value) ? "" : String(value);
    const text = /^'*(\s*[=+\-@]|[\t\r])/.test(value) ? `'${value}` : value;
    return `"${text.replaceAll('"', '""')}"`;
  };
  return `\ufeff${rows.map((row) => row.map(cell).join(",")).join("\r\n")}\r\n`;
}

/** @param {Scale} scale */
function unitOf({ mode, unit }) {
  return mode === "set" ? unit : `change${unit ? ` in ${unit}` : ""}`;
}
