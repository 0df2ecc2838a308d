// Generated orders, and what their totals must be by a count that shares no code with the engine.

/** Numbers from 0 to 1 that depend on the seed alone. */
export function seededRandom(seed) {
  let state = seed >>> 0;
  const next = () => {
    state = (state + 0x9e3779b9) >>> 0;
    const mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    const again = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((again ^ (again >>> 15)) >>> 0) / 2 ** 32;
  };
  const below = (limit) => Math.floor(next() * limit);
  return { next, below, pick: (items) => items[below(items.length)] };
}

/**
 * Gives a function that makes the next order as a line of JSON. Orders are `stepMs` apart and up to `disorderMs` out of
 * order. One in fifty is a straggler, `lateByMs` behind, and one in a hundred is cut short.
 */
export function orderStream({ seed, from, stepMs, disorderMs, lateByMs, shops = 20 }) {
  const random = seededRandom(seed);
  let id = 0;
  return () => {
    const straggler = random.below(50) === 0;
    const ts = from + id * stepMs - (straggler ? lateByMs : random.below(disorderMs));
    const order = { id: id++, shop: `shop-${random.below(shops)}`, amount: 1 + random.below(9999), ts, straggler };
    const line = JSON.stringify(order);
    return random.below(100) === 0 ? line.slice(0, -9) : line;
  };
}

/**
 * Counts `records` ({ partition, offset, value }, in order within each partition) into tumbling windows by shop.
 * `windowOf(ts)` gives a window's `label` and the instant at which it `ends`. Everything comes back as sorted lines.
 */
export function countOrders(records, { windowOf, maxDelayMs }) {
  const [totals, newest, late, rejected] = [new Map(), new Map(), [], []];
  for (const { partition, offset, value } of records) {
    const setAside = `${partition} ${offset} ${value}`;
    if (!value.endsWith('}')) {
      rejected.push(setAside);
      continue;
    }
    const { shop, amount, ts } = JSON.parse(value);
    const { label, ends } = windowOf(ts);
    const newestSoFar = newest.get(partition) ?? -Infinity;
    newest.set(partition, Math.max(newestSoFar, ts));
    if (ends - 1 <= newestSoFar - maxDelayMs) {
      late.push(setAside);
      continue;
    }
    const [orders, revenue] = totals.get(`${label} ${shop}`) ?? [0, 0];
    totals.set(`${label} ${shop}`, [orders + 1, revenue + amount]);
  }
  const lines = [...totals].map(([key, [orders, revenue]]) => `${key} ${orders} ${revenue}`);
  return { totals: lines.sort(), late: late.sort(), rejected: rejected.sort() };
}

export function minuteInUtc(ts) {
  const starts = Math.floor(ts / 60_000) * 60_000;
  return { label: new Date(starts).toISOString().slice(0, 19), ends: starts + 60_000 };
}

/** Result rows, from a topic or a table, as `countOrders` spells totals. */
export function totalsOf(rows) {
  const labelOf = (start) => start.replace(' ', 'T').slice(0, 19);
  return rows.map((row) => `${labelOf(row.window_start)} ${row.shop} ${row.orders} ${row.revenue}`).sort();
}

/** The records of a late or rejected topic, as `countOrders` spells them. */
export function setAsideOf(records) {
  return records
    .map(({ headers, value }) => `${headers['daymark.partition']} ${headers['daymark.offset']} ${value}`)
    .sort();
}

/** The lines of `left` beyond those that `right` has, counting repeats. */
export function surplus(left, right) {
  const unmatched = new Map();
  for (const line of right) unmatched.set(line, (unmatched.get(line) ?? 0) + 1);
  return left.filter((line) => unmatched.set(line, (unmatched.get(line) ?? 0) - 1).get(line) < 0);
}
