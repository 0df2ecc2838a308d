import { describe, expect, test } from 'vitest';
import { columns, editor, recordsOf, spellings } from './edits.js';
import { farFuture, startIntoTables, textOf } from './tables.js';

const spreads = ['SUM', 'AVG', 'VAR_POP', 'VAR_SAMP', 'STDDEV_POP', 'STDDEV_SAMP', 'MIN', 'MAX'];
const calls = [
  'COUNT(*)',
  'COUNT(units)',
  "COUNT(*) FILTER (WHERE state = 'open')",
  ...['units', 'price', 'weight'].flatMap((column) => spreads.map((name) => `${name}(${column})`)),
  ...['COUNT', 'SUM', 'AVG'].map((name) => `${name}(DISTINCT price)`),
  ...['COUNT(DISTINCT tags)', 'MIN(state)', 'MAX(t)', 'FIRST_VALUE(price)', 'LAST_VALUE(tags)'],
  ...['APPROX_COUNT_DISTINCT(price)', 'APPROX_PERCENTILE(weight, 0.7)'],
];
const every = Object.fromEntries(calls.map((call, index) => [`a${index}`, call]));
const sums = { n: 'COUNT(*)', total: 'SUM(price)', most: 'MAX(units)' };
const live = { emit: { every: '1s' } };
const grid = (window, more = {}) => ({ from: 'orders', window, groupBy: ['shop'], select: sums, ...more });
const top = { limit: 2, orderBy: 'total DESC' };

const queries = {
  groups: { from: 'orders', where: "state = 'paid'", groupBy: ['shop'], select: every },
  whole: { from: 'orders', select: sums },
  distinct: { from: 'orders', groupBy: ['shop', 'state'] },
  odd: { from: 'orders', groupBy: ['shop', 'zone'], select: sums, having: 'MOD(n, 2) = 1' },
  twice: { from: 'odd', groupBy: ['n'], select: { groups: 'COUNT(*)', least: 'MIN(total)' } },
  tagged: { from: 'orders', unnest: { tag: 'tags' }, groupBy: ['tag'], select: sums },
  best: { from: 'orders', groupBy: ['shop', 'zone'], select: sums, top: { ...top, partitionBy: ['zone'] } },
  days: grid({ type: 'tumble', size: '1d' }, { select: every }),
  hops: grid({ type: 'hop', size: '18h', slide: '6h' }, live),
  steps: grid({ type: 'cumulate', size: '1d', step: '8h' }, { ...live, having: 'n > 1' }),
  local: grid({ type: 'tumble', size: '1d', timeZone: { column: 'zone' } }, { groupBy: ['zone'] }),
  across: grid({ type: 'tumble', size: '1d', timeZone: { column: 'zone' } }, live),
  rolled: {
    from: 'across',
    window: { type: 'tumble', size: '2d' },
    select: { total: 'SUM(total)', most: 'MAX(n)' },
    ...live,
  },
  leaders: grid({ type: 'tumble', size: '1d' }, { ...live, top }),
};

/** These have no form over records that only append, so their rows are worked out here. */
const ofRows = {
  copy: [
    { from: 'orders', where: 'units > 0', select: ['id', 'units'] },
    (rows) => rows.filter(({ units }) => units > 0).map(({ id, units }) => ({ id, units })),
  ],
  lines: [
    { from: 'orders', unnest: { tag: 'tags' }, select: ['id', 'tag'] },
    (rows) => rows.flatMap(({ id, tags }) => (tags ?? []).map((tag) => ({ id, tag }))),
  ],
  newest: [
    { from: 'orders', select: ['id'], top: { limit: 3, orderBy: 't DESC' } },
    (rows) =>
      byTime(rows)
        .slice(0, 3)
        .map(({ id }, index) => ({ id, rank: index + 1 })),
  ],
  latest: [
    { from: 'orders', select: ['zone', 'id'] },
    (rows) => [
      ...new Map(
        byTime(rows)
          .toReversed()
          .map(({ zone, id }) => [zone, { zone, id }]),
      ).values(),
    ],
  ],
};
const byTime = (rows) => rows.toSorted((a, b) => (a.t < b.t ? 1 : -1));

function pipelineOf(source, chosen) {
  const orders = {
    connector: 'kafka',
    topic: 'orders',
    columns,
    eventTime: { column: 't', maxDelay: '4d' },
    ...source,
  };
  const into = (name) => (['odd', 'steps', 'leaders', 'lines'].includes(name) ? [name, `${name}-events`] : [name]);
  const events = ['odd', 'steps', 'leaders', 'lines'].filter((name) => name in chosen).map((name) => `${name}-events`);
  return {
    timeZone: 'Europe/Berlin',
    sources: { orders },
    queries: Object.fromEntries(Object.entries(chosen).map(([name, query]) => [name, { ...query, into: into(name) }])),
    sinks: {
      ...Object.fromEntries(events.map((topic) => [topic, { connector: 'kafka', topic, format: 'debezium-json' }])),
      ...(chosen.latest && { latest: { connector: 'kafka', topic: 'latest', key: 'zone' } }),
    },
  };
}

/** Floats that are not taken back are rounded as they go. The factor keeps eighths away from a tie in the last digit. */
const rounded = (rows) =>
  rows
    .map((row) =>
      textOf(Object.values(row).map((value) => (typeof value === 'number' ? (value * Math.PI).toFixed(8) : value))),
    )
    .sort();

async function overTable(table) {
  const run = await startIntoTables(pipelineOf({}, queries));
  await run.send(...table.values());
  await run.driver.finish();
  return run;
}

describe('after random inserts, updates, deletes, redeliveries and restarts', () => {
  const seeds = Array.from({ length: Number(process.env.DAYMARK_TEST_SEEDS ?? 20) }, (_, seed) => seed);

  test.for(seeds)('each sink equals its query over the rows that remain, with seed %i', async (seed) => {
    const { random, table, next } = editor(seed);
    const spelling = Object.values(spellings)[seed % 5];
    const [partitions, mergers] = [1 + random.below(3), 1 + random.below(3)];
    const all = { ...queries, ...Object.fromEntries(Object.entries(ofRows).map(([name, [query]]) => [name, query])) };
    const run = await startIntoTables(pipelineOf({ format: spelling.format, key: 'id' }, all), {
      partitions: { orders: partitions },
      mergers,
    });
    const sent = [];
    for (let step = 0; step < 250; step++) {
      const fresh = recordsOf(spelling, next(), partitions);
      // A connector that restarts sends all again from an earlier place.
      const again = random.below(25) === 0 ? sent.slice(-1 - random.below(20)) : [];
      for (const record of [...again, ...fresh]) await run.driver.send('orders', record);
      sent.push(...fresh);
      if (random.below(10) === 0) await run.driver.setClock(farFuture + 300 * step);
      if (random.below(60) === 0) await run.driver.restart();
    }
    const plain = await overTable(table);
    const compare = (names, withoutFinality) => {
      const rowsOf = (each, name) =>
        rounded(each.rows(name).map((row) => (withoutFinality ? { ...row, is_final: undefined } : row)));
      for (const name of names) expect(rowsOf(run, name), name).toEqual(rowsOf(plain, name.replace('-events', '')));
    };

    for (const turn of [1, 2, 3]) await run.driver.setClock(farFuture + turn * 100_000);
    compare(
      ['groups', 'whole', 'distinct', 'odd', 'twice', 'tagged', 'best', 'hops', 'across', 'rolled', 'leaders'],
      true,
    );
    for (const [name, [, rowsOf]] of Object.entries(ofRows))
      expect(rounded(run.rows(name)), name).toEqual(rounded(rowsOf([...table.values()])));
    await run.driver.finish();
    compare([...Object.keys(queries), 'odd-events', 'steps-events', 'leaders-events'], false);
    expect(run.setAside).toEqual([]);
    expect(run.warnings).toEqual([]);

    const rows = [...table.values()];
    const total = rows.reduce((sum, { price }) => sum + price * 100, 0);
    expect(run.rows('whole')).toEqual([
      { n: rows.length, total, most: Math.max(...rows.map(({ units }) => units ?? -9)) },
    ]);
  });

  test.for(seeds.slice(0, 6))(
    "a table with no key follows each event's before, also where rows are alike, with seed %i",
    async (seed) => {
      const { random, table, next } = editor(seed);
      const { format, values } = spellings[['debezium', 'canal', 'maxwell'][seed % 3]];
      const topic = (name) => `'connector' = 'kafka', 'topic' = '${name}'`;
      const run = await startIntoTables(
        `CREATE TABLE orders (shop STRING, state STRING) WITH (${topic('orders')}, 'format' = '${format}');
      CREATE TABLE totals (shop STRING, n BIGINT, least STRING) WITH (${topic('totals')}, 'format' = 'debezium-json');
      CREATE TABLE copy (shop STRING, state STRING) WITH (${topic('copy')}, 'format' = 'debezium-json');
      INSERT INTO totals SELECT shop, COUNT(*), MIN(state) FROM orders GROUP BY shop;
      INSERT INTO copy SELECT * FROM orders;`,
        { mergers: 1 + random.below(3) },
      );
      for (let step = 0; step < 200; step++) {
        const { before, after } = next();
        await run.send(...values(before, after));
        if (random.below(40) === 0) await run.driver.restart();
      }
      const rows = [...table.values()].map(({ shop, state }) => ({ shop, state }));
      const totals = [...new Set(rows.map(({ shop }) => shop))].map((shop) => {
        const states = rows.filter((row) => row.shop === shop).map(({ state }) => state);
        return { shop, n: states.length, least: states.sort()[0] };
      });
      expect(rounded(run.rows('copy'))).toEqual(rounded(rows));
      expect(rounded(run.rows('totals'))).toEqual(rounded(totals));
      expect(run.setAside).toEqual([]);
    },
  );
});
