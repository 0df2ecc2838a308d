// Each file in stored-formats/ holds the topics of a pipeline that was stopped with windows open, as that version of the
// format wrote them. They are never edited. A change that they cannot pass needs a new version, whose file this writes.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { formatVersion } from '../../src/state/format.js';
import { everyWindow, ordersFor, outputOf } from './simulation/every-window.js';
import { Simulation } from './simulation/simulation.js';
import { useSmallestBudgets } from './simulation/small-budgets.js';

const folder = new URL('./stored-formats/', import.meta.url);
const currentFile = `version-${formatVersion}.json.gz`;

const moreAggregates = [
  ...['MIN', 'MAX', 'AVG', 'FIRST_VALUE', 'LAST_VALUE', 'APPROX_COUNT_DISTINCT'].map((name) => `${name}(amount)`),
  'MAX(shop)',
  'SUM(CAST(amount AS DECIMAL(10, 2)))',
  'SUM(CAST(amount AS DOUBLE))',
  'ROUND(VAR_POP(amount), 2)',
  'APPROX_PERCENTILE(amount, 0.5)',
].map((call, index) => `extra${index}: "${call}", `);

const withoutDuplicates =
  'unique: { from: orders, deduplicate: { key: id, within: 1h }, select: [id, amount], into: to-unique }';

/** The copies that are sent after the stop are updates here. */
const amended =
  'amended: { connector: kafka, topic: orders, STOP_AT, onError: skip, key: id, columns: { id: BIGINT, shop: STRING, amount: INT, straggler: BOOLEAN } }';
const ofChanges = `standing: { from: amended, where: NOT straggler, groupBy: [shop], into: to-standing, top: { limit: 3, orderBy: n DESC },
    select: { n: COUNT(*), most: MAX(amount), mean: 'AVG(CAST(amount AS DOUBLE))', kinds: COUNT(DISTINCT amount) } }`;

function save({ pipeline, cluster }: Simulation) {
  const text = (bytes?: Buffer | string | null) => bytes && Buffer.from(bytes).toString('base64');
  const topics = [...cluster.topics].map(([name, { id, config, logs }]) => ({
    name,
    id,
    config,
    partitions: logs.map((log) => ({
      start: log.start,
      end: log.end,
      records: log.committed().map(({ offset, key, value, headers = [] }) => ({
        offset,
        key: text(key),
        value: text(value),
        headers: headers.map((header) => ({ name: header.name, value: text(header.value) })),
      })),
    })),
  }));
  return { pipeline, topics };
}

function load(file: string, onlyTopic?: string) {
  const saved: ReturnType<typeof save> = JSON.parse(gunzipSync(readFileSync(new URL(file, folder))).toString());
  const simulation = new Simulation(1, saved.pipeline);
  const bytes = (text?: string | null) => (typeof text === 'string' ? Buffer.from(text, 'base64') : null);
  for (const { name, id, config, partitions } of saved.topics.filter(({ name }) => name === (onlyTopic ?? name))) {
    simulation.cluster.createTopic(name, partitions.length, config, id);
    for (const [partition, { start, end, records }] of partitions.entries()) {
      const log = simulation.cluster.log({ topic: name, partition });
      log.start = start;
      while (log.end < end) log.entries.push({});
      for (const { offset = 0, key, value, headers } of records) {
        const restored = headers.map((header) => ({ name: header.name, value: bytes(header.value) }));
        log.entries[offset].record = { offset, key: bytes(key), value: bytes(value), headers: restored };
      }
    }
  }
  return simulation;
}

async function writeCurrentFile() {
  const pipeline = everyWindow
    .replaceAll('prices:', `${moreAggregates.join('')}prices:`)
    .replace('queries:', `  ${amended}\nqueries:\n  ${ofChanges}`)
    .replace('sinks:', `  ${withoutDuplicates}\nsinks:\n  to-unique: { connector: kafka, topic: unique }`)
    .replace('sinks:', 'sinks:\n  to-standing: { connector: kafka, topic: standing }');
  const simulation = new Simulation(1, pipeline);
  const sendOrders = ordersFor(simulation);
  await simulation.start();
  for (let round = 0; round < 20; round++) {
    sendOrders();
    await simulation.pass(round < 19 ? 500 : 10);
  }
  // It stops with windows half written.
  useSmallestBudgets();
  for (let round = 0; round < 5; round++) sendOrders();
  while (!simulation.rows('sales-daymark-progress').at(-1).hasResultsDue) await simulation.pass(10);
  await simulation.stopAll();
  for (let round = 0; round < 5; round++) sendOrders();
  // Only the stored keys tell that these are copies.
  for (const { partition, value } of simulation.read('orders').filter(({ offset }) => offset % 5 === 0))
    simulation.send('orders', partition, value.replace('"straggler":false', '"straggler":true'));
  writeFileSync(new URL(currentFile, folder), gzipSync(JSON.stringify(save(simulation))));
}

if (!process.env.CI && !existsSync(new URL(currentFile, folder))) test('a new format is saved', writeCurrentFile);

const setAside = (simulation: Simulation) =>
  ['late', 'sales-rejected']
    .flatMap((topic) =>
      simulation.read(topic).map(({ key, value, headers }) => {
        const { 'daymark.message': message, ...fixed } = headers;
        return JSON.stringify([key, value, fixed, typeof message]);
      }),
    )
    .sort();

const uniqueOf = (simulation: Simulation) =>
  simulation.cluster.topics.has('unique')
    ? simulation
        .read('unique')
        .map(({ value }) => value)
        .sort()
    : [];

const standingOf = (simulation: Simulation) =>
  simulation.cluster.topics.has('standing')
    ? Object.fromEntries(simulation.read('standing').map(({ key, value }) => [key, value]))
    : {};

test.for([...new Set([currentFile, ...readdirSync(folder)])])('the state in %s resumes exactly', async (file) => {
  const fresh = load(file, 'orders');
  await fresh.runToEnd();
  const expected = [outputOf(fresh), setAside(fresh), uniqueOf(fresh), standingOf(fresh)];

  const resumed = load(file);
  for (const topic of ['sales-daymark-shuffle', 'sales-daymark-changelog', 'late', 'sales-rejected']) {
    expect(resumed.read(topic), topic).not.toEqual([]);
  }
  await resumed.runToEnd();
  expect([outputOf(resumed), setAside(resumed), uniqueOf(resumed), standingOf(resumed)]).toEqual(expected);
});

test.for(['progress', 'shuffle', 'changelog', 'store'])(
  'a newer version in the %s topic is refused by name',
  async (role) => {
    const simulation = load(currentFile);
    const newer = formatVersion + 1;
    for (const record of simulation.cluster.logsOf(`sales-daymark-${role}`).flatMap((log) => log.committed())) {
      const value = record.value as Buffer;
      if (role === 'progress') value.write(`{"version":${newer}`);
      else if (value !== null) value[0] = newer;
    }
    await expect(simulation.runToEnd()).rejects.toThrow(
      new RegExp(`format version ${newer}.*version ${formatVersion}.*newer Daymark`),
    );
  },
);
