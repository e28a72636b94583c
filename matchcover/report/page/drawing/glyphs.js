// The marks of the drawing and of its legend. Each differs in shape as well as in colour.

const COLOURS = [
  ...["card", "ink", "quiet", "live", "settled", "closed"],
  ...["inside", "halo", "residual", "drained", "proposal", "answer", "restart", "clique", "proof"],
];
const BADGES = {
  added: ["+", "answer"],
  removed: ["−", "proposal"],
  required: ["!", "ink"],
  forbidden: ["×", "restart"],
  "could go": ["−", "live"],
};
const BARE = { stroke: "proposal", dashed: true };
const ANSWERS = new Set(["counter-proposal", "acceptance", "micro-acceptances"]);

class Pen {
  /** Clears `canvas` and matches its pixels to the screen's. With `inverted`, the vertices that
   * stand out are those outside the cover. */
  constructor(canvas, inverted) {
    this.solid = inverted ? OUTSIDE : INSIDE;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const pixels = [width, height].map((length) => Math.round(length * devicePixelRatio));
    if (canvas.width !== pixels[0] || canvas.height !== pixels[1]) {
      [canvas.width, canvas.height] = pixels;
    }
    const style = getComputedStyle(canvas);
    this.colours = Object.fromEntries(COLOURS.map((n) => [n, style.getPropertyValue(`--${n}`)]));
    Object.assign(this, { width, using: {} });
    this.context = canvas.getContext("2d");
    this.context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.context.clearRect(0, 0, width, height);
    Object.assign(this.context, { textAlign: "center", textBaseline: "middle", lineJoin: "round" });
  }

  /** Changes the context only where it differs: parsing a colour costs more than a short line. */
  use(property, value) {
    if (this.using[property] === value) return;
    this.using[property] = value;
    if (property === "dashed") this.context.setLineDash(value ? [4, 3] : []);
    else this.context[property] = value;
  }

  useStroke({ stroke, width = 1, dashed = false }) {
    this.use("strokeStyle", this.colours[stroke]);
    this.use("lineWidth", width);
    this.use("dashed", dashed);
  }

  /** Whether a box lies within the width of the canvas. */
  holds({ x, across }) {
    return x >= across && x + across <= this.width;
  }

  /** Fills and strokes what `outline` traces. */
  paint(style, outline) {
    const { context } = this;
    context.beginPath();
    outline(context);
    if (style.fill) {
      this.use("fillStyle", this.colours[style.fill]);
      context.fill();
    }
    if (style.stroke) {
      this.useStroke(style);
      context.stroke();
    }
  }

  lines(segments, style) {
    const { context } = this;
    this.useStroke(style);
    // One path for all would make the rasteriser intersect every line with every other.
    for (const [from, to, thickness = 1] of segments) {
      this.use("lineWidth", (style.width ?? 1) * thickness);
      context.beginPath();
      context.moveTo(from[0], from[1]);
      context.lineTo(to[0], to[1]);
      context.stroke();
    }
  }

  circle([x, y], radius, style) {
    this.paint(style, (path) => path.arc(x, y, radius, 0, 2 * Math.PI));
  }

  vertex([x, y], radius, state, level) {
    const width = clamp(radius / 8, 0.8, 1.5);
    if (state === this.solid) {
      const half = radius * 0.92;
      const square = (path) => path.roundRect(x - half, y - half, 2 * half, 2 * half, half / 3);
      this.paint({ fill: "inside", stroke: "card", width }, square);
    } else if (state === INSIDE || state === OUTSIDE) {
      this.circle([x, y], radius * 0.62, { fill: "card", stroke: "live", width });
    } else if (state === LOST) {
      const arm = radius * 0.7;
      const cross = [1, -1].map((up) => [[x - arm, y - arm * up], [x + arm, y + arm * up]]);
      this.lines(cross, { stroke: "ink", width: 2 * width });
    } else {
      const surface = Math.asin(1 - 2 * level);
      this.circle([x, y], radius, { fill: "drained" });
      const filling = (path) => path.arc(x, y, radius, surface, Math.PI - surface);
      this.paint({ fill: "residual" }, filling);
      this.circle([x, y], radius, { stroke: "ink", width });
    }
  }

  /** A vertex where there is no room for its shape. */
  speck([x, y], radius, state) {
    const half = state === this.solid ? radius : radius * 0.7;
    this.use("fillStyle", this.colours[state === this.solid ? "inside" : "settled"]);
    this.context.fillRect(x - half, y - half, 2 * half, 2 * half);
  }

  /** One of BADGES. A small one has no room for its sign. */
  badge(point, size, mark) {
    const [sign, fill] = BADGES[mark];
    if (size < 4) return this.circle(point, size, { fill });
    this.circle(point, size, { fill, stroke: "card" });
    this.figure(sign, point, `700 ${1.6 * size}px`, "card");
  }

  /** Shades the area between the members of a clique. */
  clique(points, radius) {
    const mean = (axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length;
    const [x0, y0] = [mean(0), mean(1)];
    const angle = ([x, y]) => Math.atan2(y - y0, x - x0);
    const style = points.length > 2 ? { fill: "clique", stroke: "proof", width: radius / 12 }
      : { stroke: "clique", width: 1.3 * radius };
    this.paint(style, (path) => {
      for (const point of points.sort((a, b) => angle(a) - angle(b))) path.lineTo(...point);
      if (points.length > 2) path.closePath();
    });
  }

  /** Goes under a vertex that has just changed its state. */
  halo(point, radius) {
    this.circle(point, radius * 1.4 + 2, { fill: "halo" });
  }

  matched(segments, radius) {
    this.lines(segments, { stroke: "inside", width: clamp(radius / 2.5, 2, 5) });
  }

  /** The links that only the selected vertex covers. In a plan, orange is for bare links. */
  sole(segments, isPlan) {
    const width = segments.length > 50 ? 1 : segments[0]?.[2] ? 1.6 : 3;
    this.lines(segments, { stroke: isPlan ? "inside" : "proposal", width });
  }

  /** A link with no monitor. One to an agent that didn't answer is a stub. */
  bare([from, to, thickness = 1], radius, width) {
    to ??= [from[0] - 3 * radius, from[1] - 3 * radius];
    this.lines([[from, to, Math.max(thickness, 1)]], { ...BARE, width });
  }

  /** Around a vertex that is against the constraints. */
  breach(point, radius) {
    this.circle(point, radius * 1.3 + 5, { stroke: "restart", width: 2.5 });
  }

  restart(point, radius) {
    this.circle(point, radius + 6, { stroke: "restart", width: 2.5, dashed: true });
  }

  /** An arrow whose tip is `reach` of the way to `to`. Answers have a solid head. */
  arrow(from, to, reach, size, isAnswer) {
    const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
    const length = Math.hypot(dx, dy) || 1;
    const at = (back, aside) => [
      from[0] + dx * reach - ((dx * back + dy * aside) * size) / length,
      from[1] + dy * reach - ((dy * back - dx * aside) * size) / length,
    ];
    const [colour, width] = [isAnswer ? "answer" : "proposal", size > 5.5 ? size / 4 : 1];
    this.lines([[from, at(0.5, 0)]], { stroke: colour, width });
    const head = { fill: isAnswer ? colour : "card", stroke: colour, width: width * 0.75 };
    this.paint(head, (path) => {
      for (const corner of [at(0, 0), at(1, 0.45), at(1, -0.45)]) path.lineTo(...corner);
      path.closePath();
    });
  }

  /** An arrow where there is no room for a head. */
  stub([x, y], to, reach, width, isAnswer) {
    const tip = [x + (to[0] - x) * reach, y + (to[1] - y) * reach];
    this.lines([[[x, y], tip]], { stroke: isAnswer ? "answer" : "proposal", width });
  }

  /** A number within a vertex, or a sign within a badge. */
  figure(words, [x, y], font = "600 10px", colour = "ink") {
    this.use("font", `${font} system-ui, sans-serif`);
    this.use("fillStyle", this.colours[colour]);
    this.context.fillText(words, x, y + 0.5);
  }

  /** Text with a halo that keeps it legible over edges. */
  text(words, [x, y], colour, bold) {
    this.use("font", `${bold ? 700 : 400} 11px system-ui, sans-serif`);
    this.use("fillStyle", this.colours[colour]);
    this.useStroke({ stroke: "card", width: 3.5 });
    this.context.strokeText(words, x, y);
    this.context.fillText(words, x, y);
  }
}

/** Explains the marks that are in use at the moment. */
function drawLegend({ run, network, frame, selected }, showsCliques) {
  const [middle, across] = [[11, 11], [[[1, 11], [21, 11]]]];
  const isFinal = frame === run.last || !run.vertices;
  const { stage, sends } = run.frames[frame];
  const vertex = (state) => (pen) => pen.vertex(middle, 7, state, 0.6);
  const { independent, marks, plan } = network;
  const widths = [[[1, 6], [21, 6]], [[1, 14], [21, 14], 4]];
  const badges = Object.keys(BADGES).map((mark) => [
    marks[mark].size && (isFinal || !CHANGES.includes(mark)),
    mark,
    (pen) => pen.badge(middle, 7, mark),
  ]);
  const explains = isFinal && selected !== null;
  const soleWords = independent ? "to the set" : `only it ${plan ? "watches" : "covers"}`;
  const chosenWords = independent || plan ? network.stateWord(true) : "inside the cover";
  const entries = [
    [true, chosenWords, vertex(independent ? OUTSIDE : INSIDE)],
    [true, network.stateWord(false), vertex(independent ? INSIDE : OUTSIDE)],
    [!isFinal && !stage, "active, filled to its residual", vertex(ACTIVE)],
    [run.hasArrows(frame), sends, (pen) => pen.arrow([1, 11], [20, 11], 1, 9, ANSWERS.has(sends))],
    [!isFinal, "just changed", (pen) => pen.halo(middle, 5)],
    ...badges,
    [explains && network.soleCount(selected), soleWords, (pen) => pen.sole(across, plan)],
    [(explains && !plan) || showsCliques, "clique", (pen) => pen.clique([[2, 18], [11, 3], [20, 18]], 12)],
    [network.matching.length, "matched", (pen) => pen.matched(across, 10)],
    [run.vertices && run.trace.restarts.length, "restarted", (pen) => pen.restart(middle, 2)],
    [plan || network.bare.length, `${plan?.word ?? "bare"} link`, (pen) => pen.bare(across[0], 0, 4)],
    [network.values, "thicker is worth more", (pen) => pen.lines(widths, { stroke: "settled" })],
    [network.breaches.length, "against the constraints", (pen) => pen.breach(middle, 2)],
    [marks.lost.size, "lost", vertex(LOST)],
  ];
  byId("legend").replaceChildren();
  for (const [, words, draw] of entries.filter(([isUsed]) => isUsed)) {
    const swatch = element("canvas", { "aria-hidden": true });
    byId("legend").append(element("li", {}, swatch, words));
    draw(new Pen(swatch, independent));
  }
}
