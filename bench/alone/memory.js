// Memory at several numbers of open keys. A key is a BIGINT with a count and a sum, and each size gets a new process.
import { memoryOf, printTable, printTargets } from '../support/measure.js';
import { jsonOrder, orderAt } from '../support/orders.js';
import { Replica } from '../support/replica.js';
import { dayMs, finishAndCheck, firstTime, Totals, totalsPipeline, totalsQuery } from '../support/totals.js';

/** Only one key in this many is written and checked, which saves the time of reading millions of rows. */
const sampleEvery = 100;

/** Every size reads the same number of events, so that only the keys differ. */
async function memoryWith({ name, topics, env }, keys, events) {
  const totals = new Totals('user_id', dayMs);
  await topics.fill(`${name}-orders`, events, (index) => {
    const order = orderAt(index);
    order.user = index % keys;
    order.time = firstTime;
    if (order.user % sampleEvery === 0) totals.count(order.user, order);
    return jsonOrder(order);
  });
  const having = `MOD(user_id, ${sampleEvery}) = 0`;
  const queries = { days: totalsQuery('user_id', { type: 'tumble', size: '1d' }, { having }) };
  const replica = await Replica.start(totalsPipeline(name, { user_id: 'BIGINT' }, queries), env);
  let status;
  await replica.until('every key is open', async () => {
    status = await replica.status();
    return status.traffic.totals.received === events && status.queries[0].keys === keys;
  });
  const { peak } = memoryOf(replica.pid);
  await finishAndCheck({ topics, name }, replica, totals);
  await topics.deleteStartingWith(`${name}-`);
  return { keys, peak, stateBytes: status.queries[0].stateBytes };
}

export async function run({ name, topics, env, scaled }) {
  const counts = [1000, 1_000_000, 2_000_000, 4_000_000].map(scaled);
  const sizes = [];
  for (const keys of counts)
    sizes.push(await memoryWith({ name: `${name}-${keys}`, topics, env }, keys, counts.at(-1)));

  const [least, next] = sizes;
  const bytesPerKey = ({ keys, peak }) => ((peak - least.peak) * 2 ** 20) / (keys - least.keys);
  printTable(
    ['open keys', 'peak MB', 'bytes of peak per further key', 'bytes of state per key, as reported'],
    sizes.map((size) => [
      size.keys.toLocaleString('en'),
      size.peak.toFixed(0),
      size === least ? '' : bytesPerKey(size).toFixed(0),
      (size.stateBytes / size.keys).toFixed(0),
    ]),
  );
  const growth = bytesPerKey(sizes.at(-1)) / bytesPerKey(next);
  printTargets([
    {
      what: 'bytes per key at four times the keys',
      figure: `${growth.toFixed(2)}×`,
      target: 'in step: at most 1.2×',
      isMet: growth <= 1.2,
    },
  ]);
}
