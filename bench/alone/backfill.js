// What recomputing ten weeks costs beside a fresh pipeline over them, and what one week costs beside all ten. A few orders
// come weeks late, so each backfill has to find those, and its rows must then equal the plain count.
import { runDaymark } from '../support/daymark.js';
import { median, printTable, printTargets, withSpread } from '../support/measure.js';
import { jsonOrder, orderAt } from '../support/orders.js';
import { dayMs, firstTime, Totals, totalsPipeline, totalsQuery, windowStartOf } from '../support/totals.js';

const days = 70;
const lateEvery = 1_000_003;
const dateOf = (day) => new Date(firstTime + day * dayMs).toISOString().slice(0, 10);
const ranges = { 'all ten weeks': [0, days], 'the first week': [0, 7], 'the fifth week': [28, 35] };

function orderOf(index, events) {
  const elapsed = Math.floor((index / events) * days * dayMs);
  return { ...orderAt(index), time: firstTime + (index % lateEvery === 0 ? Math.floor(elapsed / 8) : elapsed) };
}

export async function run({ name, topics, env, runs, scaled }) {
  const events = scaled(days * 1_000_000);
  const topic = `${name}-orders`;
  const totals = new Totals('shop', dayMs);
  await topics.fill(topic, events, (index) => {
    const order = orderOf(index, events);
    totals.count(`shop-${order.shop}`, order);
    return jsonOrder(order);
  });
  const costs = Object.fromEntries(['a fresh pipeline', ...Object.keys(ranges)].map((label) => [label, []]));
  for (let round = 0; round < runs; round++) {
    const query = totalsQuery('shop', { type: 'tumble', size: '1d' });
    const pipeline = totalsPipeline(`${name}-${round}`, { shop: 'STRING' }, { totals: query });
    Object.assign(pipeline.sources.orders, { topic, stopAt: 'latest' });
    costs['a fresh pipeline'].push(await runDaymark(pipeline, env));
    for (const [label, [from, to]] of Object.entries(ranges).reverse()) {
      const command = ['backfill', '--from', dateOf(from), '--to', dateOf(to)];
      costs[label].push(await runDaymark(pipeline, env, undefined, command));
    }
    const rows = await topics.rows(pipeline.sinks.results.topic);
    totals.check([...new Map(rows.map((row) => [`${windowStartOf(row)} ${row.shop}`, row])).values()]);
  }

  const figuresOf = (label, figure) => costs[label].map((cost) => cost[figure]);
  printTable(
    [`${events.toLocaleString('en')} events`, 'wall s', 'CPU s', 'peak MB'],
    Object.keys(costs).map((label) => [
      label,
      ...['wallSeconds', 'cpuSeconds', 'peakMb'].map((figure) => withSpread(figuresOf(label, figure), 1)),
    ]),
  );
  const ratio = (label, other, figure) => median(figuresOf(label, figure)) / median(figuresOf(other, figure));
  const rate = ratio('a fresh pipeline', 'all ten weeks', 'wallSeconds');
  printTargets([
    {
      what: "a backfill's rate against a fresh pipeline's",
      figure: rate.toFixed(2),
      target: 'at least 0.8',
      isMet: rate >= 0.8,
    },
    ...['the first week', 'the fifth week'].map((label) => {
      const share = ratio(label, 'all ten weeks', 'cpuSeconds');
      return {
        what: `CPU of ${label} against all ten`,
        figure: share.toFixed(2),
        target: 'at most 0.2',
        isMet: share <= 0.2,
      };
    }),
  ]);
}
