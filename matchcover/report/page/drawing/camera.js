// Maps the layout to the canvas, and lets pointer and keyboard zoom, pan and select.

const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const MARGIN = 48; // Room for the buttons above the drawing.

class Camera {
  /** `view` has the `network`, the `selected` vertex, `select(v)` and `redraw()`. */
  constructor(canvas, points, view) {
    Object.assign(this, { canvas, points, view, box: bounds(points), gap: usualGap(points) });
    this.pointers = new Map();
    this.fit();
    new ResizeObserver(() => this.resize()).observe(canvas);
    byId("zoom-in").onclick = () => this.zoomBy(1.5);
    byId("zoom-out").onclick = () => this.zoomBy(1 / 1.5);
    byId("zoom-fit").onclick = () => this.fit();
    canvas.onkeydown = (event) => this.onKey(event);
    canvas.ondblclick = (event) => this.zoomBy(2, [event.offsetX, event.offsetY]);
    canvas.onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // A plain wheel scrolls the page.
      event.preventDefault();
      this.zoomBy(Math.exp(-clamp(event.deltaY, -30, 30) / 100), [event.offsetX, event.offsetY]);
    };
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
      this.dragged = 0;
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => this.pointers.delete(event.pointerId);
    canvas.onpointermove = (event) => this.onMove(event);
    canvas.onclick = (event) => {
      if (!(this.dragged > 4)) view.select(this.vertexAt(event));
    };
  }

  fit() {
    const { left, top, width, height } = this.box;
    Object.assign(this, { zoom: 1, centre: [left + width / 2, top + height / 2] });
    this.resize();
  }

  resize() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const { box } = this;
    const across = width - 2 * Math.min(MARGIN, width / 14);
    const scale = Math.min(across / box.width, (height - 2 * MARGIN) / box.height);
    Object.assign(this, { width, height, scale: Number.isFinite(scale) ? scale : 1 });
    this.centreOn(this.centre);
  }

  centreOn(centre) {
    const scale = this.scale * this.zoom;
    this.centre = centre;
    this.canvas.classList.toggle("zoomed", this.zoom > 1); // Only then does a finger pan.
    this.screen = this.points.map(([x, y]) => [
      this.width / 2 + (x - centre[0]) * scale,
      this.height / 2 + (y - centre[1]) * scale,
    ]);
    this.view.redraw();
  }

  /** How many pixels a vertex usually stands from the nearest other. */
  get spacing() {
    return this.gap * this.scale * this.zoom;
  }

  /** Zooms about a point of the canvas: by default the selected vertex, or else the middle. */
  zoomBy(factor, about = this.screen[this.view.selected] ?? [this.width / 2, this.height / 2]) {
    const zoom = clamp(this.zoom * factor, 1, Math.max(60, (600 * this.zoom) / this.spacing));
    const shift = (1 / this.zoom - 1 / zoom) / this.scale;
    this.zoom = zoom;
    const offset = [about[0] - this.width / 2, about[1] - this.height / 2];
    this.centreOn(this.centre.map((value, axis) => value + offset[axis] * shift));
  }

  shows([x, y]) {
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }

  /** Brings `v` into sight. With `closely`, near enough for the names around it to show. */
  reveal(v, closely) {
    const isFar = closely && this.spacing < 30;
    if (isFar) this.zoomBy(45 / this.spacing);
    if (isFar || !this.shows(this.screen[v])) this.centreOn(this.points[v]);
  }

  /** The vertex of least finite cost, given its offset from a point of the canvas, or null. */
  cheapest([x, y], cost) {
    const costs = this.screen.map((point) => cost(point[0] - x, point[1] - y));
    const [least] = extremes(costs);
    return least < Infinity ? costs.indexOf(least) : null;
  }

  vertexAt(event) {
    const within = (dx, dy) => (dx * dx + dy * dy < 20 ** 2 ? dx * dx + dy * dy : Infinity);
    return this.cheapest([event.offsetX, event.offsetY], within);
  }

  onMove(event) {
    const [before, now] = [this.pointers.get(event.pointerId), [event.offsetX, event.offsetY]];
    if (!before) {
      const [v, { network }] = [this.vertexAt(event), this.view];
      this.canvas.style.cursor = v === null ? "grab" : "pointer";
      this.canvas.title = v === null ? "" : `${network.name(v)}, weight ${network.weight(v)}`;
      return;
    }
    const other = [...this.pointers.values()].find((point) => point !== before);
    const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    this.pointers.set(event.pointerId, now);
    this.dragged += apart(before, now);
    if (other) return this.zoomBy(apart(now, other) / (apart(before, other) || 1), other);
    const moved = (axis) => (now[axis] - before[axis]) / this.scale / this.zoom;
    this.centreOn(this.centre.map((value, axis) => value - moved(axis)));
  }

  onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const { view } = this;
    if (event.key in DIRECTIONS) view.select(this.towards(DIRECTIONS[event.key]));
    else if (event.key === "+" || event.key === "=") this.zoomBy(1.5);
    else if (event.key === "-") this.zoomBy(1 / 1.5);
    else if (event.key === "0") this.fit();
    else if (event.key === "Escape") view.select(null);
    else return;
    event.preventDefault();
  }

  /** The next vertex from the selected one in a direction. With none selected, the middle one. */
  towards([right, down]) {
    const { selected } = this.view;
    if (selected === null) return this.cheapest([this.width / 2, this.height / 2], Math.hypot);
    const ahead = (dx, dy) => {
      const along = dx * right + dy * down;
      return along > 0 ? along + 2 * Math.abs(dx * down - dy * right) : Infinity;
    };
    return this.cheapest(this.screen[selected], ahead) ?? selected;
  }
}
