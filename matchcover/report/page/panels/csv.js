// The table of vertices as a file. It is what graphs/formats/writing/covers.py writes, so that
// `--from` and `check` read it back. Only `independent_set` and `constraint` are the page's own.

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
  const { names, labels, inside, marks, plan, hasChanges } = network;
  const marked = (some) => (v) => network.marksOf(v, some).join("");
  const uses = new Map();
  for (const label of Object.values(labels)) uses.set(label, (uses.get(label) ?? 0) + 1);
  const called = (v) => (labels[v] ?? names[v]) + (uses.get(labels[v]) > 1 ? ` (${names[v]})` : "");
  const listsEnds = plan || (hasChanges && network.hasAllLinks);
  const ends = (v) => textCell(network.unshared(v).map(called).join("; "));
  const columns = [
    ["vertex", (v) => textCell(names[v]), true],
    ["weight", (v) => plain(network.weights[v], network.decimals), true],
    ["state", (v) => (inside[v] ? "inside" : "outside"), true],
    ["label", (v) => textCell(labels[v] ?? ""), uses.size],
    ["independent_set", (v) => (inside[v] ? "no" : "yes"), network.independent],
    ["change", marked(CHANGES), hasChanges],
    ["constraint", marked(CONSTRAINTS), CONSTRAINTS.some((mark) => marks[mark].size)],
    ["alone_watches", (v) => (inside[v] ? ends(v) : ""), listsEnds],
    ["unwatched", (v) => (inside[v] ? "" : ends(v)), plan],
  ].filter(([, , isUsed]) => isUsed);
  // Additions come first and removals next, so that working down it bares no link on the way.
  const order = new Set([...marks.added, ...marks.removed, ...range(network.count)]);
  const rows = [...order].map((v) => columns.map(([, cell]) => cell(v)));
  return [columns.map(([title]) => title), ...rows].map((cells) => `${cells.join(",")}\n`).join("");
}

function download(network) {
  const href = URL.createObjectURL(new Blob([csvOf(network)], { type: "text/csv" }));
  const stem = document.querySelector("h1").textContent.replace(/\.[^.]*$/, "");
  element("a", { href, download: `${stem}-vertices.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
