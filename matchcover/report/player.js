// Holds the current frame and the selected vertex, and keeps every part of the page on them.

class Player {
  constructor(run) {
    Object.assign(this, { run, frame: run.last, selected: null, playing: false });
    const series = seriesOf(run);
    if (run.vertices?.length) {
      this.drawing = new Drawing(run, this);
      this.inspector = new Inspector(run, this);
    } else {
      byId("network").remove();
      byId("charts").className = "alone";
    }
    this.charts = series.map((each) => new Chart(run, each, this));
    offerTable(run, series);
    this.explain();
    this.connect();
    this.show(run.last);
  }

  explain() {
    const { run } = this;
    run.trace.stages.forEach((name, stage) => {
      const length = (run.firsts[stage + 1] ?? run.last) - run.firsts[stage];
      byId("stages").append(element("span", { style: `flex-grow: ${length}` }, name));
    });
    if (run.trace.stages.length > 1) {
      note("The shaded part of a chart is refinement. While moves are under way the vertices " +
        "inside need not be a cover; at the end of each stage they are.");
    }
    for (const remark of run.omissions()) note(remark);
    for (const { frame, hosted, vertices: [v] } of run.trace.restarts) {
      const whose = hosted > 1 ? ` of ${spell(hosted)} vertices` : "";
      const node = hosted === 1 && run.graph ? `The node of ${run.name(v)}` : `A node${whose}`;
      note(`${node} was restarted, near ${run.when(frame).toLowerCase()}.`);
    }
  }

  connect() {
    byId("slider").max = this.run.last;
    byId("slider").oninput = ({ target }) => this.seek(Number(target.value));
    byId("play").onclick = () => this.setPlaying(!this.playing);
    document.addEventListener("keydown", (event) => {
      if (event.key !== " " || !event.target.matches("#canvas, #slider")) return;
      event.preventDefault();
      this.setPlaying(!this.playing);
    });
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
      if (this.drawing) drawLegend(this.run);
      this.redraw();
    });
  }

  setPlaying(playing) {
    this.playing = playing;
    byId("play").textContent = playing ? "Pause" : "Play";
    this.shownAt = performance.now();
    if (playing) this.show(this.frame === this.run.last ? 0 : this.frame + 1);
    else this.redraw();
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
    byId("round").textContent = run.heading(frame);
    byId("story").textContent = run.story(frame);
    for (const chart of this.charts) chart.show(frame);
    this.inspector?.show(frame);
    this.redraw();
  }

  select(v) {
    this.selected = v;
    this.inspector.select(v);
    this.inspector.show(this.frame);
    this.drawing.camera.reveal(v);
    this.redraw();
  }

  /** Asks for one drawing before the screen's next refresh, however often it is called. */
  redraw() {
    this.drawnProgress = null;
    this.request ??= requestAnimationFrame(() => this.tick());
  }

  tick() {
    // Refinement has many rounds in which little shows.
    const duration = Number(byId("speed").value) / (this.run.frames[this.frame].stage ? 4 : 1);
    const elapsed = () => (performance.now() - this.shownAt) / duration;
    if (this.playing && elapsed() >= 1) this.setPlaying(this.frame < this.run.last);
    const moving = this.playing && !matchMedia("(prefers-reduced-motion: reduce)").matches;
    const progress = moving ? Math.min(elapsed() / 0.7, 1) : 1;
    if (progress !== this.drawnProgress) this.drawing?.draw(progress);
    this.drawnProgress = progress;
    this.request = this.playing ? requestAnimationFrame(() => this.tick()) : null;
  }
}

new Player(new Run(JSON.parse(byId("data").textContent)));
