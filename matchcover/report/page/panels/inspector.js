// The panel of the selected vertex: why it ends as it does, and its messages in each round.

const STATE_WORDS = ["active", "inside the cover", "outside the cover", "lost"];
const MOST_LISTED = 30; // Neighbours in one round.

class Inspector {
  constructor(view) {
    Object.assign(this, { view, run: view.run, log: byId("log"), entries: null });
    byId("deselect").onclick = () => view.select(null);
    byId("why-tab").onclick = () => this.showTab(false);
    byId("log-tab").onclick = () => this.showTab(true);
    byId("tabs").hidden = !this.run.vertices;
  }

  select(v) {
    const { network, frame } = this.view;
    byId("proof").hidden = v !== null;
    byId("inspector").hidden = v === null;
    this.entries = null;
    if (v === null) return;
    byId("vertex").textContent = network.name(v);
    byId("why").replaceChildren(...reasons(this.view, v));
    byId("why").scrollTop = 0;
    this.showTab(Boolean(this.run.vertices) && (this.showsLog || frame !== this.run.last));
  }

  showTab(showsLog) {
    const { selected: v, frame } = this.view;
    this.showsLog = byId("why").hidden = showsLog;
    byId("columns").hidden = this.log.hidden = !showsLog;
    byId("why-tab").setAttribute("aria-pressed", !showsLog);
    byId("log-tab").setAttribute("aria-pressed", showsLog);
    if (!showsLog || this.entries) return;
    const frames = this.run.vertices[v] ? this.run.frames : [];
    this.entries = frames.flatMap((_, at) => this.entry(v, at) ?? []);
    this.log.replaceChildren(...this.entries.map(({ item }) => item));
    if (!this.entries.length) this.log.append(element("li", {}, "Its node left no record."));
    this.log.scrollTop = 0;
    this.show(frame);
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
    const item = element("li", {}, element("h3", {}, heading), ...lines);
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
    const lines = edges.map(({ u, values }) => {
      const name = element("bdi", {}, run.network.name(u));
      return element("p", { class: "exchange" }, name, ...values.map(cell));
    });
    const unlisted = neighbours.length - edges.length;
    if (unlisted) lines.push(element("p", { class: "quiet" }, `and ${spell(unlisted)} more`));
    return lines;
  }

  /** Marks the entry of `frame`, and keeps the latest one up to it in sight. */
  show(frame) {
    this.log.querySelector("[aria-current]")?.removeAttribute("aria-current");
    const latest = this.entries?.findLast((each) => each.frame <= frame);
    if (!latest || frame === this.run.last) return; // A finished run reads best from its start.
    if (latest.frame === frame) latest.item.setAttribute("aria-current", "step");
    const { offsetTop, offsetHeight } = latest.item;
    const lowest = Math.min(offsetTop + offsetHeight - this.log.clientHeight, offsetTop);
    this.log.scrollTop = clamp(this.log.scrollTop, lowest, offsetTop);
  }
}
