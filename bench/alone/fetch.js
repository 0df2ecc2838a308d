// The limit that no job can pass: a process that fetches the orders with Daymark's Kafka client and does nothing with them.
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { measure, printTable, withSpread } from '../support/measure.js';
import { jsonOrder, orderAt } from '../support/orders.js';
import { partitions } from '../support/topics.js';

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

export async function run({ name, topics, runs, scaled }) {
  // Within the project, so that the bundle finds its packages.
  const outfile = pathOf('../../.cache/bench/fetch-only.js');
  const entryPoints = [pathOf('../support/fetch-only.js')];
  await build({ entryPoints, outfile, bundle: true, format: 'esm', platform: 'node', packages: 'external' });

  const events = scaled(10_000_000);
  const topic = `${name}-orders`;
  let bytes = 0;
  await topics.fill(topic, events, (index) => {
    const record = jsonOrder(orderAt(index));
    bytes += record.length;
    return record;
  });
  const task = JSON.stringify({ brokers: topics.brokers, topic, partitions, expected: { events, bytes } });
  const costs = [];
  for (let round = 0; round < runs; round++) costs.push(await measure(process.execPath, [outfile, task]));

  const column = (pick, digits) => withSpread(costs.map(pick), digits);
  printTable(
    ['events, with checksums verified', 'wall s', 'CPU s', 'million events per CPU s', 'peak MB'],
    [
      [
        events.toLocaleString('en'),
        column(({ wallSeconds }) => wallSeconds, 1),
        column(({ cpuSeconds }) => cpuSeconds, 1),
        column(({ cpuSeconds }) => events / cpuSeconds / 1e6, 1),
        column(({ peakMb }) => peakMb, 0),
      ],
    ],
  );
}
