// The pipeline that most benchmarks of Daymark alone run, and a plain count of what it must write.
import { jsonOrder, orderAt } from './orders.js';
import { partitions } from './topics.js';

export const dayMs = 86_400_000;
/** Midnight in UTC, in a week when no zone changes its clocks. */
export const firstTime = Date.UTC(2024, 10, 12);
export const maxDelayMs = 100;

export function totalsQuery(key, window, more = {}) {
  const select = { n: 'COUNT(*)', total: 'SUM(amount)' };
  return { from: 'orders', window, groupBy: [key], select, into: 'results', ...more };
}

/** Reads the topic `<name>-orders`, and writes `<name>-results`. `columns` are those beside the amount and the time. */
export function totalsPipeline(name, columns, queries) {
  const orders = {
    connector: 'kafka',
    topic: `${name}-orders`,
    columns: { ...columns, amount: 'BIGINT', ts: 'TIMESTAMP_LTZ(3)' },
    eventTime: { column: 'ts', maxDelay: `${maxDelayMs}ms` },
  };
  return { name, sources: { orders }, queries, sinks: { results: { connector: 'kafka', topic: `${name}-results` } } };
}

/** Closes every window of the first day, with one order in each partition whose own window stays open. */
export function closeWindows(topics, name) {
  const last = jsonOrder({ ...orderAt(0), time: firstTime + 2 * dayMs });
  return topics.append(`${name}-orders`, partitions, () => last);
}

/** The wall clock at which a row's window starts, in milliseconds as if it were UTC. MySQL's client gives a Date. */
export function windowStartOf({ window_start: start }) {
  return start instanceof Date ? start.getTime() : Date.parse(`${start}Z`);
}

/** The count and the sum that each window must have for each value of the column `key`. */
export class Totals {
  #windows = new Map();
  size = 0;

  constructor(key, windowMs) {
    Object.assign(this, { key, windowMs });
  }

  /** Counts an order into its tumbling window. */
  count(value, { time, amount }) {
    this.add(time - (time % this.windowMs), value, 1, amount);
  }

  add(start, value, count, total) {
    if (!this.#windows.has(start)) this.#windows.set(start, new Map());
    const groups = this.#windows.get(start);
    const group = groups.get(value);
    if (group === undefined) {
      groups.set(value, { count, total });
      this.size++;
    } else {
      group.count += count;
      group.total += total;
    }
  }

  /** Throws unless the rows are these totals, each once. */
  check(rows) {
    const seen = new Set();
    for (const row of rows) {
      const group = this.#windows.get(windowStartOf(row))?.get(row[this.key]);
      if (group?.count !== Number(row.n) || group.total !== Number(row.total)) {
        throw new Error(`the row ${JSON.stringify(row)} should have ${JSON.stringify(group)}`);
      }
      seen.add(group);
    }
    if (rows.length !== this.size || seen.size !== this.size) {
      throw new Error(`there are ${rows.length} rows, ${seen.size} of them distinct, for ${this.size} totals`);
    }
  }
}

/** Closes the windows of a running pipeline, checks its results, and stops it. */
export async function finishAndCheck({ topics, name }, replica, totals) {
  let rowCount = 0;
  const stopFollowing = await topics.follow(`${name}-results`, () => rowCount++);
  await closeWindows(topics, name);
  await replica.until('every result is committed', () => rowCount >= totals.size);
  await replica.stop();
  await stopFollowing();
  // Read afresh to the end, so that a row too many shows.
  totals.check(await topics.rows(`${name}-results`));
}
