import { describe, expect, test } from 'vitest';
import { compilePipeline } from '../../src/config/load-pipeline.js';
import { exportPlan } from '../../src/sql/export/export-plan.js';
import { compile, onFile, refusalOf, runScript } from './run-script.js';

describe("NOT NULL on a sink's column", () => {
  const script = (options = '', insert = 'INSERT INTO out SELECT * FROM sales') => `
    CREATE TABLE sales (store STRING, cents BIGINT) ${onFile('in')};
    CREATE TABLE bad ${onFile('bad')};
    CREATE TABLE out (shop STRING, amount BIGINT NOT NULL) ${onFile('out', options)};
    ${insert}`;
  const sales = { in: [{ store: 'a', cents: 1 }, { store: 'b' }, { cents: 0 }] };

  test('sets aside the rows that have a NULL there, and no others', async () => {
    const read = await runScript(script("'rejectInto' = 'bad'"), sales);
    expect(read()).toEqual([
      { shop: 'a', amount: 1 },
      { shop: null, amount: 0 },
    ]);
    expect(read('bad')).toMatchObject([{ reason: 'refused-by-sink', value: '{"shop":"b","amount":null}' }]);
  });

  test('stops the run if the sink has no rejectInto', async () => {
    await expect(runScript(script(), sales)).rejects.toThrow(
      /"shop":"b".*column "amount" is NULL, but is declared NOT/,
    );
  });

  test('refuses an INSERT that leaves the column out', async () => {
    const refusal = await refusalOf(script('', 'INSERT INTO out (shop) SELECT store FROM sales'), { FOLDER: 'data' });
    expect(refusal).toContain('the column "amount" of table "out" is NOT NULL, so it cannot be left out');
  });

  test('is exported', async () => {
    const exported = exportPlan(await compile(script(), { FOLDER: 'data' }), { kafka: { brokers: [] } });
    expect(exported).toMatch(/amount`? BIGINT NOT NULL/);
  });
});

describe('CURRENT_WATERMARK', () => {
  const rule = "CURRENT_WATERMARK takes a source's event time column";
  const tables = `
    CREATE TABLE orders (paid TIMESTAMP_LTZ(3), at TIMESTAMP_LTZ(3), WATERMARK FOR at AS at) WITH ('connector' = 'datagen');
    CREATE TABLE untimed (at TIMESTAMP_LTZ(3)) WITH ('connector' = 'datagen');
    CREATE VIEW swapped AS SELECT at AS paid, paid AS at FROM orders;`;
  const perMinute = (select: string, where = 'TRUE') => `SELECT ${select}
    FROM TUMBLE(TABLE orders, DESCRIPTOR(at), INTERVAL '1' MINUTE) WHERE ${where}
    GROUP BY window_start, window_end, window_time`;

  test.each([
    'SELECT CURRENT_WATERMARK(at) FROM orders',
    'SELECT CURRENT_WATERMARK(paid) FROM swapped',
    'SELECT CURRENT_WATERMARK(at) FROM (SELECT at FROM orders UNION ALL SELECT paid FROM swapped)',
    perMinute('MAX(CURRENT_WATERMARK(at))', 'at > CURRENT_WATERMARK(at)'),
  ])('takes the event time: %s', async (query) => {
    expect((await compile(tables + query)).queries).not.toEqual([]);
  });

  test.each([
    'SELECT CURRENT_WATERMARK(paid) FROM orders',
    'SELECT at FROM swapped WHERE at > CURRENT_WATERMARK(at)',
    'SELECT CURRENT_WATERMARK(at) FROM untimed',
    "SELECT CURRENT_WATERMARK(at + INTERVAL '1' HOUR) FROM orders",
    'SELECT CURRENT_WATERMARK(at) FROM (SELECT at FROM orders UNION ALL SELECT paid FROM orders)',
    perMinute('MAX(CURRENT_WATERMARK(paid))'),
    perMinute('COUNT(*), CURRENT_WATERMARK(window_time)'),
    `CREATE TABLE t (a TIMESTAMP(3), b TIMESTAMP(3), w AS CURRENT_WATERMARK(b), WATERMARK FOR a AS a)
      WITH ('connector' = 'datagen'); SELECT * FROM t`,
  ])('refuses anything else: %s', async (query) => {
    expect(await refusalOf(tables + query)).toContain(rule);
  });

  test('follows the column through the queries of a YAML pipeline', async () => {
    const pipeline = (passedOn: string) =>
      JSON.stringify({
        name: 'marks',
        timeZone: 'UTC',
        sources: {
          orders: {
            connector: 'datagen',
            columns: { paid: 'TIMESTAMP_LTZ(3)', at: 'TIMESTAMP_LTZ(3)' },
            eventTime: { column: 'at', maxDelay: '1s' },
          },
        },
        queries: {
          first: { from: 'orders', select: { t: passedOn } },
          second: { from: 'first', select: { mark: 'CURRENT_WATERMARK(t)' }, into: 'out' },
        },
        sinks: { out: { connector: 'print' } },
      });
    expect((await compilePipeline(pipeline('at'), 'job.yaml', { env: {} })).queries).toHaveLength(2);
    await expect(compilePipeline(pipeline('paid'), 'job.yaml', { env: {} })).rejects.toThrow(rule);
  });
});
