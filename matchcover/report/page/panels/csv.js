// The table of vertices as a file. Its first columns and its escapes are those of
// graphs/formats/writing/covers.py, so that `--from` and `check` read it back.

const BLANK = "[^\\S\\ufeff]|[\\x1c-\\x1f\\x85]"; // White space, as Python has it.
const FORMULA = new RegExp(`^(?:(?:${BLANK})*[-=+@\\uff1d\\uff0b\\uff0d\\uff20]|[\\t\\r\\n'])`);
const NEEDS_QUOTES = new RegExp(`[,;|\\t\\r\\n"]|^(?:[#%]|${BLANK}|[-=_+]{3})`);

/** An apostrophe keeps a spreadsheet from running a name. */
function textCell(text) {
  const escaped = FORMULA.test(text) ? `'${text}` : text;
  return NEEDS_QUOTES.test(escaped) ? `"${escaped.replaceAll('"', '""')}"` : escaped;
}

/** Always every vertex: a part of the table would read back as some other placement. */
function csvOf(network) {
  const marked = (title, marks) => [
    title,
    (v) => network.marksOf(v, marks).join(""),
    marks.some((mark) => network.marks[mark].size),
  ];
  const columns = [
    ["vertex", (v) => textCell(network.names[v]), true],
    ["weight", (v) => plain(network.weights[v], network.decimals), true],
    ["state", (v) => (network.inside[v] ? "inside" : "outside"), true],
    ["label", (v) => textCell(network.labels[v] ?? ""), Object.keys(network.labels).length],
    ["independent_set", (v) => (network.inside[v] ? "no" : "yes"), network.independent],
    marked("change", CHANGES),
    marked("constraint", CONSTRAINTS),
  ].filter(([, , isUsed]) => isUsed);
  const rows = range(network.count).map((v) => columns.map(([, cell]) => cell(v)));
  return [columns.map(([title]) => title), ...rows].map((cells) => `${cells.join(",")}\n`).join("");
}

function download(network) {
  const href = URL.createObjectURL(new Blob([csvOf(network)], { type: "text/csv" }));
  const stem = document.querySelector("h1").textContent.replace(/\.[^.]*$/, "");
  element("a", { href, download: `${stem}-vertices.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
