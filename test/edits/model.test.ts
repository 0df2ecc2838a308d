import { expect, test } from 'vitest';
import { openWindowsOf } from '../../src/cli/inspect/open-windows.js';
import { faultKinds, Simulation } from '../runtime/simulation/simulation.js';
import { useSmallestBudgets } from '../runtime/simulation/small-budgets.js';
import { command } from './month.js';
import { aggregates, pipelineOf, queries, recounted, salesIn, salesOf, timeOf } from './sales.js';

const toggled = (list, item) => (list.includes(item) ? list.filter((each) => each !== item) : [...list, item]);
const seeds = Array.from({ length: Number(process.env.DAYMARK_TEST_SEEDS ?? 4) }, (_, seed) => seed);

/** An edit of the last file, or a rollback to an earlier one. It has a new revision where it needs one. */
function nextFile(files, random) {
  const last = files.at(-1);
  const edits = [
    () => ({ columns: toggled(last.columns, random.pick(Object.keys(aggregates).slice(1))) }),
    () => ({ columns: toggled(last.columns, random.pick(Object.keys(aggregates).slice(1))).toReversed() }),
    () => ({ present: toggled(last.present, random.pick(Object.keys(queries).slice(1))) }),
    () => ({ present: [...new Set([...last.present, random.pick(Object.keys(queries).slice(1))])] }),
    () => ({ revision: files.length }),
    () => files.at(-2),
  ];
  const next = { ...last, ...random.pick(edits)() };
  // The file before this one may never have got its turn.
  const removes = files.slice(-3).some(({ present }) => present.some((name) => !next.present.includes(name)));
  return removes ? { ...next, revision: files.length } : next;
}

async function inspectedRows(simulation) {
  const found = await command(simulation, (plan, ...rest) => openWindowsOf(plan, {}, ...rest));
  const spelt = (name, value) => (name.startsWith('window_') ? new Date(value).toISOString().slice(0, -1) : value);
  return found.flatMap(({ columns, rows }) =>
    rows.map((row) => Object.fromEntries(columns.map(({ name }, index) => [name, spelt(name, row[index])]))),
  );
}

test.for(seeds)('rows are right through random edits, rollbacks and crashes, with seed %i', async (seed) => {
  const files = [{ columns: ['total'], present: ['periods'], deduplicates: seed % 2 === 1 }];
  const simulation = new Simulation(seed, pipelineOf(files[0]));
  const { random } = simulation;
  const splitsWindows = seed % 4 === 2;
  if (splitsWindows) useSmallestBudgets();
  const input = salesOf(simulation, (partition, sale) => simulation.send('sales', partition, sale), {
    repeats: seed % 2 === 1,
  });
  simulation.faultAt = () => (random.below(400) === 0 ? random.pick(faultKinds) : undefined);
  const runFor = async (rounds, replicas) => {
    for (let round = 0; round < rounds; round++) {
      input.send(12);
      while (simulation.running.length < replicas) await simulation.start();
      await simulation.pass(600);
    }
  };
  await runFor(8, 2);
  for (let edit = 0; edit < 6; edit++) {
    const old = simulation.running;
    files.push(nextFile(files, random));
    simulation.pipeline = pipelineOf(files.at(-1));
    await runFor(2, old.length + 1);
    for (const replica of old) {
      if (random.below(3) === 0) replica.isDead = true;
      else replica.stopping.abort();
    }
    await runFor(random.pick([3, 6, 20]), 1 + random.below(2));
  }
  simulation.faultAt = () => undefined;
  await runFor(25, 1);
  await simulation.pass(3000);
  const inspected = await inspectedRows(simulation);
  const wasHalfWritten = simulation.warnings.some((warning) => warning.includes('half written'));
  const known = (row) =>
    Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null || !wasHalfWritten));
  expect(inspected.map(known)).toEqual(inspected.map((row) => recounted(input.sales, known(row))));
  expect(inspected.length).toBeGreaterThan(0);
  const lastEditAt = input.sales.at(-1).t;
  input.send(400);
  await simulation.stopAll();
  await simulation.runToEnd(2);

  const { sales } = input;
  const { present, columns } = files.at(-1);
  for (const name of new Set(['minutes', ...files.flatMap((file) => file.present)])) {
    const records = simulation.cluster.topics.has(name) ? simulation.read(name) : [];
    const rows = (name === 'ever' ? [...new Map(records.map((each) => [each.key, each])).values()] : records)
      .map(({ value }) => JSON.parse(value))
      .filter((row) => row.is_final !== false && (name !== 'ever' || present.includes(name)));
    expect(rows.map(known), name).toEqual(rows.map((row) => recounted(sales, known(row))));
    const keys = rows.map(({ window_start, window_end, shop }) => `${window_start} ${window_end} ${shop}`);
    if (!splitsWindows) expect(keys, name).toEqual([...new Set(keys)]);
    if (name !== 'minutes' && !present.includes(name)) continue;
    const isAlways = name === 'minutes';
    const due = sales.filter(({ t }) => isAlways || t > lastEditAt);
    const counted = new Set(rows.flatMap((row) => salesIn(sales, row).map(({ id }) => id)));
    if (!['best', 'leaders'].includes(name))
      expect(
        due.filter(({ id }) => !counted.has(id)),
        name,
      ).toEqual([]);
    const latest = rows.filter(({ window_end }) => window_end === undefined || timeOf(window_end) > lastEditAt);
    expect(latest.length, name).toBeGreaterThan(0);
    for (const row of name === 'rolled' ? [] : latest)
      expect(Object.keys(row)).toEqual(expect.arrayContaining(columns));
  }
  expect(simulation.read('shops-late')).toEqual([]);
  expect(simulation.errors).toEqual([]);
  // An old replica that outlives an edit is turned away, if going back would drop a query.
  const exits = simulation.replicas.flatMap(({ outcome }) => (outcome?.error ? String(outcome.error) : []));
  expect(exits.filter((exit) => !exit.includes('is gone'))).toEqual([]);
  const [{ edit }] = simulation
    .rows('shops-daymark-progress')
    .filter(({ kind }) => kind === 'manifest')
    .slice(-1);
  expect([edit.number > 1, edit.rebuild]).toEqual([true, undefined]);
});
