// Tells one vertex's story: what it sent and received in each round, and what became of it.

const STATE_WORDS = ["active", "inside the cover", "outside the cover", "lost"];
const MOST_LISTED = 30; // Neighbours in one round.

class Inspector {
  constructor(run, view) {
    Object.assign(this, { run, view, log: byId("log"), picker: byId("vertex") });
    run.graph.names.forEach((name, v) => {
      const words = run.name(v) === name ? name : `${run.name(v)} (${name})`;
      this.picker.append(element("option", { value: v }, words));
    });
    this.picker.onchange = () => view.select(this.picker.value ? Number(this.picker.value) : null);
    this.listStages();
    this.select(null);
  }

  /** What each stage took and left, for as long as no vertex is selected. */
  listStages() {
    const { trace, frames, firsts } = this.run;
    trace.stages.forEach((name, stage) => {
      const { number, weight } = frames[(firsts[stage + 1] ?? frames.length) - 1];
      const cells = [name, spell(number), spell(weight, trace.weight_decimals)];
      byId("stage-rows").append(element("tr", {}, ...cells.map((cell) => element("td", {}, cell))));
    });
  }

  select(v) {
    const { run } = this;
    this.picker.value = v ?? "";
    this.entries = run.vertices[v] ? run.frames.flatMap((_, at) => this.entry(v, at) ?? []) : [];
    this.log.replaceChildren(...this.entries.map(({ item }) => item));
    byId("vertex-facts").textContent = v === null ? "" : this.facts(v);
    this.log.scrollTop = 0;
    byId("overview").hidden = v !== null;
    byId("columns").hidden = this.log.hidden = !this.entries.length;
  }

  facts(v) {
    const { run } = this;
    const weight = `Weight ${run.graph.weights[v]}`;
    if (!run.vertices[v]) return `${weight}. Its node was lost, so it counts as inside the cover.`;
    const loop = run.graph.looped[v] ? " and a self-loop" : "";
    const degree = run.vertices[v].neighbours.length;
    const restarts = run.restarts(v).map(({ frame }) => run.when(frame).toLowerCase());
    return [
      `${weight}, degree ${spell(degree)}${loop}.`,
      `It ends ${STATE_WORDS[run.state(v, run.last)]}.`,
      ...(restarts.length ? [`Its node was restarted: ${restarts.join(", ")}.`] : []),
    ].join("\n");
  }

  /** The log's item for a frame, or null if nothing happened to `v` in it. */
  entry(v, frame) {
    const { run } = this;
    const lines = [];
    for (const _ of run.restarts(v).filter((restart) => restart.frame === frame)) {
      lines.push(element("p", { class: "restart" }, "Restarted about here, and replayed"));
    }
    const state = run.state(v, frame);
    if (state !== run.state(v, frame - 1)) {
      lines.push(element("p", { class: "event" }, `Now ${STATE_WORDS[state]}`));
    }
    const live = run.liveNeighbours(v, frame);
    if (live.length) lines.push(...this.exchange(v, live, frame));
    if (!lines.length) return null;
    const heading = [run.when(frame), run.frames[frame].sends].filter(Boolean).join(" · ");
    const item = element("li", {}, element("h2", {}, heading), ...lines);
    item.onclick = () => this.view.seek(frame);
    return { frame, item };
  }

  /** A line for each live edge. Of a hub's edges, those that carried more than 0 come first. */
  exchange(v, neighbours, frame) {
    const { run } = this;
    const sent = run.sent(v, frame);
    let edges = neighbours.map((u) => ({ u, values: [sent?.get(u), run.received(v, u, frame)] }));
    if (edges.length > MOST_LISTED) {
      const busy = ({ values }) => values.filter(Boolean).length;
      edges = edges.sort((a, b) => busy(b) - busy(a)).slice(0, MOST_LISTED);
    }
    const cell = (value) => {
      const words = value === undefined ? "not kept" : run.meaning(value, frame);
      return element("span", { class: value ? "" : "quiet", title: value ?? "" }, words);
    };
    const lines = edges.map(({ u, values }) =>
      element("p", { class: "exchange" }, element("bdi", {}, run.name(u)), ...values.map(cell)),
    );
    const unlisted = neighbours.length - edges.length;
    if (unlisted) lines.push(element("p", { class: "quiet" }, `and ${spell(unlisted)} more`));
    return lines;
  }

  /** Marks the entry of `frame`, and keeps the latest one up to it in sight. */
  show(frame) {
    this.log.querySelector("[aria-current]")?.removeAttribute("aria-current");
    const latest = this.entries.findLast((each) => each.frame <= frame);
    if (!latest || frame === this.run.last) return; // A finished run reads best from its start.
    if (latest.frame === frame) latest.item.setAttribute("aria-current", "step");
    const { offsetTop, offsetHeight } = latest.item;
    const lowest = Math.min(offsetTop + offsetHeight - this.log.clientHeight, offsetTop);
    this.log.scrollTop = clamp(this.log.scrollTop, lowest, offsetTop);
  }
}
