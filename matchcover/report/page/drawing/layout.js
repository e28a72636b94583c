// Places the vertices: where the file says, or else so that distances follow the graph's own.
// Nothing here is random, so a graph always gets the same picture.

const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/** A point [x, y] for each vertex, with y growing downwards. */
function layOut({ positions: given, neighbours: adjacent }, aspect) {
  const located = given.filter(Boolean);
  if (new Set(located.map(String)).size > 1 && located.length * 4 >= given.length) {
    const missing = given.length - located.length;
    if (missing) note(`Vertices without coordinates (${spell(missing)}) are drawn near their neighbours.`);
    return separate(fillIn(given, adjacent));
  }
  if (located.length) note("Too few vertices have coordinates of their own to draw the graph by.");
  const points = adjacent.map(() => [0, 0]);
  const parts = components(adjacent);
  const local = new Int32Array(adjacent.length);
  for (const members of parts) {
    members.forEach((v, at) => (local[v] = at));
    const place = adjacent.length <= MOST_PAIRED || members.length <= 20 ? byPairs : byPivots;
    const placed = place(members.map((v) => adjacent[v].map((u) => local[u])));
    scaleToArea(turnHorizontal(...placed)).forEach((point, at) => (points[members[at]] = point));
  }
  packComponents(parts, points, aspect);
  const { width, height } = bounds(points);
  const stretch = clamp((aspect * height) / width || 1, 1, 1.4);
  return spread(points.map(([x, y]) => [x * stretch, y]));
}

function bounds(points) {
  const [[left, right], [top, bottom]] = [0, 1].map((axis) => extremes(points.map((p) => p[axis])));
  return { left, top, width: right - left, height: bottom - top };
}

/** The largest first. */
function components(adjacent) {
  const [hops, parts] = [new Int32Array(adjacent.length).fill(-1), []];
  for (const v of adjacent.keys()) if (hops[v] < 0) parts.push(breadthFirst([v], adjacent, hops).order);
  return parts.sort((a, b) => b.length - a.length);
}

/** About how far a vertex stands from the nearest other, judged by a sample. */
function usualGap(points) {
  const stride = Math.ceil(points.length / 200);
  const gaps = points.filter((_, v) => v % stride === 0).map((p) => {
    let least = Infinity;
    for (const q of points) {
      if (q !== p) least = Math.min(least, (p[0] - q[0]) ** 2 + (p[1] - q[1]) ** 2);
    }
    return least;
  });
  return Math.sqrt(gaps.sort((a, b) => a - b)[Math.floor(gaps.length / 3)]);
}

/** Puts each vertex that has no coordinates amid its neighbours, or in rows below the rest. */
function fillIn(given, adjacent) {
  const points = given.map((point) => point && [point[0], -point[1]]);
  const { left, top, width, height } = bounds(points.filter(Boolean));
  const across = Math.max(40, Math.ceil(Math.sqrt(given.length)));
  const step = Math.max(width, height) / across;
  const { hops, order } = breadthFirst(range(given.length).filter((v) => given[v]), adjacent);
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
    points[v] = [left + (at % across) * step, top + height + (2 + Math.floor(at / across)) * step];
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

/** Turns the points so that their longest axis is horizontal, as screens are. */
function turnHorizontal(xs, ys) {
  const mean = (term) => range(xs.length).reduce((sum, i) => sum + term(i), 0) / xs.length;
  const [x0, y0] = [mean((i) => xs[i]), mean((i) => ys[i])];
  const skew = mean((i) => 2 * (xs[i] - x0) * (ys[i] - y0));
  const angle = Math.atan2(skew, mean((i) => (xs[i] - x0) ** 2 - (ys[i] - y0) ** 2)) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return range(xs.length).map((i) => [xs[i] * cos + ys[i] * sin, ys[i] * cos - xs[i] * sin]);
}

/** Grows a crowded component to a unit of area for each vertex, so that small ones look small. */
function scaleToArea(points) {
  const { width, height } = bounds(points);
  const scale = Math.max(Math.sqrt(points.length / (width + 1) / (height + 1)), 1);
  return points.map(([x, y]) => [x * scale, y * scale]);
}

/** Nudges apart vertices that are much nearer than an even spacing would have them. */
function spread(points) {
  const { left, top, width, height } = bounds(points);
  const least = Math.min(0.6 * Math.sqrt((width * height) / points.length), 1);
  for (let sweep = 0; least > 0 && sweep < 12; sweep++) {
    const [cells, earlier] = [new Map(), new Int32Array(points.length)];
    points.forEach((p, v) => {
      const cell = Math.floor((p[0] - left) / least) * 16384 + Math.floor((p[1] - top) / least);
      for (let around = 0; around < 9; around++) {
        let u = cells.get(cell + ((around % 3) - 1) * 16384 + Math.floor(around / 3) - 1) ?? -1;
        // Six points of a cell are enough to push against, and keep a dense cell quick.
        for (let met = 0; u >= 0 && met < 6; met++, u = earlier[u]) pushApart(p, points[u], least);
      }
      earlier[v] = cells.get(cell) ?? -1;
      cells.set(cell, v);
    });
  }
  return points;
}

function pushApart(p, q, least) {
  const dx = p[0] - q[0], dy = p[1] - q[1], length = Math.sqrt(dx * dx + dy * dy);
  if (!length || length >= least) return;
  const push = (least - length) / length / 2;
  p[0] += push * dx;
  p[1] += push * dy;
  q[0] -= push * dx;
  q[1] -= push * dy;
}

/** Packs the components into columns, from the largest on. */
function packComponents(parts, points, aspect) {
  const boxes = parts.map((members) => bounds(members.map((v) => points[v])));
  const area = boxes.reduce((sum, box) => sum + (box.width + 1) * (box.height + 1), 0);
  const limit = Math.max(Math.sqrt(area / aspect), extremes(boxes.map((box) => box.height))[1]);
  let [x, y, widest] = [0, 0, 0];
  parts.forEach((members, at) => {
    const { left, top, width, height } = boxes[at];
    if (y + height > limit) [x, y, widest] = [x + widest + 1, 0, 0];
    for (const v of members) points[v] = [points[v][0] - left + x, points[v][1] - top + y];
    [y, widest] = [y + height + 1, Math.max(widest, width)];
  });
}
