// Places the vertices: where the file says, or else so that distances follow the graph's own.
// Nothing here is random, so a graph always gets the same picture.

const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/** A point [x, y] for each vertex, with y growing downwards. */
function layOut(given, edges, aspect) {
  const adjacent = given.map(() => []);
  for (const { v, u } of edges) {
    adjacent[v].push(u);
    adjacent[u].push(v);
  }
  const located = given.filter(Boolean);
  if (new Set(located.map(String)).size > 1 && located.length * 4 >= given.length) {
    const missing = given.length - located.length;
    if (missing) note(`Vertices without coordinates (${missing}) are drawn near their neighbours.`);
    return separate(fillIn(given, adjacent));
  }
  if (located.length) note("Too few vertices have coordinates of their own to draw the graph by.");
  const points = given.map(() => [0, 0]);
  const parts = components(adjacent);
  for (const members of parts) relax(members, adjacent, points);
  shelve(parts, points, aspect);
  const { width, height } = bounds(points);
  const stretch = clamp((aspect * height) / width || 1, 1, 1.6);
  return spread(points.map(([x, y]) => [x * stretch, y]));
}

function bounds(points) {
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const [left, top] = [Math.min(...xs), Math.min(...ys)];
  return { left, top, width: Math.max(...xs) - left, height: Math.max(...ys) - top };
}

/** Hops from the nearest of `sources`, or -1, and the vertices in the order they were reached. */
function search(sources, adjacent) {
  const hops = new Int32Array(adjacent.length).fill(-1);
  const order = [...sources];
  for (const v of sources) hops[v] = 0;
  for (const v of order) {
    for (const u of adjacent[v]) {
      if (hops[u] < 0) {
        hops[u] = hops[v] + 1;
        order.push(u);
      }
    }
  }
  return { hops, order };
}

function components(adjacent) {
  const seen = new Set();
  const parts = [];
  for (const v of adjacent.keys()) {
    if (seen.has(v)) continue;
    parts.push(search([v], adjacent).order);
    for (const u of parts.at(-1)) seen.add(u);
  }
  return parts.sort((a, b) => b.length - a.length);
}

/** Puts each vertex that has no coordinates amid its neighbours, or in rows below the rest. */
function fillIn(given, adjacent) {
  const points = given.map((point) => point && [point[0], -point[1]]);
  const { left, top, width, height } = bounds(points.filter(Boolean));
  const step = Math.max(width, height) / 40;
  const { hops, order } = search(range(given.length).filter((v) => given[v]), adjacent);
  const free = order.filter((v) => !given[v]);
  for (let sweep = 0; sweep < 20; sweep++) {
    for (const v of free) {
      const near = adjacent[v].map((u) => points[u]).filter(Boolean);
      const reach = near.length === 1 ? step / 2 : 0;
      points[v] = [Math.cos, Math.sin].map((turn, axis) => {
        const middle = near.reduce((sum, point) => sum + point[axis], 0) / near.length;
        return middle + reach * turn(v * GOLDEN_ANGLE);
      });
    }
  }
  range(given.length).filter((v) => hops[v] < 0).forEach((v, at) => {
    points[v] = [left + (at % 40) * step, top + height + (2 + Math.floor(at / 40)) * step];
  });
  return points;
}

/** Fans out vertices that share a spot, so that zooming in tells them apart. */
function separate(points) {
  const { width, height } = bounds(points);
  const step = Math.max(width, height) / Math.sqrt(points.length) / 8;
  const counts = new Map();
  return points.map(([x, y]) => {
    const earlier = counts.get(`${x},${y}`) ?? 0;
    counts.set(`${x},${y}`, earlier + 1);
    const [reach, angle] = [step * Math.sqrt(earlier), earlier * GOLDEN_ANGLE];
    return [x + reach * Math.cos(angle), y + reach * Math.sin(angle)];
  });
}

/** Minimises stress by stochastic gradient descent, the method of Zheng, Pawar and Goodman. */
function relax(members, adjacent, points) {
  const count = members.length;
  let state = 1;
  const draw = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const pairs = new Uint32Array((count * (count - 1)) / 2); // 10 bits each: i, j and their hops.
  let [filled, diameter] = [0, 1];
  members.forEach((v, i) => {
    const { hops } = search([v], adjacent);
    for (let j = 0; j < i; j++) {
      const at = Math.floor(draw() * (filled + 1)); // Shuffled as it fills.
      pairs[filled++] = pairs[at];
      pairs[at] = (i << 20) | (j << 10) | hops[members[j]];
      diameter = Math.max(diameter, hops[members[j]]);
    }
  });
  const [xs, ys] = [0, 1].map(() => Float64Array.from(members, draw));
  const sweeps = count < 200 ? 100 : 20;
  for (let sweep = 0; sweep < sweeps; sweep++) {
    const rate = diameter ** 2 * (0.03 / diameter ** 2) ** (sweep / (sweeps - 1));
    for (let at = 0; at < pairs.length; at++) {
      const i = pairs[at] >> 20, j = (pairs[at] >> 10) & 1023, hops = pairs[at] & 1023;
      const dx = xs[i] - xs[j], dy = ys[i] - ys[j];
      const length = Math.sqrt(dx * dx + dy * dy) || 1e-9;
      const pull = (Math.min(rate / (hops * hops), 1) * (length - hops)) / (2 * length);
      xs[i] -= pull * dx;
      ys[i] -= pull * dy;
      xs[j] += pull * dx;
      ys[j] += pull * dy;
    }
  }
  layFlat(xs, ys).forEach((point, i) => (points[members[i]] = point));
}

/** Turns the points so that their longest axis is horizontal, as screens are. */
function layFlat(xs, ys) {
  const mean = (term) => range(xs.length).reduce((sum, i) => sum + term(i), 0) / xs.length;
  const [x0, y0] = [mean((i) => xs[i]), mean((i) => ys[i])];
  const skew = mean((i) => 2 * (xs[i] - x0) * (ys[i] - y0));
  const angle = Math.atan2(skew, mean((i) => (xs[i] - x0) ** 2 - (ys[i] - y0) ** 2)) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return range(xs.length).map((i) => [xs[i] * cos + ys[i] * sin, ys[i] * cos - xs[i] * sin]);
}

/** Nudges apart vertices that are much nearer than an even spacing would have them. */
function spread(points) {
  const { width, height } = bounds(points);
  const least = Math.min(0.6 * Math.sqrt((width * height) / points.length), 1);
  for (let sweep = 0; sweep < 8; sweep++) {
    points.forEach((p, v) => {
      for (let u = 0; u < v; u++) {
        const q = points[u], dx = p[0] - q[0], dy = p[1] - q[1];
        const length = Math.sqrt(dx * dx + dy * dy);
        if (!length || length >= least) continue;
        const push = (least - length) / length / 2;
        [p[0], p[1]] = [p[0] + push * dx, p[1] + push * dy];
        [q[0], q[1]] = [q[0] - push * dx, q[1] - push * dy];
      }
    });
  }
  return points;
}

/** Packs the components into columns, from the largest on. */
function shelve(parts, points, aspect) {
  const boxes = parts.map((members) => bounds(members.map((v) => points[v])));
  const area = boxes.reduce((sum, box) => sum + (box.width + 1) * (box.height + 1), 0);
  const limit = Math.max(Math.sqrt(area / aspect), ...boxes.map((box) => box.height));
  let [x, y, widest] = [0, 0, 0];
  parts.forEach((members, at) => {
    const { left, top, width, height } = boxes[at];
    if (y + height > limit) [x, y, widest] = [x + widest + 1, 0, 0];
    for (const v of members) points[v] = [points[v][0] - left + x, points[v][1] - top + y];
    [y, widest] = [y + height + 1, Math.max(widest, width)];
  });
}
