import { expect, test } from 'vitest';
import { runBackfill } from '../../src/runtime/backfill/run-backfill.js';
import { Simulation } from '../runtime/simulation/simulation.js';
import { command, datesIn, day, deleteBefore, inMidMay, may, runFor, salesOn, totals } from './month.js';
import { aggregates, minute, pipelineOf, queries, recounted, salesIn, salesOf, start } from './sales.js';

async function backfill(simulation, from, to, more = {}) {
  const differences = [];
  const listener = {
    progress() {},
    difference: (sink, { stored, recounted }) => differences.push([sink, stored, recounted]),
  };
  const request = { range: { from, to }, mends: true, readsAll: false, ...more };
  const { rows } = await command(simulation, (plan, ...rest) => runBackfill(plan, request, ...rest, listener));
  return { rows, differences: differences.sort() };
}

const standing = (simulation, topic) =>
  [...new Map(simulation.read(topic).map(({ key, value }) => [key, JSON.parse(value)])).values()].filter(Boolean);

test.for([0, 1, 2])(
  'gives the plain count of every kind of window, late records included, with seed %i',
  async (seed) => {
    const present = Object.keys(queries).filter((name) => !['minutes', 'ever', 'visits'].includes(name));
    const simulation = new Simulation(
      seed,
      pipelineOf({ columns: Object.keys(aggregates), present, deduplicates: seed === 1 }),
    );
    const { random } = simulation;
    const delayed = [];
    const send = (partition, sale) =>
      random.below(30) === 0 ? delayed.push(sale) : simulation.send('sales', partition, sale);
    const input = salesOf(simulation, send, { repeats: seed === 1 });
    input.send(1500);
    simulation.send('sales', 0, ...delayed);
    await runFor(simulation);

    const [from, to] = [start + 10 * minute, start + 30 * minute];
    const parts = { mostKeys: seed === 2 ? 0 : undefined };
    const before = present.map((name) => simulation.read(name).length);
    const found = await backfill(simulation, from, to, { ...parts, mends: false });
    expect([found.differences.length > 20, present.map((name) => simulation.read(name).length)]).toEqual([
      true,
      before,
    ]);
    expect(await backfill(simulation, from, to, parts)).toEqual(found);
    expect((await backfill(simulation, from, to, { readsAll: true })).differences).toEqual([]);
    for (const name of ['minutes', ...present]) {
      const rows = standing(simulation, name).filter(
        ({ window_start }) => window_start >= '2024-05-01T00:10' && window_start < '2024-05-01T00:30',
      );
      expect(rows, name).toEqual(rows.map((row) => recounted(input.sales, row)));
      const counted = new Set(rows.flatMap((row) => salesIn(input.sales, row)));
      if (!['best', 'leaders'].includes(name))
        expect(
          input.sales.filter((sale) => sale.t >= from + 6 * minute && sale.t < to && !counted.has(sale)),
          name,
        ).toEqual([]);
    }
  },
);

test('searches a long topic, past a run of old records, and finds those that came weeks late', async () => {
  const full = (date) => salesOn(date, 1000);
  const records = [
    ...datesIn(1, 12).flatMap(full),
    ...salesOn(2, 9000),
    ...datesIn(13, 60).flatMap(full),
    salesOn(12)[0],
    ...full(61),
  ];
  const simulation = await inMidMay(totals, records);
  let fetches = 0;
  simulation.fetchSize = ({ topic }) => {
    if (topic === 'sales') fetches++;
    return 200;
  };
  const { differences } = await backfill(simulation, may(12), may(14), { query: 'days' });
  expect(differences.map(([, stored, now]) => [JSON.parse(stored).total, JSON.parse(now).total])).toEqual([
    [10_000, 10_010],
  ]);
  expect(fetches * 200).toBeLessThan(records.length / 2);
});

test('withdraws rows that no longer exist, and leaves open windows alone', async () => {
  const simulation = await inMidMay(totals.replace('into: days', 'emit: { every: 1s }, into: days'), [
    { ...salesOn(2)[0], shop: 'test' },
    ...datesIn(2, 10).flatMap((date) => salesOn(date)),
  ]);
  simulation.pipeline = simulation.pipeline.replace(
    'days: { from: sales,',
    "days: { from: sales, where: shop <> 'test',",
  );
  const { rows, differences } = await backfill(simulation, may(1), may(12));
  expect([rows, differences]).toEqual([8, [['days', expect.stringContaining('"test"'), undefined]]]);
  expect(
    standing(simulation, 'days')
      .map(({ is_final }) => is_final)
      .sort(),
  ).toEqual([false, ...Array(8).fill(true)]);
  expect(simulation.warnings.filter((warning) => warning.includes('still open'))).toHaveLength(2);
});

test("takes each shop's day by its own clock", async () => {
  const zoned = totals
    .replace('shop: STRING', 'shop: STRING, zone: { expression: shop }')
    .replace('size: 1d }, groupBy: [shop]', 'size: 1d, timeZone: { column: zone } }, groupBy: [zone]');
  const inZones = (sale) => ['Pacific/Kiritimati', 'Pacific/Pago_Pago'].map((shop) => ({ ...sale, shop }));
  const late = [may(4) - day / 2, may(5) + day / 3].flatMap((t) => inZones({ ...salesOn(1)[0], t }));
  const simulation = await inMidMay(zoned, [
    ...datesIn(1, 10).flatMap((date) => salesOn(date).flatMap(inZones)),
    ...late,
  ]);
  const { rows, differences } = await backfill(simulation, may(4), may(5), { query: 'days' });
  expect([rows, differences.map(([, , now]) => JSON.parse(now).total)]).toEqual([2, [70, 70]]);
});

test('refuses a range that cannot be recomputed, with one that can, and writes nothing', async () => {
  const simulation = await inMidMay();
  deleteBefore(simulation, 18);
  const refusalOf = (from, to, more) => backfill(simulation, from, to, more).catch(({ message }) => message);
  expect(await refusalOf(may(6), may(5))).toMatch(/ends before it begins; try --from 2024-05-05 --to 2024-05-06/);
  expect(await refusalOf(may(6), may(400))).toMatch(/the future; try --from 2024-05-06 --to 2025-01-01/);
  expect(await refusalOf(may(10), may(11))).toMatch(/still open.*try --from 2024-05-09 --to 2024-05-10/);
  expect(await refusalOf(may(2), may(9))).toMatch(
    /no longer has all the records.*try --from 2024-05-05 --to 2024-05-09/,
  );
  expect(await refusalOf(may(5), may(9), { query: 'day' })).toMatch(/did you mean "days"/);
  simulation.pipeline = totals.replace('topic: days', 'topic: days, key: [shop]');
  expect(await refusalOf(may(5), may(9), { query: 'days' })).toMatch(/holds only the latest rows/);
  expect(simulation.rows('days')).toHaveLength(9);
});
