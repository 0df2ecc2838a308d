// How long after the event that closes a window its rows can be read with read_committed. The time starts before the
// event is handed to the producer and ends when kcat has printed the row, so it includes both clients.
import { setTimeout as sleep } from 'node:timers/promises';
import { printTargets } from '../support/measure.js';
import { Replica } from '../support/replica.js';
import {
  closeWindows,
  firstTime,
  maxDelayMs,
  Totals,
  totalsPipeline,
  totalsQuery,
  windowStartOf,
} from '../support/totals.js';
import { startTraffic } from '../support/traffic.js';

const perSecond = 50_000;
const commitIntervalMs = 1000;
/** Not a multiple of the commit interval, so that windows close at every point between two commits. */
const windowMs = 300;

export async function run({ name, topics, env, scaled }) {
  await Promise.all([topics.create(`${name}-orders`), topics.create(`${name}-results`)]);
  const queries = { moments: totalsQuery('shop', { type: 'tumble', size: `${windowMs}ms` }) };
  const replica = await Replica.start(totalsPipeline(name, { shop: 'STRING' }, queries), env);

  // The producers take a moment to connect, and a new broker is slow at first. That time is reported apart.
  const warmUpMs = scaled(10_000);
  let longestInWarmUp = 0;
  const closedAt = new Map();
  const delays = [];
  let rowCount = 0;
  const stopFollowing = await topics.follow(`${name}-results`, (row) => {
    rowCount++;
    const start = windowStartOf(row);
    if (!closedAt.has(start)) return;
    const delay = performance.now() - closedAt.get(start);
    if (start < firstTime + warmUpMs) longestInWarmUp = Math.max(longestInWarmUp, delay);
    else delays.push(delay);
  });
  const totals = new Totals('shop', windowMs);
  let oldestOpen = firstTime;
  const traffic = await startTraffic(topics, `${name}-orders`, perSecond, (order) => {
    totals.count(`shop-${order.shop}`, order);
    if (order.time - maxDelayMs < oldestOpen + windowMs - 1) return;
    closedAt.set(oldestOpen, performance.now());
    oldestOpen += windowMs;
  });
  await sleep(warmUpMs + scaled(30_000));
  const rate = await traffic.stop();
  await closeWindows(topics, name);
  await replica.until('every result is committed', () => rowCount >= totals.size);
  await replica.stop();
  await stopFollowing();
  totals.check(await topics.rows(`${name}-results`));

  delays.sort((a, b) => a - b);
  const percentile = (share) => delays[Math.ceil(share * delays.length) - 1];
  const inMillis = (share) => `${percentile(share).toFixed(0)} ms`;
  const sample = `${delays.length.toLocaleString('en')} rows after ${warmUpMs / 1000} s of warm-up`;
  console.log(`${Math.round(rate).toLocaleString('en')} events a second; ${sample}.\n`);
  printTargets([
    { what: 'median', figure: inMillis(0.5) },
    {
      what: '99th percentile',
      figure: inMillis(0.99),
      target: `at most ${3 * commitIntervalMs} ms, three commit intervals`,
      isMet: percentile(0.99) <= 3 * commitIntervalMs,
    },
    { what: 'longest', figure: inMillis(1) },
    { what: 'longest in the warm-up', figure: `${longestInWarmUp.toFixed(0)} ms` },
  ]);
}
