// Holds the current frame and the selected vertex, and keeps every part of the page on them.

class Player {
  constructor(data) {
    const network = data.graph && new Network(data);
    const run = new Run(data, network);
    Object.assign(this, { run, network, frame: run.last, selected: null, playing: false });
    const main = document.querySelector("main");
    main.hidden = false;
    if (data.proven) showProof(data);
    else if (!data.plan) showNoProof();
    else if (network) showBareLinks(this);
    showChanges(data, this);
    if (network) {
      this.drawing = new Drawing(this);
      this.inspector = new Inspector(this);
      this.table = new VertexTable(this);
      showExample(this);
      if (network.hasChanges && !network.hasAllLinks) {
        note("The page holds only some of the links, so its CSV lacks alone_watches; --output has it.");
      }
    } else {
      for (const id of ["drawing", "hint", "inspector", "vertices"]) byId(id).remove();
      byId("proof").before(byId("bounds"));
      if (data.plan) byId("proof").remove();
      main.className = "unlisted";
    }
    if (!data.trace) {
      const unused = data.curve ? ["player", "charts"] : ["player", "charts", "bounds", "table"];
      for (const id of unused) byId(id).remove();
      main.classList.add("still");
      if (data.curve) {
        document.body.className = "curve";
        byId("drawing")?.after(byId("bounds"));
        new CurveChart(data, this);
      } else if (!data.plan) {
        note("The page shows the agents as they answered, without the rounds that led there.");
      }
      this.followColours();
      return;
    }
    // The player stands next to what it moves.
    if (!run.vertices) byId("charts").before(byId("player"));
    byId("player").classList.toggle("replays", Boolean(run.vertices));
    const series = seriesOf(run, data.charges);
    this.charts = [new BoundsChart(data, this), ...series.map((each) => new Chart(run, each, this))];
    addRoundsTable(run, series);
    if (data.charges) {
      const words = "The rounds use charged weights, which include the cost of a change.";
      byId("moment").append(" ", element("span", { class: "quiet" }, words));
    }
    this.explain();
    this.connect();
    this.show(run.last);
  }

  explain() {
    const { run } = this;
    run.trace.stages.forEach((name, stage) => {
      const length = (run.firsts[stage + 1] ?? run.last) - run.firsts[stage];
      const attributes = { style: `flex-grow: ${length}`, title: name };
      byId("stages").append(element("span", attributes, element("p", {}, name)));
    });
    if (run.trace.stages.length > 1) {
      note("The grey part of a small chart is refinement. While moves are under way the vertices " +
        "inside need not be a cover; at the end of each stage they are.");
    }
    if (this.network?.independent) {
      note("The nodes work on a vertex cover, and the independent set is all that it leaves out. " +
        "The rounds, and the state in the CSV, speak of that cover.");
    }
    for (const remark of run.omissions()) note(remark);
    for (const { frame, hosted, vertices: [v] } of run.trace.restarts) {
      const whose = hosted > 1 ? ` of ${spell(hosted)} vertices` : "";
      const name = hosted === 1 && this.network?.name(v);
      const node = name ? `The node of ${name}` : `A node${whose}`;
      note(`${node} was restarted, near ${run.when(frame).toLowerCase()}.`);
    }
  }

  connect() {
    byId("slider").max = this.run.last;
    byId("slider").oninput = ({ target }) => this.seek(Number(target.value));
    byId("back").onclick = () => this.seek(Math.max(this.frame - 1, 0));
    byId("forward").onclick = () => this.seek(Math.min(this.frame + 1, this.run.last));
    byId("play").onclick = () => this.setPlaying(!this.playing);
    document.addEventListener("keydown", (event) => {
      if (event.key !== " " || !event.target.matches("#canvas, #slider")) return;
      event.preventDefault();
      this.setPlaying(!this.playing);
    });
    this.followColours();
  }

  followColours() {
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
      this.drawing?.refresh();
    });
  }

  setPlaying(playing) {
    this.playing = playing;
    byId("play").textContent = playing ? "Pause" : "Play";
    this.shownAt = performance.now();
    if (playing) this.show(this.frame === this.run.last ? 0 : this.frame + 1);
    else if (this.run.vertices) this.redraw();
  }

  seek(frame) {
    this.setPlaying(false);
    this.show(frame);
  }

  show(frame) {
    const { run } = this;
    this.frame = frame;
    byId("slider").value = frame;
    byId("slider").setAttribute("aria-valuetext", run.heading(frame));
    byId("back").setAttribute("aria-disabled", frame === 0);
    byId("forward").setAttribute("aria-disabled", frame === run.last);
    byId("round").textContent = run.heading(frame);
    byId("story").textContent = run.story(frame);
    for (const chart of this.charts) chart.show(frame);
    this.inspector?.show(frame);
    if (run.vertices) this.drawing?.refresh();
    else if (this.playing) this.request ??= requestAnimationFrame(() => this.tick());
  }

  /** Shows another plan of the curve. */
  adopt(inside) {
    this.network.adopt(inside);
    showBareLinks(this);
    this.inspector.select(this.selected);
    this.table.refresh();
    this.drawing.refresh();
  }

  /** `isFromList` says that it was not clicked in the drawing, which must then zoom to it. */
  select(v, isFromList = false) {
    this.selected = v;
    this.inspector.select(v);
    this.table.select(v);
    if (v !== null) this.drawing.camera.reveal(v, isFromList);
    if (isFromList) byId("inspector").scrollIntoView({ block: "nearest" });
    this.drawing.refresh();
  }

  /** Asks for one drawing before the screen's next refresh, however often it is called. */
  redraw() {
    this.drawnProgress = null;
    this.request ??= requestAnimationFrame(() => this.tick());
  }

  tick() {
    // Refinement has many rounds in which little shows.
    const duration = Number(byId("speed")?.value) / (this.run.frames[this.frame].stage ? 4 : 1);
    const elapsed = () => (performance.now() - this.shownAt) / duration;
    if (this.playing && elapsed() >= 1) this.setPlaying(this.frame < this.run.last);
    const isStatic = !this.run.vertices || matchMedia("(prefers-reduced-motion: reduce)").matches;
    const progress = this.playing && !isStatic ? Math.min(elapsed() / 0.7, 1) : 1;
    if (progress !== this.drawnProgress) this.drawing?.draw(progress);
    this.drawnProgress = progress;
    this.request = this.playing ? requestAnimationFrame(() => this.tick()) : null;
  }
}

new Player(JSON.parse(byId("data").textContent));
