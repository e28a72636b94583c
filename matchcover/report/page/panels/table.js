// The table of vertices: searched, filtered and sorted in full, and shown a page at a time.

const PAGE_ROWS = 200; // Added at a time as the user scrolls. A round figure.
const NATURAL = new Intl.Collator("en", { numeric: true });

/** Puts r2 before r10. */
const byName = (network) => (v, u) => NATURAL.compare(network.name(v), network.name(u));

/** For searching: zurich finds Zürich. */
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

class VertexTable {
  constructor(view) {
    const { network } = view;
    Object.assign(this, { view, network, byName: range(network.count).sort(byName(network)) });
    // The key of a column sorts it, at first with the greatest on top.
    this.columns = [
      { title: "Vertex" },
      { title: "State", key: (v) => network.isChosen(v) },
      { title: "Weight", key: (v) => BigInt(network.weights[v]) },
      { title: "Links", key: (v) => network.degrees[v] },
      { title: network.independent ? "To the set" : "Only it covers", key: (v) => network.soleCount(v) },
    ];
    if (network.plan) {
      this.columns.at(-1).title = "Only it watches";
      const title = network.plan.word[0].toUpperCase() + network.plan.word.slice(1);
      const key = (v) => (network.inside[v] ? 0 : network.unshared(v).length);
      this.columns.push({ title, key, cell: (v) => (network.inside[v] ? "" : spell(key(v))) });
    }
    if (network.values) {
      const key = (v) => network.worth(v, network.unshared(v));
      const cell = (v) => spell(key(v), network.valueDecimals);
      this.columns.push({ title: "Value at stake", key, cell });
    }
    for (const column of this.columns) {
      column.heading = element("th", {}, element("button", { type: "button" }, column.title));
      column.heading.onclick = () => this.sortBy(column);
      byId("headings").append(column.heading);
    }
    this.addFilters();
    byId("search").oninput = byId("filter").onchange = () => this.list();
    byId("search").onkeydown = ({ key }) => {
      if (key === "Enter" && this.found.length) view.select(this.found[0], true);
    };
    byId("download").onclick = () => download(network);
    byId("scroller").onscroll = ({ target }) => {
      if (target.scrollHeight - target.scrollTop < 3 * target.clientHeight) this.extend();
    };
    this.sortBy(this.columns[1]);
  }

  addFilters() {
    const { network } = this;
    this.filters = {
      all: () => true,
      [network.stateWord(true)]: (v) => network.isChosen(v),
      [network.stateWord(false)]: (v) => !network.isChosen(v),
    };
    for (const mark of MARKS) {
      if (network.marks[mark].size) this.filters[mark] = (v) => network.marks[mark].has(v);
    }
    const chosen = byId("filter").value || "all";
    byId("filter").replaceChildren();
    for (const [value, passes] of Object.entries(this.filters)) {
      const words = `${value} (${spell(this.byName.filter(passes).length)})`;
      byId("filter").append(element("option", { value }, words[0].toUpperCase() + words.slice(1)));
    }
    byId("filter").value = chosen;
  }

  /** For another plan. The search, the filter and the sorting stay. */
  refresh() {
    this.addFilters();
    this.sortBy(this.sorted, this.isReversed);
  }

  showOnly(filter) {
    [byId("filter").value, byId("search").value] = [filter, ""];
    this.list();
    byId("vertices").scrollIntoView({ block: "nearest" });
  }

  sortBy(column, isReversed = column === this.sorted && !this.isReversed) {
    this.isReversed = isReversed;
    this.sorted?.heading.removeAttribute("aria-sort");
    this.sorted = column;
    const falls = Boolean(column.key) !== this.isReversed;
    column.heading.setAttribute("aria-sort", falls ? "descending" : "ascending");
    this.order = [...this.byName];
    if (column.key) {
      const keys = range(this.network.count).map(column.key);
      this.order.sort((v, u) => ((keys[v] > keys[u]) - (keys[v] < keys[u])) * (falls ? -1 : 1));
    } else if (falls) this.order.reverse();
    this.list();
  }

  /** Lists what passes the filter and the search, with whole matches first. */
  list() {
    const { names, labels } = this.network;
    const wanted = folded(byId("search").value.trim());
    this.found = this.order.filter(this.filters[byId("filter").value]);
    if (wanted) {
      this.texts ??= names.map((name, v) => [name, labels[v] ?? ""].map(folded));
      const isWhole = (v) => this.texts[v].includes(wanted);
      const matching = this.found.filter((v) => this.texts[v].some((text) => text.includes(wanted)));
      this.found = matching.filter(isWhole).concat(matching.filter((v) => !isWhole(v)));
    }
    byId("rows").replaceChildren();
    byId("scroller").scrollTop = 0;
    this.extend();
  }

  extend() {
    const rows = byId("rows");
    const next = this.found.slice(rows.children.length, rows.children.length + PAGE_ROWS);
    rows.append(...next.map((v) => this.row(v)));
    const [shown, all] = [rows.children.length, this.found.length];
    const some = shown < all ? `The first ${spell(shown)} of ` : "";
    byId("rest").textContent = all ? some + counted(all, "vertex", "vertices") : "No vertex matches.";
    this.select(this.view.selected);
  }

  row(v) {
    const { network } = this;
    const name = element("button", { type: "button" }, element("bdi", {}, network.name(v)));
    if (network.name(v) !== network.names[v]) {
      name.append(" ", element("bdi", { class: "quiet" }, network.names[v]));
    }
    const isChosen = network.isChosen(v);
    const word = element("span", { class: isChosen ? "chosen" : "quiet" }, network.stateWord(isChosen));
    const marks = network.marksOf(v).flatMap((mark) => [", ", element("span", { class: slug(mark) }, mark)]);
    const counts = [spell(network.degrees[v]), network.inside[v] ? spell(network.soleCount(v)) : ""];
    counts.push(...this.columns.flatMap(({ cell }) => cell?.(v) ?? []));
    const row = tableRow([name, element("span", {}, word, ...marks), network.weight(v), ...counts]);
    row.dataset.vertex = v;
    row.onclick = () => this.view.select(v, true);
    return row;
  }

  select(v) {
    byId("rows").querySelector("[aria-current]")?.removeAttribute("aria-current");
    byId("rows").querySelector(`[data-vertex="${v}"]`)?.setAttribute("aria-current", "true");
  }
}
