// Draws the graph as it stands at one frame.

// The limits here are round figures that keep the drawing legible, and quick enough to drag.
const STATE_CHANGE = 0.7; // How far into a frame's animation a vertex takes its new state.
const MOST_SHAPES = 3000; // Vertices in sight. More are drawn as specks.
const MOST_LINES = 60000;
const MOST_MOVING_LINES = 4000; // Where the rounds are replayed.
const MOST_INK = 1.2; // The length of all lines for each pixel. More would be one grey blot.
const REST_MILLISECONDS = 150; // After the last move of the camera, before a full redraw.

/** A shuffled copy, so that any prefix is a fair sample. */
function shuffled(items) {
  const [draw, copy] = [randomNumbers(), [...items]];
  for (let at = copy.length - 1; at > 0; at--) {
    const other = Math.floor(draw() * (at + 1)), item = copy[at];
    copy[at] = copy[other];
    copy[other] = item;
  }
  return copy;
}

class Drawing {
  constructor(view) {
    const { run, network } = view;
    const canvas = byId("canvas");
    Object.assign(this, { view, run, network, canvas, edges: shuffled(network.edges) });
    this.showsCliques = false;
    drawLegend(view, false);
    const aspect = clamp(canvas.clientWidth / canvas.clientHeight || 1, 1, 2);
    this.camera = new Camera(canvas, layOut(network, aspect), view);
    const { width, height } = this.camera.box;
    canvas.style.setProperty("--tallness", clamp(height / width || 0, 0, 2));
    this.traffic = new Traffic(run, this.camera);
    const logs = network.weights.map(log10);
    const [lightest, heaviest] = extremes(logs);
    const size = (log) => (lightest < heaviest ? 0.7 + 0.5 * 10 ** ((log - heaviest) / 2) : 1);
    this.sizes = logs.map(size);
    byId("show-cliques").hidden = !network.cliques.length;
    byId("show-cliques").onclick = ({ target }) => {
      target.setAttribute("aria-pressed", (this.showsCliques = !this.showsCliques));
      this.refresh();
    };
  }

  /** For a change in what there is to see, and not just in where it is seen from. */
  refresh() {
    this.still = null;
    drawLegend(this.view, this.showsCliques);
    this.view.redraw();
  }

  /** Draws the view's frame, `progress` of the way from the one before. A large graph is too slow to
   * redraw during a drag, so its last picture is moved instead until the camera rests. */
  draw(progress) {
    const { camera, canvas, still } = this;
    const pen = new Pen(canvas, this.network.independent);
    const { centre, width, height } = camera;
    const scale = camera.scale * camera.zoom;
    clearTimeout(this.timer);
    canvas.setAttribute("aria-busy", Boolean(still));
    if (still) {
      const [across, down] = [still.width, still.height].map((each) => (each * scale) / still.scale);
      const [dx, dy] = [0, 1].map((axis) => (still.centre[axis] - centre[axis]) * scale);
      const corner = [(width - across) / 2 + dx, (height - down) / 2 + dy];
      pen.context.drawImage(still.image, ...corner, across, down);
      this.timer = setTimeout(() => this.refresh(), REST_MILLISECONDS);
    } else if (this.paint(pen, progress) > 8000 && !this.run.vertices && width && height) {
      const image = element("canvas", { width: canvas.width, height: canvas.height });
      image.getContext("2d").drawImage(canvas, 0, 0);
      this.still = { image, centre, scale, width, height };
    }
  }

  /** Returns how many marks it made. */
  paint(pen, progress) {
    const { run, camera, network } = this;
    const { selected } = this.view;
    const frame = run.vertices ? this.view.frame : run.last;
    const shown = range(network.count).filter((v) => camera.shows(camera.screen[v]));
    const areSpecks = shown.length > MOST_SHAPES;
    const least = areSpecks ? 0.9 : shown.length > 200 ? 2.9 : 4.5;
    this.radius = clamp(camera.spacing * 0.38, least * clamp(camera.width / 600, 0.7, 1), 12);
    const labels = new Labels(shown.map((v) => camera.screen[v]), this.radius);
    const edges = this.edgesInSight().filter(({ v, u }) => v !== selected && u !== selected);
    const own = network.neighbours[selected]?.map((u) => ({ v: selected, u })) ?? [];
    this.drawCliques(pen, frame);
    this.drawHalos(pen, frame, progress);
    const isWatched = (edge) => !network.isBare(edge);
    this.drawEdges(pen, edges.filter(isWatched), frame, areSpecks);
    this.traffic.draw(pen, labels, edges, frame, progress);
    if (areSpecks) {
      for (const v of shown) pen.speck(camera.screen[v], this.size(v), run.state(v, frame));
    }
    const watched = own.filter(isWatched);
    pen.lines(this.segments(watched), { stroke: "ink", width: own.length > 50 ? 0.6 : 1.3 });
    if (frame === run.last) {
      pen.sole(this.segments(watched.filter(({ u }) => !network.inside[u])), network.plan);
    }
    this.drawBare(pen, [...edges, ...own]);
    this.traffic.draw(pen, labels, own, frame, progress); // Last, so that nothing hides them.
    if (!areSpecks) for (const v of shown) this.drawVertex(pen, v, frame, progress);
    this.drawMarks(pen, labels, frame, areSpecks);
    if (selected !== null) {
      pen.circle(camera.screen[selected], this.size(selected) * 1.25 + 4, { stroke: "ink", width: 2 });
    }
    this.name(labels, shown);
    labels.write(pen);
    return shown.length + edges.length;
  }

  size(v) {
    return this.radius * this.sizes[v];
  }

  /** Each as its two ends, and by how much its value thickens it. */
  segments(edges) {
    const { camera, network } = this;
    const most = clamp(this.radius / 2.6, 2.6, 4);
    // By the root, or a few busy links would leave all the others equally thin.
    const level = (v, u) => Math.sqrt(network.value(v, u) / network.mostValue || 0);
    const thickness = (v, u) => network.values && 0.5 + (most - 0.5) * level(v, u);
    return edges.map(({ v, u }) => [camera.screen[v], camera.screen[u], thickness(v, u)]);
  }

  /** All the bare links, or of very many, those in the `sample` that is drawn. */
  drawBare(pen, sample) {
    const { network } = this;
    const isMany = network.plan && network.bare.length > MOST_MOVING_LINES;
    const bare = isMany
      ? sample.filter((edge) => network.isBare(edge))
      : network.bare.map(([v, u]) => ({ v, u }));
    const width = !network.plan ? 5 : this.lineWidth * (isMany ? 1 : network.values ? 1.5 : 2.2);
    for (const segment of this.segments(bare)) pen.bare(segment, this.radius, width);
  }

  /** The edges that have an end in sight, and then others that may cross it, up to MOST_INK. */
  edgesInSight() {
    const { camera } = this;
    const { width, height, screen } = camera;
    const beyond = screen.map(([x, y]) => (x < 0) + 2 * (x > width) + 4 * (y < 0) + 8 * (y > height));
    const [near, crossing, most] = [[], [], this.run.vertices ? MOST_MOVING_LINES : MOST_LINES];
    for (const edge of this.edges) {
      if (!beyond[edge.v] || !beyond[edge.u]) near.push(edge);
      else if (!(beyond[edge.v] & beyond[edge.u]) && crossing.length < 200) crossing.push(edge);
    }
    let ink = MOST_INK * width * height;
    const length = ({ v, u }) => Math.hypot(screen[v][0] - screen[u][0], screen[v][1] - screen[u][1]);
    const edges = near.concat(crossing).slice(0, most);
    const end = edges.findIndex((edge) => (ink -= Math.min(length(edge), width)) < 0);
    this.density = MOST_INK - Math.max(ink, 0) / (width * height);
    if (!this.hasNoted && (end >= 0 || near.length > most)) {
      this.hasNoted = true;
      note("Where links would hide the vertices, the drawing shows a sample of them. " +
        "Zoom in, or select a vertex, for more.");
    }
    return end < 0 ? edges : edges.slice(0, end);
  }

  drawEdges(pen, edges, frame, areSpecks) {
    const { run, network } = this;
    const { stage, sends } = run.frames[frame];
    const width = clamp(this.radius / 7, areSpecks ? 0.7 : 1, 1.3) * clamp(0.12 / this.density, 0.3, 1);
    this.lineWidth = width;
    const isReplay = !stage && sends;
    const groups = { lost: [], live: [], closed: [] };
    for (const edge of edges) {
      const isLost = network.marks.lost.has(edge.v) || network.marks.lost.has(edge.u);
      groups[isLost ? "lost" : isReplay && run.carries(edge, frame) ? "live" : "closed"].push(edge);
    }
    pen.lines(this.segments(groups.lost), { stroke: "settled", width, dashed: edges.length < 4000 });
    pen.lines(this.segments(groups.closed), { stroke: isReplay ? "closed" : "settled", width });
    pen.lines(this.segments(groups.live), { stroke: "live", width });
    const matched = network.matching.filter(([v]) => run.state(v, frame) === INSIDE);
    pen.matched(this.segments(matched.map(([v, u]) => ({ v, u }))), this.radius);
  }

  /** Those of the selected vertex, or if asked all in sight, the most valuable first. */
  drawCliques(pen, frame) {
    const { camera, network } = this;
    const own = frame === this.run.last && network.cliquesOf[this.view.selected];
    let ink = 3 * camera.width * camera.height;
    for (const { members } of this.showsCliques ? network.cliques : own || []) {
      if (!members.some((v) => camera.shows(camera.screen[v]))) continue;
      const points = members.map((v) => camera.screen[v]);
      const { width, height } = bounds(points);
      pen.clique(points, this.radius);
      ink -= 50 + (width + height) * this.radius + (members.length > 2) * width * height * 0.3;
      if (ink < 0) break;
    }
  }

  drawHalos(pen, frame, progress) {
    const { run, camera } = this;
    if (progress < STATE_CHANGE || frame === 0 || frame === run.last) return;
    camera.screen.forEach((point, v) => {
      if (run.state(v, frame) !== run.state(v, frame - 1)) pen.halo(point, this.size(v));
    });
  }

  drawVertex(pen, v, frame, progress) {
    const { run } = this;
    const [point, radius, before] = [this.camera.screen[v], this.size(v), Math.max(frame - 1, 0)];
    const state = run.state(v, progress < STATE_CHANGE ? before : frame);
    const drained = Math.min(progress / STATE_CHANGE, 1);
    const level = () => run.level(v, before) * (1 - drained) + run.level(v, frame) * drained;
    if (this.network.marks.looped.has(v)) {
      const style = this.network.isBare({ v, u: v }) ? { ...BARE, width: 2 } : { stroke: "live" };
      pen.circle([point[0] + radius, point[1] - radius], radius * 0.7, style);
    }
    pen.vertex(point, radius, state, state === ACTIVE ? level() : 0);
    if (state === ACTIVE && this.radius >= 9) {
      const words = brief(run.residual(v, frame), run.trace.message_decimals);
      if (words.length * 6 < 2 * radius) pen.figure(words, point);
    }
  }

  drawMarks(pen, labels, frame, areSpecks) {
    const { run, camera } = this;
    for (const mark of frame === run.last ? [...CONSTRAINTS, ...CHANGES, "could go"] : CONSTRAINTS) {
      for (const v of this.network.marks[mark]) {
        if (!camera.shows(camera.screen[v])) continue;
        const [[x, y], shoulder] = [camera.screen[v], areSpecks ? 0 : this.size(v) * 0.85];
        const point = [x + (CONSTRAINTS.includes(mark) ? -shoulder : shoulder), y - shoulder];
        pen.badge(point, areSpecks ? this.radius + 0.5 : clamp(this.radius * 0.6, 4, 7), mark);
        labels.points.push(point);
      }
    }
    for (const v of this.network.breaches) pen.breach(camera.screen[v], this.size(v));
    for (const restart of run.vertices ? run.trace.restarts : []) {
      if (restart.frame > frame) continue;
      for (const v of restart.vertices) pen.restart(camera.screen[v], this.size(v));
    }
  }

  /** Names the selected vertex, and as the camera comes nearer, its neighbours and then all. */
  name(labels, shown) {
    const { camera, network } = this;
    const { selected } = this.view;
    const near = new Set(camera.spacing > 8 ? network.neighbours[selected]?.slice(0, 50) : []);
    const hasRoom = shown.length <= (camera.spacing > 16 ? MOST_LABELS : MOST_LABELS / 5);
    for (const v of shown) {
      const rank = v === selected ? 3 : near.has(v) ? 1 : network.isChosen(v) / 2;
      if (rank < 1 && !hasRoom) continue;
      const reach = rank === 3 ? this.size(v) * 1.25 + 5 : this.size(v);
      labels.name(network.name(v), camera.screen[v], reach, { colour: rank < 1 ? "quiet" : "ink", rank });
    }
  }
}
