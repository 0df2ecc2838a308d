import { describe, expect, test } from 'vitest';
import { startMockRegistry } from '../formats/mock-registry.js';
import { loadSettings } from '../../src/config/load-settings.js';
import { compile, startIntoTables } from './tables.js';

const at = (day: number, hour = 12) => new Date(Date.UTC(2024, 4, day, hour)).toISOString();
const order = (id, amount, day = 1, more = {}) => ({ id, amount, t: at(day), ...more });
const insert = (after) => ({ op: 'c', before: null, after });
const update = (after, before = null) => ({ op: 'u', before, after });
const remove = (before) => ({ op: 'd', before, after: null });

const totals = { select: { n: 'COUNT(*)', total: 'SUM(amount)' } };
const daily = { ...totals, window: { type: 'tumble', size: '1d' } };

function pipelineOf(source = {}, query = totals) {
  const columns = { id: 'BIGINT', amount: 'INT', t: 'TIMESTAMP_LTZ(3)', ...source.columns };
  const eventTime = { column: 't', maxDelay: '0s' };
  const orders = {
    connector: 'kafka',
    topic: 'orders',
    format: 'debezium-json',
    key: 'id',
    eventTime,
    ...source,
    columns,
  };
  return { sources: { orders }, queries: { main: { from: 'orders', into: 'out', ...query } } };
}
const start = (source?, query?, options?) => startIntoTables(pipelineOf(source, query), options);
const reasonsOf = ({ setAside }) => setAside.map(({ reason }) => reason);
const amounts = (run) => run.rows().map(({ total }) => total);

describe('a bad version', () => {
  test.for([
    ['a value that does not fit', update(order(1, 'much')), 'wrong-type'],
    ['no event time', update({ id: 1, amount: 9 }), 'no-event-time'],
    ['an expression that fails', update(order(1, 0)), 'failing-expression'],
    ['no key', update(order(null, 9)), 'no-key'],
    [
      'a value that PostgreSQL left out',
      update(order(1, 9, 1, { note: '__debezium_unavailable_value' })),
      'wrong-type',
    ],
  ])('with %s is set aside, and the last good one stands until a delete', async ([, event, reason]) => {
    const run = await start({ columns: { note: 'STRING' } }, { select: { total: 'SUM(100 / amount)' } });
    await run.send(insert(order(1, 5)), event);
    expect([amounts(run), reasonsOf(run), String(run.setAside[0].value)]).toEqual([
      [20],
      [reason],
      JSON.stringify(event),
    ]);
    await run.send(remove({ id: 1, amount: 'unreadable' }));
    expect([run.rows(), run.setAside.length]).toEqual([[], 1]);
  });

  test("in one of Canal's rows leaves all of that event out", async () => {
    const run = await start({ format: 'canal-json' });
    await run.send(
      { type: 'INSERT', data: [order('1', '5'), order('2', '7')] },
      { type: 'CREATE', isDdl: true, data: null },
    );
    await run.send({
      type: 'UPDATE',
      data: [order('1', '6'), order('2', 'x')],
      old: [{ amount: '5' }, { amount: '7' }],
    });
    expect([amounts(run), reasonsOf(run)]).toEqual([[12], ['wrong-type']]);
  });

  test('that is too large to remember is refused by its size', async () => {
    const run = await start({ columns: { note: 'STRING' } }, { select: ['id', 'note', 'note AS again'] });
    const long = (length) => insert(order(1, 1, 1, { note: 'n'.repeat(length) }));
    await run.send(long(100_000), long(500_000));
    await run.driver.restart();
    await run.send(remove({ id: 1 }));
    expect(run.take().map(({ note, withdrawn }) => [note.length, withdrawn])).toEqual([
      [100_000, undefined],
      [100_000, true],
    ]);
    expect(run.setAside[0].message).toMatch(/^\d+ bytes would have to be kept .* the limit is 900000$/);
  });
});

test.for([
  ['debezium-json', { op: 't' }],
  ['canal-json', { type: 'TRUNCATE', isDdl: true }],
])('a truncate in %s stops the run, whatever onError says', async ([format, event]) => {
  const run = await start({ format, onError: 'skip' });
  await expect(run.send(event)).rejects.toThrow(/offset 0: the change event is a truncate.*daymark reset/);
});

describe.each(['canal-json', 'maxwell-json'])('in %s, the events of another table', (format) => {
  const event = (table, amount, type = 'insert') => ({ database: 'shop', table, type, data: order(1, amount) });

  test('are passed over, even a truncate, if the source names its own', async () => {
    const run = await start({ format, table: 'orders|orders_\\d+', database: 'shop' });
    await run.send(event('orders', 4), event('orders_2', 5), event('orders_old', 7), event('refunds', 0, 'truncate'));
    await run.send({ ...event('orders', 9), database: 'test' });
    expect([amounts(run), run.setAside, run.warnings]).toEqual([[5], [], []]);
  });

  test('get one warning if it does not', async () => {
    const run = await start({ format });
    await run.send(event('orders', 5), event('refunds', 7), event('stock', 1));
    expect(run.warnings).toEqual([expect.stringMatching(/"shop.orders" and "shop.refunds".*set table/)]);
  });

  test('cannot be picked by a broken pattern', async () => {
    await expect(start({ format, table: 'orders(' })).rejects.toThrow('table must be a regular expression');
  });
});

describe('a window', () => {
  test('sets a change to a closed day aside whole, naming allowedLateness, and counts the half that is on time', async () => {
    const run = await start({}, daily);
    const late = [remove({ id: 1 }), update(order(2, 7, 3))];
    await run.send(insert(order(1, 5)), insert(order(2, 7)), insert(order(3, 1, 3)), ...late);
    await run.driver.finish();
    expect(amounts(run)).toEqual([12, 8]);
    expect(run.setAside.map(({ sink, value }) => [sink, JSON.parse(value)])).toEqual(
      late.map((event) => ['test-late', event]),
    );
    expect(run.setAside[0].message).toMatch(
      /2024-05-01T12:00:00Z is too late for query main.*allowedLateness, which it lacks/,
    );
  });

  test('finds nothing late in a change that its totals do not read, nor in a redelivery', async () => {
    const run = await start({ columns: { note: 'STRING' } }, daily);
    await run.send(
      insert(order(1, 5)),
      insert(order(2, 1, 3)),
      update(order(1, 5, 1, { note: 'sent' })),
      insert(order(1, 5)),
    );
    expect([amounts(run), run.setAside]).toEqual([[5], []]);
  });

  test('corrects a closed day within allowedLateness, and withdraws it once it has no rows', async () => {
    const run = await start({}, { ...daily, allowedLateness: '7d' });
    await run.send(insert(order(1, 5)), insert(order(2, 1, 3)));
    await run.send(update(order(1, 6)));
    await run.send(remove({ id: 1 }));
    expect(run.take().map(({ total, withdrawn }) => withdrawn ?? total)).toEqual([5, 6, true]);
  });

  test('takes a snapshot in any order of time', async () => {
    const run = await start({}, daily);
    await run.send(...[9, 1, 5].map((day) => ({ op: 'r', after: order(day, day, day) })));
    await run.send(insert(order(20, 1, 20)));
    expect([amounts(run), run.setAside]).toEqual([[1, 5, 9], []]);
  });

  test('never takes back a row that was late, even from a partition that is further behind, and warns of that', async () => {
    const run = await start(
      {},
      { ...daily, select: { total: 'MIN(amount)', n: 'COUNT(*)' } },
      { partitions: { orders: 2 } },
    );
    await run.send(insert(order(1, 5)), insert(order(2, 1, 3)), insert(order(3, 2)));
    await run.driver.send('orders', { partition: 1, value: JSON.stringify(remove({ id: 3 })) });
    await run.driver.finish();
    expect(run.rows().map(({ n, total }) => [n, total])).toEqual([
      [1, 5],
      [1, 1],
    ]);
    expect(run.warnings.join('\n')).toMatch(/partition 1, offset 0: .*must share a partition/);
  });
});

describe('keep', () => {
  test('on a source makes each later change to a key late, restarts or not, and frees its memory', async () => {
    const run = await start({ keep: '2d' });
    await run.send(insert(order(1, 5)), insert(order(2, 7, 4)), insert(order(3, 1, 5)));
    await run.driver.restart();
    await run.send(update(order(1, 6)), update(order(1, 6, 5)), remove({ id: 1 }), insert(order(1, 5)));
    await run.send(remove({ id: 2 }), ['{"id":2}', null], remove({ id: 2 }));
    expect([amounts(run), reasonsOf(run)]).toEqual([[6], ['late', 'late', 'late', 'late']]);
    expect(run.setAside[0].message).toContain('keep (2d)');
    expect(run.driver.status().find(({ query }) => query === 'orders.changes').keys).toBe(2);
  });

  test('on a query forgets a quiet group, whose row stands, and lets no straggler replace it', async () => {
    const run = await start({}, { ...totals, groupBy: [{ day: 'DAYOFMONTH(t)' }], keep: '2d' });
    await run.send(insert(order(1, 5)), insert(order(2, 7)));
    await run.send(insert(order(3, 1, 9)));
    await run.driver.restart();
    await run.send(remove({ id: 1 }), insert(order(4, 2)));
    expect([amounts(run), reasonsOf(run)]).toEqual([
      [12, 1],
      ['late', 'late'],
    ]);
    expect(run.driver.status().find(({ query }) => query === 'main').keys).toBe(1);
  });

  test('with no event time goes by the clock, and a later record starts its group again', async () => {
    const run = await start(
      { format: 'json', key: undefined, eventTime: undefined },
      { ...totals, keep: '1h' },
      { now: 0 },
    );
    await run.send(order(1, 5));
    await run.driver.setClock(3_000_000);
    await run.send(order(2, 1));
    await run.driver.setClock(7_000_000);
    await run.send(order(3, 2));
    expect(run.take().map(({ total }) => total)).toEqual([5, 6, 2]);
  });
});

describe('a tombstone', () => {
  const long = Buffer.from([0, 0, 0, 0, 0, 0, 0, 7]);

  test.for([
    ['BIGINT', 7, '7'],
    ['BIGINT', 7, '{"id":7,"tenant":1}'],
    ['BIGINT', 7, '{"schema":{"type":"struct"},"payload":{"id":7}}'],
    ['BIGINT', 7, long],
    ['STRING', 'a-7', 'a-7'],
    ['STRING', 'a-7', '"a-7"'],
    ['STRING', 'a-7', '{"id":"a-7"}'],
  ])('removes the %s %s whose record has the key %s', async ([type, id, key]) => {
    const run = await start({ format: 'json', columns: { id: type } });
    await run.send([key, order(id, 5)]);
    expect(amounts(run)).toEqual([5]);
    await run.send([key, null]);
    expect([run.rows(), run.setAside]).toEqual([[], []]);
  });

  test.for([false, true])(
    "is set aside where records' keys are something else (after a restart: %s)",
    async (restarts) => {
      const run = await start({ format: 'json' });
      await run.send(['2', order(1, 5)], ['1', order(2, 7)]);
      if (restarts) await run.driver.restart();
      await run.send(['2', null]);
      expect([amounts(run), reasonsOf(run)]).toEqual([[12], ['no-key']]);
    },
  );

  test('removes a row whose delete was compacted away', async () => {
    const run = await start();
    await run.send(['{"id":1}', insert(order(1, 5))], ['{"id":1}', null]);
    expect(run.rows()).toEqual([]);
  });

  test.for(['ALL', 'EXCEPT_KEY'])('removes a row of upsert-kafka whose value holds %s', async (included) => {
    const run = await startIntoTables(`
      CREATE TABLE orders (shop STRING, id INT, amount INT, twice AS amount * 2, PRIMARY KEY (shop, id) NOT ENFORCED) WITH (
        'connector' = 'upsert-kafka', 'topic' = 'orders', 'key.format' = 'json', 'value.format' = 'json', 'value.fields-include' = '${included}');
      CREATE TABLE out (total INT) WITH ('connector' = 'blackhole');
      INSERT INTO out SELECT SUM(twice) FROM orders;`);
    const record = (id, amount) => [
      JSON.stringify({ shop: 'a', id }),
      amount && { ...(included === 'ALL' && { shop: 'a', id }), amount },
    ];
    await run.send(record(1, 5), record(2, 7), record(1, 6), record(2, null));
    expect([amounts(run), run.setAside]).toEqual([[12], []]);
  });
});

test("MongoDB's documents are read through their wrappers, and a delete by its record's key", async () => {
  const run = await start({ key: '_id', columns: { _id: 'STRING' } }, { select: ['_id', 'amount', 't'] });
  const document = (amount) =>
    `{"_id": {"$oid": "65f"}, "amount": {"$numberLong": "${amount}"}, "t": {"$date": 1714564800000}}`;
  const key = JSON.stringify({ id: '{"$oid": "65f"}' });
  await run.send([key, insert(document(5))], [key, update(document(6))], [key, remove(null)], [key, null]);
  const row = { _id: '65f', amount: 6, t: 1714564800000 };
  expect([run.take(), run.setAside]).toEqual([[{ ...row, amount: 5 }, row, { ...row, withdrawn: true }], []]);
});

test.for([
  ['debezium-json', { ...insert({ id: 1 }), source: { ts_ms: 1714564800000, table: 'sales' } }],
  ['canal-json', { type: 'INSERT', data: [{ id: '1' }], es: 1714564800000, table: 'sales' }],
  ['maxwell-json', { type: 'insert', data: { id: 1 }, ts: 1714564800, table: 'sales' }],
])('%s gives the time of the commit, and the table', async ([format, event]) => {
  const columns = { t: { metadata: 'source.timestamp' }, origin: { metadata: 'source.table' } };
  const run = await start({ format, columns, timeZone: 'Asia/Tokyo' }, { select: ['t', 'origin'] });
  await run.send(event);
  expect(run.rows()).toEqual([{ t: 1714564800000, origin: 'sales' }]);
});

test('debezium-avro follows an update, a changed key, a delete and a tombstone whose key is Avro', async () => {
  const mock = await startMockRegistry();
  const recordOf = (name, fields) => ({
    type: 'record',
    name,
    fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
  });
  const value = recordOf('Value', { id: 'long', amount: 'int', t: 'string' });
  const write = mock.avro(recordOf('Envelope', { before: ['null', value], after: ['null', 'Value'], op: 'string' }));
  const keyOf = mock.avro(recordOf('Key', { id: 'long' }), 'orders-key');
  const settings = { ...loadSettings({ env: {} }), registry: mock.registry };
  const run = await start({ format: 'debezium-avro' }, { select: ['id', 'amount'] }, { settings });
  const events = [1, 2, 3].map((id) => [id, insert(order(id, id))]);
  events.push(
    [1, update(order(1, 5), order(1, 1))],
    [4, update(order(4, 5), order(1, 5))],
    [2, remove(order(2, 2))],
    [3, null],
  );
  for (const [id, event] of events)
    await run.driver.send('orders', { key: keyOf({ id }), value: event && write(event) });
  await run.driver.commit();
  expect([run.rows(), run.setAside]).toEqual([[{ id: 4, amount: 5 }], []]);
});

describe('a script whose table has no key', () => {
  const script = `
    CREATE TABLE orders (id INT, amount INT) WITH ('connector' = 'kafka', 'topic' = 'orders', 'format' = 'debezium-json');
    CREATE TABLE out (n BIGINT, total INT) WITH ('connector' = 'blackhole');
    INSERT INTO out SELECT COUNT(*), SUM(amount) FROM orders;`;

  test('reports a row that was never added, and never counts below zero', async () => {
    const run = await startIntoTables(script);
    await run.send(remove(order(1, 5)), update(order(2, 8), order(2, 7)), remove(order(2, 9)));
    expect([run.take(), reasonsOf(run)]).toEqual([[{ n: 1, total: 8 }], Array(3).fill('never-added')]);
    expect(JSON.parse(run.setAside[0].value)).toEqual(remove(order(1, 5)));
  });

  test('sets an update with no before aside, and says what would help', async () => {
    const run = await startIntoTables(script);
    await run.send(insert(order(1, 5)), update(order(1, 6)));
    expect([amounts(run), run.setAside[0].message]).toEqual([[5], expect.stringContaining('PRIMARY KEY')]);
  });
});

test('a source of change events with no key warns that updates will be rejected, and rejects them', async () => {
  const { warnings } = await compile(pipelineOf({ key: undefined }));
  expect(warnings.map(({ message }) => message)).toEqual([
    expect.stringMatching(/updates and deletes will be rejected; give it a key/),
  ]);
  const run = await start({ key: undefined, format: 'maxwell-json' });
  await run.send({ type: 'insert', data: order(1, 5) }, { type: 'update', data: order(1, 6), old: { amount: 5 } });
  expect([amounts(run), reasonsOf(run)]).toEqual([[5], ['not-an-insert']]);
});
