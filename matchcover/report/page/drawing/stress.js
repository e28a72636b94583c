// Places a connected graph so that distances on the page follow its own, one unit to a hop.

const MOST_PAIRED = 1000; // Vertices. `byPairs` keeps each number in 10 bits.
const PIVOTS = 50; // A round figure. Each costs a search, and a term for every vertex in a sweep.

/** Numbers from 0 to 1, the same ones every time. */
function randomNumbers() {
  let state = 1;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

/** Hops from the nearest of `sources`, or -1, and the vertices in the order they were reached. */
function breadthFirst(sources, adjacent, hops = new Int32Array(adjacent.length).fill(-1)) {
  const order = [...sources];
  for (const v of sources) hops[v] = 0;
  for (let at = 0; at < order.length; at++) {
    const v = order[at], near = adjacent[v];
    for (let e = 0; e < near.length; e++) {
      if (hops[near[e]] < 0) {
        hops[near[e]] = hops[v] + 1;
        order.push(near[e]);
      }
    }
  }
  return { hops, order };
}

/** Minimises stress by stochastic gradient descent, the method of Zheng, Pawar and Goodman. */
function byPairs(adjacent) {
  const [count, draw] = [adjacent.length, randomNumbers()];
  const pairs = new Uint32Array((count * (count - 1)) / 2); // i, j and their hops.
  let [filled, diameter] = [0, 1];
  for (let i = 0; i < count; i++) {
    const { hops } = breadthFirst([i], adjacent);
    for (let j = 0; j < i; j++) {
      const at = Math.floor(draw() * (filled + 1)); // Shuffled as it fills.
      pairs[filled++] = pairs[at];
      pairs[at] = (i << 20) | (j << 10) | hops[j];
      diameter = Math.max(diameter, hops[j]);
    }
  }
  const [xs, ys] = [0, 1].map(() => adjacent.map(draw));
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
  return [xs, ys];
}

/** For graphs with too many pairs: Ortmann, Klimenta and Brandes's sparse stress. A vertex keeps
 * its distance from its neighbours, and from a few pivots that each stand for their region. */
function byPivots(adjacent) {
  const count = adjacent.length;
  const { pivots, hops, regions } = choosePivots(adjacent, Math.min(PIVOTS, count >> 2));
  const [xs, ys] = project(hops, count, pivots.length);
  const k = pivots.length;
  for (let sweep = 0; sweep < 16; sweep++) {
    for (let v = 0; v < count; v++) {
      const near = adjacent[v];
      let x = 0, y = 0, sum = 0;
      for (let term = -near.length; term < k; term++) {
        const u = term < 0 ? near[~term] : pivots[term];
        if (u === v) continue;
        const wanted = term < 0 ? 1 : hops[v * k + term];
        const region = term < 0 ? 1 : regions[term][Math.min(wanted >> 1, regions[term].length - 1)];
        const dx = xs[v] - xs[u], dy = ys[v] - ys[u], weight = region / (wanted * wanted);
        const stretch = wanted / (Math.sqrt(dx * dx + dy * dy) || 1);
        x += weight * (xs[u] + dx * stretch);
        y += weight * (ys[u] + dy * stretch);
        sum += weight;
      }
      xs[v] = x / sum;
      ys[v] = y / sum;
    }
  }
  return [xs, ys];
}

/** Pivots, every other one as far as can be from the earlier ones; hops[v * k + pivot]; and for
 * each pivot, how many of the vertices nearest to it lie within so many hops. */
function choosePivots(adjacent, k) {
  const [count, draw] = [adjacent.length, randomNumbers()];
  const [pivots, hops] = [[], new Int32Array(count * k)];
  const [least, owner] = [new Int32Array(count).fill(count), new Int32Array(count)];
  for (let at = 0; at < k; at++) {
    let pivot = Math.floor(draw() * count);
    if (at % 2 || !least[pivot]) pivot = least.indexOf(extremes(least)[1]);
    pivots.push(pivot);
    const found = breadthFirst([pivot], adjacent).hops;
    for (let v = 0; v < count; v++) {
      hops[v * k + at] = found[v];
      if (found[v] < least[v]) [least[v], owner[v]] = [found[v], at];
    }
  }
  const farthest = extremes(least)[1];
  const regions = pivots.map(() => new Int32Array(farthest + 1));
  least.forEach((distance, v) => regions[owner[v]][distance]++);
  for (const within of regions) for (let d = 1; d <= farthest; d++) within[d] += within[d - 1];
  return { pivots, hops, regions };
}

/** A first placing: the two main axes of the vertices' distances from the pivots. */
function project(hops, count, k) {
  const [draw, means] = [randomNumbers(), new Float64Array(k)];
  for (let at = 0; at < hops.length; at++) means[at % k] += hops[at] / count;
  const [stride, row] = [Math.ceil(count / 2000), new Float64Array(k)];
  const centred = (v) => {
    for (let i = 0; i < k; i++) row[i] = hops[v * k + i] - means[i];
    const mean = row.reduce((sum, value) => sum + value) / k;
    for (let i = 0; i < k; i++) row[i] -= mean;
    return row;
  };
  const dot = (a, b) => {
    let sum = 0;
    for (let i = 0; i < k; i++) sum += a[i] * b[i];
    return sum;
  };
  const products = range(k).map(() => new Float64Array(k));
  for (let v = 0; v < count; v += stride) {
    centred(v);
    for (let i = 0; i < k; i++) for (let j = 0; j < k; j++) products[i][j] += row[i] * row[j];
  }
  const axes = [];
  while (axes.length < 2) {
    let axis = range(k).map(draw);
    for (let step = 0; step < 40; step++) {
      axis = products.map((each) => dot(each, axis));
      const along = axes.length ? dot(axis, axes[0]) : 0;
      axis = axis.map((value, i) => value - along * (axes[0]?.[i] ?? 0));
      const length = Math.hypot(...axis) || 1;
      axis = axis.map((value) => value / length);
    }
    axes.push(axis);
  }
  const [xs, ys, scale] = [new Float64Array(count), new Float64Array(count), Math.sqrt(2 / k)];
  for (let v = 0; v < count; v++) {
    // The jitter separates vertices that are equally far from every pivot.
    xs[v] = dot(centred(v), axes[0]) * scale + draw() - 0.5;
    ys[v] = dot(row, axes[1]) * scale + draw() - 0.5;
  }
  return [xs, ys];
}
