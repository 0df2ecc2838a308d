import { describe, expect, test } from 'vitest';
import { refusalOf } from './run-script.js';

const tables = `CREATE TABLE orders (at TIMESTAMP_LTZ(3), shop STRING, amount BIGINT, WATERMARK FOR at AS at) WITH ('connector' = 'datagen');
CREATE TABLE out (n INT) WITH ('connector' = 'print');
`;
const minutes = "TUMBLE(TABLE orders, DESCRIPTOR(at), INTERVAL '1' MINUTE)";
const totals = `(SELECT window_start, window_end, COUNT(*) AS n FROM ${minutes} GROUP BY window_start, window_end)`;
const table = (options: string, columns = 'n INT') => `CREATE TABLE t (${columns}) WITH (${options}); SELECT * FROM t`;

// A ^ marks the place that the message must point at.
test.each([
  ['SELECT * FROM orders ^JOIN orders ON TRUE', 'a JOIN is not supported'],
  ['SELECT * FROM orders a^, orders b', 'a JOIN is not supported'],
  ['SELECT * FROM orders ^ORDER BY at', 'ORDER BY is not supported'],
  ['SELECT * FROM orders ^LIMIT 1', 'LIMIT is not supported'],
  ['SELECT 1 ^UNION SELECT 2', 'write UNION ALL'],
  ['SELECT * FROM orders ^MATCH_RECOGNIZE (', 'MATCH_RECOGNIZE is not supported'],
  [`SELECT 1 FROM ${minutes} GROUP BY window_start, window_end, ^ROLLUP(shop)`, 'ROLLUP is not supported'],
  [`SELECT ^shop FROM ${minutes} GROUP BY window_start, window_end`, 'neither grouped nor aggregated'],
  [`^SELECT MAX(window_end) FROM ${minutes} GROUP BY window_start, window_end`, "window's bounds is not supported"],
  ['SELECT ^SUM(amount) OVER (ORDER BY at) FROM orders', 'SUM(...) OVER is not supported'],
  ['SELECT ^ROW_NUMBER() OVER (PARTITION BY shop ORDER BY at) FROM orders', 'results of one window aggregate'],
  [`SELECT ^ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY n) FROM ${totals}`, 'without a limit'],
  ["SELECT * FROM TUMBLE(TABLE orders, DESCRIPTOR(^amount), INTERVAL '1' DAY)", 'here that is "at"'],
  ['SELECT * FROM TUMBLE(TABLE orders, DESCRIPTOR(at), ^60)', 'must be an interval'],
  ["SELECT * FROM ^HOP(TABLE orders, DESCRIPTOR(at), INTERVAL '1' DAY)", 'the SIZE of HOP is missing'],
  ["SELECT * FROM ^TUMBLE(TABLE orders, DESCRIPTOR(at), INTERVAL '0' DAY)", 'more than zero'],
  ["SELECT * FROM ^SESSION(TABLE orders, DESCRIPTOR(at), INTERVAL '1' DAY)", 'SESSION without an aggregate'],
  [
    "SELECT 1 FROM ^SESSION(TABLE orders, DESCRIPTOR(at), INTERVAL '1' DAY) GROUP BY window_start, window_end, shop",
    'PARTITION BY differs from its GROUP BY',
  ],
  ["SELECT ^TUMBLE_END(at, INTERVAL '2' DAY) FROM orders GROUP BY TUMBLE(at, INTERVAL '1' DAY)", 'the same arguments'],
  ["SELECT /*+ WINDOW(^'bounds' = 'instant') */ * FROM orders", 'the WINDOW hint belongs to'],
  [`SELECT /*+ WINDOW(^'timezone' = 'UTC') */ * FROM ${minutes}`, 'did you mean "timeZone"?'],
  ["SELECT /*+ ^STATE_TTL('a' = '1d') */ 1", 'the hint STATE_TTL is not supported'],
  ['SELECT * FROM ^order_s', 'did you mean "orders"?'],
  ['SELECT ^amuont FROM orders', 'did you mean "amount"?'],
  ['SELECT 1 ^2', 'expected ";" but found "2"'],
  ['^SELECT 1 UNION ALL SELECT 1, 2', 'one has 1 column and another has 2'],
  ['^SELECT 1 / 0', 'zero'],
  ['^INSERT INTO out SELECT 1, 2', 'takes 1 column (n), but the query gives 2'],
  ['^INSERT INTO out SELECT amount FROM orders', 'is INT, but the query gives it "amount", which is BIGINT'],
  ['^INSERT OVERWRITE out SELECT 1', 'INSERT OVERWRITE is not supported'],
  ['^ALTER TABLE out RENAME TO other', 'ALTER is not supported'],
  ['CREATE VIEW ^orders AS SELECT 1', 'already a table or a view "orders"'],
  ['DROP TABLE orders; SELECT * FROM ^orders', 'no table or view "orders"'],
  ["CREATE FUNCTION f AS ^'com.example.F'", 'functions in Java, Scala or Python are not supported'],
  ["SET ^'table.local-timezone' = 'UTC'", 'did you mean "table.local-time-zone"?'],
  ["SET ^'table.local-time-zone' = 'CST'", 'CST'],
  ["SET ^'execution.runtime-mode' = 'batch'", 'runs as a stream'],
  [
    "INSERT INTO out VALUES 1; SET 'sql.local-time-zone' = 'Asia/Tokyo'; ^INSERT INTO out VALUES 2",
    'changing the time zone',
  ],
  [table("^'connector' = 'hbase'"), 'the connector "hbase" is not supported'],
  [table("^'conector' = 'kafka'"), 'did you mean "connector"?'],
  [table("'connector' = 'datagen', ^'rows-per-secnd' = '1'"), 'did you mean "rows-per-second"?'],
  [table("'connector' = 'datagen', ^'number-of-rows' = 'many'"), 'number-of-rows must be a whole number'],
  [table("'connector' = 'kafka', 'topic' = 'a', ^'format' = 'parquet'"), 'the format "parquet" is not supported'],
  [table("'connector' = 'kafka', 'topic' = 'a', ^'scan.startup.mode' = 'specific-offsets'"), 'specific-offsets'],
  [table("'connector' = 'filesystem', ^'path' = 's3://bucket/a'"), 'must name a local file'],
  [table("'connector' = 'filesystem', 'path' = 'a', ^'source.monitor-interval' = '1s'"), 'is not supported'],
  [table("'connector' = 'filesystem', ^'path' = '${NOWHERE}'"), '"NOWHERE" is not set'],
  [table("'connector' = 'datagen', ^'rejectInto' = 'bin'"), 'no table or view "bin"'],
  [table("'connector' = 'datagen'", 'at TIMESTAMP(3), WATERMARK FOR at AS ^CURRENT_TIMESTAMP'), 'less a fixed delay'],
  [table("'connector' = 'datagen'", 'a AS ^b, b AS 1'), 'only by the columns after it'],
  [table("'connector' = 'datagen'", 'a INT, ^a INT'), 'used twice'],
])('%s is refused: %s', async (marked, words) => {
  const message = await refusalOf(tables + marked.replace('^', ''));
  expect(message).toContain(words);
  expect(message.split(' ')[0]).toBe(`job.sql:3:${marked.indexOf('^') + 1}:`);
});

test('a script that only declares tables is refused', async () => {
  expect(await refusalOf(tables)).toContain('the script does nothing');
});

describe('a script past a limit is refused', () => {
  const chain = (count: number, body: (before: string) => string, first = 'SELECT * FROM orders') =>
    `${tables} CREATE VIEW v0 AS ${first};` +
    Array.from({ length: count }, (_, i) => `CREATE VIEW v${i + 1} AS ${body(`v${i}`)};`).join('');

  test.each([
    ['its length', `SELECT 1 ${' '.repeat(1_000_000)}`, '1000000 characters'],
    ['its statements', 'SELECT 1;'.repeat(2001), '2000 statements'],
    ['its brackets', `${'('.repeat(50_000)}SELECT 1`, 'nest 100 levels'],
    ['its subqueries', 'SELECT * FROM ('.repeat(5000), 'nest 100 levels'],
    ['views on views', chain(500, (before) => `SELECT * FROM ${before}`), 'nest 100 levels'],
    [
      'unions that double',
      chain(60, (before) => `SELECT * FROM ${before} UNION ALL SELECT * FROM ${before}`),
      '1000 steps',
    ],
    ['columns that double', chain(60, (before) => `SELECT *, * FROM ${before}`), '2000 columns'],
    [
      'expressions that double',
      chain(60, (before) => `SELECT amount + amount AS amount FROM ${before}`, `SELECT * FROM ${minutes}`),
      '20000 parts',
    ],
    ['its rows', `VALUES ${'(1),'.repeat(100_000)} (1)`, '1000 steps'],
  ])('%s', async (_, script, words) => {
    expect(await refusalOf(script)).toContain(words);
  });
});
