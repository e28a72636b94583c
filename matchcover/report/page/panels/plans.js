// Plans that may leave links bare: which links those are, and the curve of coverage against weight.

const MOST_LINK_ROWS = 30; // A round figure that keeps a panel short.

/** The most valuable of these links, each as buttons for its ends, other than `from`. */
function* linkRows(view, pairs, from) {
  const { network } = view;
  const valued = pairs.map((ends) => ({ ends, value: network.values && network.value(...ends) }));
  for (const { ends, value } of valued.sort((a, b) => b.value - a.value).slice(0, MOST_LINK_ROWS)) {
    const [v, u] = ends;
    const names = chips(view, v === u ? [v] : ends.filter((end) => end !== from));
    if (v === u) names.append("self-loop");
    const figure = network.values ? spell(value, network.valueDecimals) : "";
    yield element("div", { class: "link" }, names, element("span", {}, figure));
  }
  const more = pairs.length - MOST_LINK_ROWS;
  if (more > 0) yield element("p", {}, `and ${spell(more)} more`);
}

function worthInWords(network, pairs) {
  if (!network.values || !pairs.length) return "";
  const units = pairs.reduce((sum, [v, u]) => sum + network.worth(v, [u]), 0n);
  return `, worth ${spell(units, network.valueDecimals)}`;
}

/** For the inspector: the links of `v`, by who watches them. */
function* linksInPlan(view, v) {
  const { network } = view;
  for (const mark of network.marksOf(v, CONSTRAINTS)) yield element("p", {}, `It is ${mark}.`);
  const isInside = network.inside[v];
  const watchers = network.neighbours[v].filter((u) => network.inside[u]);
  const groups = [
    [isInside ? "Only it watches" : "No monitor watches", network.unshared(v)],
    [`Neighbours ${isInside ? "also " : ""}watch`, watchers],
  ];
  for (const [who, ends] of groups.filter(([, ends]) => ends.length)) {
    const pairs = ends.map((u) => [v, u]);
    const worth = worthInWords(network, pairs);
    yield element("h3", {}, `${who} ${spell(ends.length)} of its links${worth}`);
    yield* linkRows(view, pairs, v);
  }
}

/** Takes the place of the proof. */
function showBareLinks(view) {
  const { network } = view;
  const { bare, plan } = network;
  const title = counted(bare.length, `${plan.word} link`) + worthInWords(network, bare);
  const rows = element("div", { id: "bare" }, ...linkRows(view, bare));
  const hint = "Select a vertex to see who watches its links. Larger vertices are heavier.";
  byId("proof").ariaLabel = `The ${plan.word} links`;
  byId("proof").replaceChildren(
    element("h2", { id: "proof-title" }, title),
    element("p", { id: "hint", class: "quiet" }, hint),
    rows,
  );
}

class CurveChart extends Plot {
  constructor({ curve: { plans, first }, decimals }, view) {
    super();
    Object.assign(this, { view, plans, decimals, at: first, svg: byId("bounds-chart") });
    byId("bounds").querySelector("h2").textContent = "Coverage against weight";
    byId("gap").textContent = "Drag along the curve to see each plan";
    this.svg.ariaLabel = "The share that each plan watches, against its weight.";
    this.slider = element("input", { id: "slider", type: "range", "aria-label": "Plan" });
    this.slider.max = plans.length - 1;
    this.slider.oninput = () => this.choose(Number(this.slider.value));
    byId("bounds").append(this.slider);
    this.svg.onpointerdown = this.svg.onpointermove = ({ buttons, clientX, pointerId }) => {
      if (buttons !== 1) return;
      this.svg.setPointerCapture(pointerId);
      const left = this.svg.getBoundingClientRect().left;
      const distances = this.places.map(([x]) => Math.abs(left + x - clientX));
      const nearest = distances.indexOf(Math.min(...distances));
      if (nearest !== this.at) this.choose(nearest);
    };
    this.svg.onclick = () => this.slider.focus({ preventScroll: true }); // Arrow keys go on from there.
    const rows = plans.map(({ words }) => tableRow([words.weight, words.share, words.bound]));
    const head = tableRow(["Weight", "Watched", "Upper bound"], "th");
    byId("table").append(element("table", {}, head, ...rows));
    this.keepPlotted();
    this.choose(first);
  }

  plot({ width, height }, add) {
    const { plans } = this;
    const heaviest = BigInt(plans.at(-1).weight) || 1n;
    const ticks = roundTicks(0n, heaviest).filter((tick) => tick <= heaviest);
    const [left, right, top, bottom] = [54, width - 18, 12, height - 36];
    const x = (units) => left + fraction(units, heaviest) * (right - left);
    const y = (share) => bottom - share * (bottom - top);
    const text = (place, words, anchor = "middle") =>
      add("text", { ...place, "text-anchor": anchor }, words);
    for (const share of [0, 0.25, 0.5, 0.75, 1]) {
      add("line", { class: "grid", x1: left, x2: right, y1: y(share), y2: y(share) });
      text({ x: left - 6, y: y(share) + 3.5 }, `${100 * share}%`, "end");
    }
    for (const tick of ticks) text({ x: x(tick), y: bottom + 15 }, tickWords(tick, this.decimals, 6));
    text({ x: (left + right) / 2, y: height - 5 }, "Weight");
    text({ transform: `translate(10 ${y(0.5)}) rotate(-90)` }, "Share watched");
    this.places = plans.map(({ weight, shares }) => [x(weight), ...shares.map(y)]);
    // Steps, since a budget between two plans buys the lighter one.
    const steps = this.places.map(([cx, cy], at) => (at ? `H${cx}V${cy}` : `M${cx} ${cy}`));
    add("path", { class: "line", d: steps.join("") });
    const open = this.places.filter((_, at) => plans[at].words.standing !== "optimal");
    for (const [cx, cy, most] of open) add("path", { class: "most", d: `M${cx} ${cy}V${most}m-4 0h8` });
    for (const [cx, cy] of this.places) add("circle", { class: "dot", cx, cy, r: 2.3 });
    const key = open.length ? "⊤ upper bound" : "Each plan is proven optimal";
    text({ class: open.length ? "tag bound" : "", x: right, y: bottom - 8 }, key, "end");
    this.cursor = add("line", { class: "cursor", y2: bottom });
    this.ring = add("circle", { class: "ring", r: 6 });
  }

  show() {
    const [cx, cy] = this.places[this.at];
    filled(this.cursor, { x1: cx, x2: cx, y1: cy });
    filled(this.ring, { cx, cy });
  }

  /** Turns the whole page to a plan. */
  choose(at) {
    const { words, inside } = this.plans[at];
    this.slider.value = this.at = at;
    this.slider.setAttribute("aria-valuetext", `Weight ${words.weight}, watches ${words.share}`);
    for (const id of ["share", "weight", "bound", "ratio", "verdict"]) byId(id).textContent = words[id];
    byId("ratio").previousSibling.textContent = words.ratio_title;
    byId("ratio").className = words.standing;
    this.show();
    if (!inside) return;
    const bytes = atob(inside); // From `pack_bits`, whose lowest bit is the last vertex.
    const bit = (at) => (bytes.charCodeAt(at >> 3) >> (at & 7)) & 1;
    this.view.adopt(range(this.view.network.count).map(bit).reverse());
  }
}
