// What a pipeline with open windows costs while no event arrives.
import { setTimeout as sleep } from 'node:timers/promises';
import { cpuSecondsOf, memoryOf, printTargets } from '../support/measure.js';
import { jsonOrder, orderAt } from '../support/orders.js';
import { Replica } from '../support/replica.js';
import { dayMs, finishAndCheck, firstTime, Totals, totalsPipeline, totalsQuery } from '../support/totals.js';

export async function run({ name, topics, env, scaled }) {
  const totals = new Totals('shop', dayMs);
  await topics.fill(`${name}-orders`, 100_000, (index) => {
    const order = { ...orderAt(index), time: firstTime + index };
    totals.count(`shop-${order.shop}`, order);
    return jsonOrder(order);
  });
  const queries = { days: totalsQuery('shop', { type: 'tumble', size: '1d' }) };
  const replica = await Replica.start(totalsPipeline(name, { shop: 'STRING' }, queries), env);
  await replica.until('every order is in a window', async () => {
    const { traffic, queries } = await replica.status();
    return traffic.totals.received === 100_000 && queries[0].keys === totals.size;
  });
  await sleep(scaled(15_000));

  const seconds = scaled(30);
  const endsBefore = await topics.endOffsets();
  const cpuBefore = cpuSecondsOf(replica.pid).own;
  await sleep(seconds * 1000);
  const percent = (100 * (cpuSecondsOf(replica.pid).own - cpuBefore)) / seconds;
  const megabytes = memoryOf(replica.pid).now;
  const ends = await topics.endOffsets();
  const moved = [...ends.keys()].filter((topic) => ends.get(topic) !== endsBefore.get(topic));
  await finishAndCheck({ topics, name }, replica, totals);

  printTargets([
    {
      what: `share of a core over ${seconds} s`,
      figure: `${percent.toFixed(2)}%`,
      target: 'under 1%',
      isMet: percent < 1,
    },
    {
      what: `topics written to, of ${ends.size}`,
      figure: moved.join(', ') || 'none',
      target: 'none',
      isMet: moved.length === 0,
    },
    { what: 'memory', figure: `${megabytes.toFixed(0)} MB` },
  ]);
}
