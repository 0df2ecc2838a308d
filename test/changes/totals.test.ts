import { describe, expect, test } from 'vitest';
import { TestTable } from '../../src/cli/testing/test-table.js';
import { loadEnvironment } from '../../src/sql/environment.js';
import { compile, farFuture, startIntoTables } from './tables.js';

const topic = (name, more) => ({ connector: 'kafka', topic: name, ...more });
const columns = { id: 'INT', shop: 'INT', amount: 'DOUBLE', t: 'TIMESTAMP_LTZ(3)' };
const sales = topic('sales', { columns, eventTime: { column: 't', maxDelay: '0s' } });
const orders = { ...sales, key: 'id' };
const sale = (shop, amount, minute = 0) => ({ shop, amount, t: minute * 60_000 + Date.UTC(2024, 4, 1) });
const total = { total: 'SUM(amount)' };

describe('a shop that moves to another region between an order and its cancellation', () => {
  const shops = topic('shops', { key: 'id', columns: { id: 'INT', region: 'STRING' } });
  const lookup = { store: { table: 'shops', key: 'shop' } };
  const byRegion = { from: 'orders', groupBy: ['store.region'], select: total, into: 'out' };
  const window = { type: 'tumble', size: '1d' };
  const script = `
    CREATE TABLE shops (id INT, region STRING, PRIMARY KEY (id) NOT ENFORCED) WITH ('connector' = 'jdbc', 'url' = 'mysql://localhost/shop', 'table-name' = 'shops');
    CREATE TABLE orders (id INT, shop INT, amount DOUBLE, seen AS PROCTIME(), PRIMARY KEY (id) NOT ENFORCED)
      WITH ('connector' = 'upsert-kafka', 'topic' = 'orders', 'key.format' = 'json', 'value.format' = 'json');
    CREATE TABLE out (region STRING, total DOUBLE) WITH ('connector' = 'blackhole');
    INSERT INTO out SELECT region, SUM(amount) FROM orders JOIN shops FOR SYSTEM_TIME AS OF seen ON shop = shops.id GROUP BY region;`;

  test.for(
    Object.entries({
      'on the source': { tables: { shops }, sources: { orders: { ...orders, lookup } }, queries: { byRegion } },
      'on the query': { tables: { shops }, sources: { orders }, queries: { byRegion: { ...byRegion, lookup } } },
      'before a window': {
        tables: { shops },
        sources: { orders },
        queries: { byRegion: { ...byRegion, lookup, window } },
      },
      'in SQL': script,
    }),
  )('leaves both regions right, with the lookup %s', async ([, pipeline]) => {
    const plan = await compile(pipeline);
    const table = new TestTable(plan.tables[0], await loadEnvironment(plan));
    const run = await startIntoTables(pipeline, { tables: new Map([['shops', table]]), mergers: 2 });
    await table.take({ value: '{"id": 1, "region": "north"}' });
    await run.send(['1', { id: 1, ...sale(1, 10) }], ['2', { id: 2, ...sale(1, 3) }]);
    await table.take({ value: '{"id": 1, "region": "south"}' });
    await run.driver.restart();
    await run.send(['3', { id: 3, ...sale(1, 5) }], ['1', null]);
    await run.driver.finish();
    expect(run.rows().map(({ region, total }) => `${region} ${total}`)).toEqual(['north 3', 'south 5']);
  });
});

test('a row that a filter on the clock let in is taken back after the clock has moved on', async () => {
  const main = { from: 'orders', where: "t > NOW() - INTERVAL '1' HOUR", select: { n: 'COUNT(*)' }, into: 'out' };
  const run = await startIntoTables({ sources: { orders }, queries: { main } }, { now: sale(1, 1).t });
  await run.send(['1', { id: 1, ...sale(1, 1) }]);
  await run.driver.setClock(farFuture);
  await run.send(['1', null]);
  expect(run.take()).toEqual([{ n: 1 }, { n: 0, withdrawn: true }]);
});

test.for([
  [[1e20, 1, 0.1], [0], 1.1, 0.20249999999999999],
  [[1e308, 1e308, -1e308, 5e-324], [0, 1, 2], 5e-324, 0],
  [['NaN', 'Infinity', -2.5], [0, 1], -2.5, 0],
  [['-Infinity', 1, 2], [1], -Infinity, NaN],
])('of the doubles %j, those taken back leave no trace', async ([values, removed, sum, variance]) => {
  const main = { from: 'orders', select: { sum: 'SUM(amount)', variance: 'VAR_POP(amount)' }, into: 'out' };
  const run = await startIntoTables({ sources: { orders }, queries: { main } });
  for (const [id, amount] of values.entries()) await run.send([`${id}`, { id, ...sale(1, amount) }]);
  await run.driver.restart();
  await run.send(...removed.map((id) => [`${id}`, null]));
  expect(run.rows()).toEqual([{ sum, variance }]);
});

describe('totals with no window', () => {
  const start = (query) =>
    startIntoTables({
      sources: { sales },
      queries: { main: { from: 'sales', groupBy: ['shop'], into: 'out', ...query } },
    });

  test('are written once a commit, for the groups that changed, and not again after a restart', async () => {
    const run = await start({ select: total });
    await run.send(sale(1, 1), sale(2, 5), sale(1, 2));
    expect(run.take()).toEqual([
      { shop: 1, total: 3 },
      { shop: 2, total: 5 },
    ]);
    await run.driver.restart();
    await run.send(sale(2, 1));
    await run.driver.finish();
    expect(run.take()).toEqual([{ shop: 2, total: 6 }]);
  });

  test('keep to the pace of emit, and a restart loses no row that was waiting', async () => {
    const run = await start({ select: total, emit: { every: '1m' } });
    for (const amount of [1, 2, 4]) await run.send(sale(1, amount));
    expect(run.take()).toEqual([{ shop: 1, total: 1 }]);
    await run.driver.restart();
    await run.driver.setClock(farFuture + 60_000);
    expect(run.take()).toEqual([{ shop: 1, total: 7 }]);
  });

  test('give each distinct row once', async () => {
    const run = await start({});
    await run.send(sale(1, 1));
    await run.driver.restart();
    await run.send(sale(1, 2), sale(2, 1));
    expect(run.take()).toEqual([{ shop: 1 }, { shop: 2 }]);
  });

  test('withdraw a row that having no longer keeps, and only one that was written', async () => {
    const run = await start({ select: total, having: 'total = 2' });
    await run.send(sale(1, 2), sale(2, 1));
    await run.driver.restart();
    await run.send(sale(1, 1), sale(3, 1));
    expect(run.take()).toEqual([
      { shop: 1, total: 2 },
      { shop: 1, total: 3, withdrawn: true },
    ]);
  });

  test('stay right, and small, while thousands of groups come and go', async () => {
    const main = { from: 'orders', groupBy: ['shop'], select: total, into: 'out' };
    const run = await startIntoTables({ sources: { orders }, queries: { main } });
    for (let round = 0; round < 12; round++) {
      await run.send(
        ...Array.from({ length: 500 }, (_, id) => ({ id, ...sale(id < 5 ? id : 500 * round + id, round) })),
      );
      if (round % 5 === 4) await run.driver.restart();
    }
    expect(run.rows().map(({ total }) => total)).toEqual(Array(500).fill(11));
    expect(run.driver.status().map(({ keys }) => keys)).toEqual([500, 500]);
  });
});

describe('a query over running results', () => {
  const emit = { every: '1s' };
  const minutes = { from: 'sales', window: { type: 'tumble', size: '1m' }, groupBy: ['shop'], select: total, emit };
  const hours = {
    from: 'minutes',
    window: { type: 'tumble', size: '1h' },
    select: { best: 'MAX(total)', n: 'COUNT(*)' },
    into: 'out',
  };

  test('with emit sees them at once, and each only in its last version', async () => {
    const run = await startIntoTables({ sources: { sales }, queries: { minutes, hours: { ...hours, emit } } });
    await run.send(sale(1, 5), sale(2, 3));
    await run.send(sale(1, -4));
    await run.driver.setClock(farFuture + 1000);
    await run.driver.restart();
    await run.send(sale(1, 1, 61));
    const written = run.take().map(({ best, n, is_final }) => [best, n, is_final]);
    expect([written[0], written[1], written.find(([, , isFinal]) => isFinal)]).toEqual([
      [5, 2, false],
      [3, 2, false],
      [3, 2, true],
    ]);
    await run.driver.finish();
    expect(run.driver.status().map(({ keys }) => keys)).toEqual([0, 0]);
  });

  test('ranks them live, and writes only the ranks that changed until all are final', async () => {
    const main = { ...minutes, top: { limit: 2, orderBy: 'total DESC' }, into: 'out' };
    const run = await startIntoTables({ sources: { sales }, queries: { main } }, { mergers: 3 });
    const take = () => run.take().map(({ rank, shop, is_final }) => `${rank}: ${shop}${is_final ? '!' : ''}`);
    await run.send(sale(1, 5), sale(2, 3), sale(3, 1));
    expect(take()).toEqual(['1: 1', '2: 2']);
    await run.send(sale(3, 3));
    await run.driver.setClock(farFuture + 1000);
    expect(take()).toEqual(['2: 3']);
    await run.driver.finish();
    expect(take()).toEqual(['1: 1!', '2: 3!']);
  });

  test('corrects a ranking within allowedLateness', async () => {
    const main = {
      ...minutes,
      emit: undefined,
      allowedLateness: '1h',
      top: { limit: 1, orderBy: 'total DESC' },
      into: 'out',
    };
    const run = await startIntoTables({ sources: { sales }, queries: { main } });
    await run.send(sale(1, 5), sale(2, 3), sale(1, 1, 2));
    await run.send(sale(2, 3));
    expect(run.take().map(({ shop, is_final }) => [shop, is_final])).toEqual([
      [1, false],
      [2, false],
    ]);
  });

  test('leaves no row behind in a sink whose key has no rank', async () => {
    const main = { ...minutes, top: { limit: 2, orderBy: 'total DESC' }, into: 'out' };
    const sinks = { out: topic('out', { key: ['window_start', 'shop'] }) };
    const run = await startIntoTables({ sources: { sales }, queries: { main }, sinks }, { mergers: 3 });
    await run.send(sale(1, 5), sale(2, 3));
    await run.send(sale(3, 9), sale(1, 1, 5));
    await run.send(sale(1, 1, 9));
    expect(
      run
        .rows()
        .slice(0, 2)
        .map(({ shop, rank, is_final }) => [shop, rank, is_final]),
    ).toEqual([
      [1, 2, true],
      [3, 1, true],
    ]);
    expect(run.rows().filter(({ shop }) => shop === 2)).toEqual([]);
  });
});

test("a row that moves from one INSERT to another stands under its table's key", async () => {
  const upserts = (name) =>
    `WITH ('connector' = 'upsert-kafka', 'topic' = '${name}', 'key.format' = 'json', 'value.format' = 'json')`;
  const run = await startIntoTables(
    `CREATE TABLE orders (id INT, amount INT, PRIMARY KEY (id) NOT ENFORCED) ${upserts('orders')};
    CREATE TABLE out (id INT, size STRING, PRIMARY KEY (id) NOT ENFORCED) ${upserts('out')};
    INSERT INTO out SELECT id, 'large' FROM orders WHERE amount > 5 UNION ALL SELECT id, 'small' FROM orders WHERE amount <= 5;`,
    { mergers: 3 },
  );
  for (const amount of [9, 1, 9]) await run.send({ id: 1, amount }, { id: 2, amount: 10 - amount });
  expect(run.rows()).toEqual([
    { id: 1, size: 'large' },
    { id: 2, size: 'small' },
  ]);
});
