import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Plan } from '../../src/plan/nodes/plan.js';
import { PipelineDriver } from '../../src/runtime/embedded/driver.js';
import { exportPlan } from '../../src/sql/export/export-plan.js';
import { PipelineError } from '../../src/support/errors.js';
import { compile } from '../sql/run-script.js';

const targetCount = 2;
const seconds = Number(process.env.DAYMARK_FUZZ_SECONDS ?? 0);
const seed = Number(process.env.DAYMARK_FUZZ_SEED ?? 1);
const effortOf = (numRuns: number) =>
  seconds > 0
    ? { seed, numRuns: Infinity, interruptAfterTimeLimit: (seconds * 1000) / targetCount }
    : { seed, numRuns };
const timeout = seconds * 1000 + 120_000;

/** The result, or undefined after a refusal. A refusal must say where, and any other error fails the test. */
async function unlessRefused<T>(attempt: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await attempt();
  } catch (error) {
    if (!(error instanceof PipelineError)) throw error;
    for (const { place, message } of error.problems) expect(place, message).toBeDefined();
    return undefined;
  }
}

const scriptOf = (plan: Plan) => exportPlan(plan, { kafka: { brokers: ['127.0.0.1:9092'] } });

const samples = [
  `SET 'table.local-time-zone' = 'Europe/Berlin'; SET parallelism.default = 2;
  CREATE TABLE a (k STRING NOT NULL, n DECIMAL(10, 2), r ROW<x INT, y ARRAY<STRING>>, ts BIGINT, at AS TO_TIMESTAMP_LTZ(ts, 3),
    o BIGINT METADATA FROM 'offset' VIRTUAL, WATERMARK FOR at AS at - INTERVAL '5' SECOND)
  WITH ('connector' = 'kafka', 'topic' = 'a', 'key.format' = 'json', 'key.fields' = 'k', 'value.fields-include' = 'EXCEPT_KEY');
  CREATE TABLE b (s TIMESTAMP(3), k STRING, n DOUBLE, PRIMARY KEY (s, k) NOT ENFORCED)
  WITH ('connector' = 'jdbc', 'url' = 'jdbc:mysql://127.0.0.1/d', 'table-name' = 'b', 'timeZone' = 'UTC');
  INSERT INTO b SELECT /*+ WINDOW('timeZone' = 'UTC') */ window_start, k, SUM(n * r.x) FILTER (WHERE r.y[1] LIKE 'a%')
  FROM TABLE(HOP(TABLE a, DESCRIPTOR(at), INTERVAL '1' HOUR, INTERVAL '1' DAY)) GROUP BY window_start, window_end, k HAVING COUNT(*) > 1;`,
  `CREATE TABLE a (k INT, at TIMESTAMP(3), p AS PROCTIME(), WATERMARK FOR at AS at) WITH ('connector' = 'datagen', 'fields.k.max' = '9');
  CREATE TABLE b WITH ('connector' = 'print') LIKE a (EXCLUDING ALL);
  CREATE VIEW v (s, e, k, n) AS SELECT SESSION_START(at, INTERVAL '1' MINUTE), SESSION_END(at, INTERVAL '1' MINUTE), k, COUNT(DISTINCT k)
  FROM a GROUP BY SESSION(at, INTERVAL '1' MINUTE), k; DESC v;
  EXECUTE STATEMENT SET BEGIN INSERT INTO b (k) VALUES (1), (NULL); END;
  SELECT * FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY s, e ORDER BY n DESC) AS r FROM v) WHERE r <= 3;`,
  `SET 'daymark.dialect' = 'blink'; CREATE TABLE c AS SELECT NOW() AS n, CAST('2024-01-01' AS TIMESTAMP) t;
  WITH w AS (SELECT c.* FROM c UNION ALL (SELECT 1, NULL)) SELECT CASE WHEN n BETWEEN 1 AND 2 THEN FLOOR(t TO DAY) END,
    EXTRACT(HOUR FROM t + INTERVAL '1 02' DAY TO HOUR), MAP['a', 1.5e0]['a'], JSON_VALUE('{}', '$.a') FROM w; DROP TABLE IF EXISTS c; RESET`,
].map((sample) => sample.match(/'[^']*'|\d[\w.]*|\w+|\/\*\+|\*\/|[<>=]+|\S/g)!);

const oddities = [
  "''",
  "'__proto__'",
  'constructor',
  '`',
  "'",
  '/*',
  '--',
  '${',
  '-1',
  '1e999',
  '9'.repeat(40),
  "'999999999'",
  '\0',
];
const piece = fc.oneof(
  { weight: 12, arbitrary: fc.constantFrom(...new Set(samples.flat())) },
  { weight: 2, arbitrary: fc.constantFrom(...oddities) },
  { weight: 1, arbitrary: fc.string({ unit: 'binary', maxLength: 3 }) },
);

test('a damaged script compiles and exports, or is refused at a place', { timeout }, async () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.option(piece, { nil: '' })), {
    maxLength: 3,
    size: 'xsmall',
  });
  let compiled = 0;
  const property = fc.asyncProperty(fc.constantFrom(...samples), edits, async (sample, changes) => {
    const tokens = [...sample];
    for (const [place, removed, inserted] of changes) tokens.splice(place % tokens.length, removed, inserted);
    const plan = await unlessRefused(() => compile(tokens.join(' ')));
    if (plan === undefined) return;
    compiled++;
    await unlessRefused(() => scriptOf(plan));
  });
  for (const sample of samples) await compile(sample.join(' '));
  await fc.assert(property, effortOf(1500));
  expect(compiled).toBeGreaterThan(100);
});

const windowOver = fc.constantFrom(
  (input: string) => `TUMBLE(${input}, DESCRIPTOR(t), INTERVAL '10' MINUTE)`,
  (input: string) => `TUMBLE(${input}, DESCRIPTOR(t), INTERVAL '1' HOUR, INTERVAL '-20' MINUTE)`,
  (input: string) => `HOP(${input}, DESCRIPTOR(t), INTERVAL '10' MINUTE, INTERVAL '20' MINUTE)`,
  (input: string) => `CUMULATE(${input}, DESCRIPTOR(t), INTERVAL '30' MINUTE, INTERVAL '1' HOUR)`,
  (input: string) => `SESSION(${input} PARTITION BY k, DESCRIPTOR(t), INTERVAL '12' MINUTE)`,
);
const bounds = 'window_start, window_end, window_time';

/** Queries on top of each other. Each has a time t, a key k and a number n, so that any can read any other. */
const { query } = fc.letrec<{ query: string; totals: string }>((tie) => ({
  totals: fc
    .tuple(
      tie('query'),
      windowOver,
      fc.constantFrom('SUM(n)', 'COUNT(DISTINCT n)', 'MAX(n) + 1'),
      fc.constantFrom('', 'WHERE n <> 2'),
    )
    .map(
      ([input, window, total, where]) =>
        `SELECT ${bounds}, k, ${total} AS n FROM ${window(`(${input})`)} ${where} GROUP BY ${bounds}, k`,
    ),
  query: fc.oneof(
    { maxDepth: 3, depthSize: 'large' },
    fc.constantFrom('SELECT t, k, n FROM events', 'SELECT t, k, n FROM shared'),
    tie('query').map((input) => `SELECT t, UPPER(k) AS k, n * 2 - 1 AS n FROM (${input})`),
    tie('query').map((input) => `SELECT * FROM (${input}) WHERE MOD(n, 3) <> 0`),
    fc.tuple(tie('query'), tie('query')).map((parts) => parts.map((part) => `(${part})`).join(' UNION ALL ')),
    tie('totals').map((input) => `SELECT window_time AS t, k, n FROM (${input})`),
    tie('totals').map(
      (input) => `SELECT window_time AS t, k, n FROM (${input})
        QUALIFY ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY n DESC, k) = 2`,
    ),
  ),
}));

async function rowsOf(plan: Plan): Promise<string[]> {
  const driver = await PipelineDriver.start(plan);
  for (let i = 0; i < 30; i++) {
    await driver.send('events', { value: JSON.stringify({ t: i * i * 10_000, k: 'abc'[i % 3], n: i % 7 }) });
  }
  await driver.finish();
  return driver
    .rows('results')
    .map(({ row }) => row.join())
    .sort();
}

test('any stack of queries runs, and gives the same rows once exported and compiled again', { timeout }, async () => {
  let withRows = 0;
  const property = fc.asyncProperty(query, async (text) => {
    const plan = await unlessRefused(() =>
      compile(`CREATE TABLE events (t TIMESTAMP_LTZ(3), k STRING, n BIGINT, WATERMARK FOR t AS t)
        WITH ('connector' = 'filesystem', 'path' = 'events');
        CREATE VIEW shared AS SELECT window_time AS t, k, SUM(n) AS n
        FROM TUMBLE(TABLE events, DESCRIPTOR(t), INTERVAL '5' MINUTE) GROUP BY ${bounds}, k;
        CREATE TABLE results WITH ('connector' = 'blackhole') AS ${text}`),
    );
    if (plan === undefined) return;
    const rows = await rowsOf(plan);
    if (rows.length > 0) withRows++;
    expect(await rowsOf(await compile(scriptOf(plan)))).toEqual(rows);
  });
  await fc.assert(property, effortOf(100));
  expect(withRows).toBeGreaterThan(30);
});
