import { expect, test } from 'vitest';
import { faultKinds, Simulation } from '../runtime/simulation/simulation.js';
import { useSmallestBudgets } from '../runtime/simulation/small-budgets.js';
import { columns, editor, recordsOf, spellings } from './edits.js';
import { textOf } from './tables.js';

const pipeline = `
name: sales
sources:
  orders:
    connector: kafka
    topic: orders
    STOP_AT
    format: debezium-json
    key: id
    columns: ${JSON.stringify(columns)}
    eventTime: { column: t, maxDelay: 4d }
queries:
  shops: { from: orders, groupBy: [shop], select: { n: COUNT(*), most: MAX(id) }, into: [shops, events] }
  sizes: { from: shops, groupBy: [n], select: { shops: COUNT(*) }, into: sizes }
  leaders:
    from: orders
    window: { type: tumble, size: 1d }
    groupBy: [state]
    select: { most: MAX(id) }
    top: { limit: 1, orderBy: most DESC }
    emit: { every: 200ms }
    into: leaders
sinks:
  shops: { connector: kafka, topic: shops }
  events: { connector: kafka, topic: events, format: debezium-json }
  sizes: { connector: kafka, topic: sizes }
  leaders: { connector: kafka, topic: leaders }
`;

function groupsOf(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) groups.set(keyOf(row), [...(groups.get(keyOf(row)) ?? []), row]);
  return [...groups];
}
const mostOf = (rows) => Math.max(...rows.map(({ id }) => id));
const sorted = (rows) => rows.map(textOf).sort();

/** What a compacted topic is left with. */
function lastOf(simulation: Simulation, topic: string) {
  const values = new Map(simulation.read(topic).map(({ key, value }) => [key, JSON.parse(value)]));
  return [...values.values()].filter((row) => row !== null);
}

const seeds = Array.from({ length: Number(process.env.DAYMARK_TEST_SEEDS ?? 6) }, (_, seed) => seed);

test.for(seeds)('totals follow their table through random faults and scaling, with seed %i', async (seed) => {
  const simulation = new Simulation(seed, pipeline);
  const { random, cluster } = simulation;
  const { table, next } = editor(seed);
  if (seed % 2 === 1) useSmallestBudgets();
  cluster.createTopic('orders', 3);
  simulation.faultAt = () => (random.below(120) === 0 ? random.pick(faultKinds) : undefined);
  for (let round = 0, replicas = 2; round < 50; round++) {
    for (const { partition, ...record } of Array.from({ length: 8 }, () =>
      recordsOf(spellings.debezium, next(), 3),
    ).flat())
      cluster.log({ topic: 'orders', partition }).append(record);
    cluster.changed();
    if (round % 8 === 0) replicas = 1 + random.below(3);
    if (simulation.running.length > replicas) random.pick(simulation.running).stopping.abort();
    while (simulation.running.length < replicas) await simulation.start();
    await simulation.pass(500);
  }
  simulation.faultAt = () => undefined;
  await simulation.stopAll();
  await simulation.runToEnd(2);

  const rows = [...table.values()];
  const shops = groupsOf(rows, ({ shop }) => shop).map(([shop, own]) => ({ shop, n: own.length, most: mostOf(own) }));
  expect(sorted(lastOf(simulation, 'shops'))).toEqual(sorted(shops));
  expect(sorted(lastOf(simulation, 'sizes'))).toEqual(
    sorted(groupsOf(shops, ({ n }) => n).map(([n, own]) => ({ n, shops: own.length }))),
  );
  expect(
    sorted(lastOf(simulation, 'leaders').map((row) => [row.window_start.slice(0, 10), row.most, row.is_final])),
  ).toEqual(sorted(groupsOf(rows, ({ t }) => t.slice(0, 10)).map(([day, own]) => [day, mostOf(own), true])));
  // Each event starts from the row that the one before it left, so none is lost or doubled.
  const standing = new Map();
  for (const { key, value } of simulation.read('events')) {
    const { before, after } = JSON.parse(value);
    expect(before).toEqual(standing.get(key) ?? null);
    standing.set(key, after);
  }
  expect(sorted([...standing.values()].filter(Boolean))).toEqual(sorted(shops));
  expect(simulation.faultsApplied).toBeGreaterThan(0);
});
