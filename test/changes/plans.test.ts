import { describe, expect, test } from 'vitest';
import { exportPlan } from '../../src/sql/export/export-plan.js';
import { fatesOf } from '../../src/state/edits/fates.js';
import { fitToStored, storedQueriesOf } from '../../src/state/stored-queries.js';
import { onFile, runScript } from '../sql/run-script.js';
import { compile, startIntoTables } from './tables.js';

const columns = { id: 'INT', shop: 'STRING', tags: 'ARRAY<STRING>', t: 'TIMESTAMP_LTZ(3)' };
const orders = { connector: 'kafka', topic: 'orders', columns, key: 'id', eventTime: { column: 't', maxDelay: '0s' } };
const count = { select: { n: 'COUNT(*)' } };
const day = { type: 'tumble', size: '1d' };
const pipelineOf = (query, source = {}, queries = {}, sinks = {}) => ({
  sources: { orders: { ...orders, ...source } },
  queries: { ...queries, main: { from: 'orders', into: 'out', ...query } },
  sinks,
});
const messagesOf = ({ warnings }) => warnings.map(({ message }) => message);
const totals = { totals: { from: 'orders', groupBy: ['tags'], ...count } };

test.for([
  ['a session', pipelineOf({ ...count, window: { type: 'session', gap: '1m' } }), 'a session cannot take a row back'],
  [
    'processing time',
    pipelineOf({ ...count, window: { ...day, time: 'processing' } }),
    'on processing time cannot take',
  ],
  ['duplicates', pipelineOf({}, { deduplicate: { key: 'id', within: '1d' } }), 'comes twice does no harm'],
  ['keep with no key', pipelineOf({}, { key: undefined, keep: '1d' }), 'keep is for a change stream'],
  ['keep with no event time', pipelineOf({}, { eventTime: undefined, keep: '1d' }), 'give it an eventTime'],
  [
    'forgetting by the clock',
    pipelineOf({ ...count, keep: '1d' }, { eventTime: undefined }),
    'a row that it has forgotten',
  ],
  ['keep on a window', pipelineOf({ ...count, window: day, keep: '1d' }), 'keep is for totals with no window'],
  ['an unknown key', pipelineOf({}, { key: 'idd' }), 'did you mean "id"'],
  [
    'a key that always differs',
    pipelineOf({}, { key: 'at', columns: { ...columns, at: { metadata: 'offset' } } }),
    'differs in each change',
  ],
  [
    'a window over totals with none',
    pipelineOf({ ...count, from: 'totals', window: day }, {}, totals),
    'the totals of "totals" have none',
  ],
  [
    'unnest over totals',
    pipelineOf({ from: 'totals', unnest: { tag: 'tags' } }, {}, totals),
    'unnest before the totals',
  ],
  ['lateInto where nothing is late', pipelineOf({ ...count, lateInto: 'out' }), 'no record is late'],
])('%s is refused by name', async ([, pipeline, rule]) => {
  await expect(compile(pipeline)).rejects.toSatisfy(
    ({ problems }) => problems.length === 1 && problems[0].message.includes(rule),
  );
});

test('a sink of lines warns that it cannot show a delete, unless the run ends or it writes changes', async () => {
  const warningsOf = async (source, format) =>
    messagesOf(await compile(pipelineOf(count, source, {}, { out: { connector: 'print', format } })));
  expect(await warningsOf({})).toEqual([expect.stringContaining('none when a row is deleted')]);
  expect([await warningsOf({ stopAt: 'latest' }), await warningsOf({}, 'debezium-json')]).toEqual([[], []]);
});

test('a file gets the rows that are left when the run ends, in order, and as often as they are there', async () => {
  const event = (op, id, shop) => ({ op, [op === 'd' ? 'before' : 'after']: { id, shop } });
  const read = await runScript(
    `CREATE TABLE orders (id INT PRIMARY KEY NOT ENFORCED, shop STRING) ${onFile('orders').replace("'json'", "'debezium-json'")};
    CREATE TABLE out (shop STRING) ${onFile('out')};
    INSERT INTO out SELECT shop FROM orders;`,
    { orders: [event('c', 1, 'a'), event('c', 2, 'b'), event('c', 3, 'c'), event('u', 2, 'a'), event('d', 3)] },
  );
  expect(read()).toEqual([{ shop: 'a' }, { shop: 'a' }]);
});

describe('a script that the first release ran', () => {
  const scriptOf = (sink, query, set = '') => `${set}
    CREATE TABLE orders (id INT, t TIMESTAMP_LTZ(3), WATERMARK FOR t AS t, PRIMARY KEY (id) NOT ENFORCED)
      WITH ('connector' = 'kafka', 'topic' = 'orders', 'format' = 'debezium-json');
    CREATE TABLE out (n BIGINT, PRIMARY KEY (n) NOT ENFORCED) WITH ('connector' = '${sink}', 'topic' = 'out');
    INSERT INTO out ${query};`;
  const windowed = (call) =>
    `SELECT COUNT(*) FROM ${call}(TABLE orders, DESCRIPTOR(t), INTERVAL '1' DAY) GROUP BY window_start, window_end`;
  const kindsOf = ({ queries }) => queries.map(({ kind }) => kind);

  test.for([
    ['into a topic that only appends', scriptOf('kafka', 'SELECT id FROM orders'), 'table "out" cannot take changes'],
    ['with sessions', scriptOf('kafka', windowed('SESSION')), 'a session cannot take a row back'],
  ])('%s goes on rejecting updates, and says why', async ([, script, reason]) => {
    const run = await startIntoTables(script);
    await run.send({ op: 'u', after: { id: 1, t: '2024-05-01T00:00:00Z' } });
    expect(run.setAside.map((record) => record.reason)).toEqual(['not-an-insert']);
    expect(messagesOf(run.plan).join()).toMatch(new RegExp(`updates and deletes will be rejected.*${reason}`));
  });

  test('follows changes where its sink can take what comes of them', async () => {
    expect(kindsOf(await compile(scriptOf('kafka', windowed('TUMBLE'))))).toEqual(['changes', 'window']);
    expect(kindsOf(await compile(scriptOf('upsert-kafka', 'SELECT id FROM orders')))).toContain('changes');
  });

  test.for([
    ['inserts', () => scriptOf('kafka', windowed('TUMBLE')), (script) => script.replace('debezium-json', 'json')],
    [
      'final rows',
      () =>
        pipelineOf(
          { from: 'days', window: day, select: { n: 'SUM(n)' }, emit: { every: '1s' } },
          { key: undefined },
          { days: { from: 'orders', window: day, ...count, emit: { every: '1s' } } },
        ),
      (pipeline) => ({
        ...pipeline,
        queries: { ...pipeline.queries, main: { ...pipeline.queries.main, emit: undefined } },
      }),
    ],
  ])('goes on from state that holds only %s, and warns of that', async ([, make, asItRan]) => {
    const plan = await compile(make());
    const stored = storedQueriesOf(await compile(asItRan(make()))).map(({ query, parts }) => ({ query, parts }));
    const fit = fitToStored(plan, stored);
    expect([fit.misfits, fit.warnings]).toEqual([
      0,
      [expect.stringContaining('to follow them, give the pipeline a new revision')],
    ]);
    expect(fit.plan.queries.some((query) => query.takesChanges)).toBe(false);
    expect(fitToStored(plan, storedQueriesOf(plan)).plan.queries.some((query) => query.takesChanges)).toBe(true);
  });

  test('may set table.exec.state.ttl anew for each INSERT', async () => {
    const ttl = (length) => `SET 'table.exec.state.ttl' = '${length}';`;
    const insert = 'INSERT INTO out SELECT COUNT(*) FROM orders;';
    const { queries } = await compile(
      `${scriptOf('kafka', 'SELECT COUNT(*) FROM orders', ttl('36 h'))} ${ttl(0)} ${insert}`,
    );
    expect(queries.filter(({ kind }) => kind === 'group').map(({ keep }) => keep)).toEqual([36 * 3_600_000, undefined]);
  });
});

test.for([
  ['a new column of a copy', { select: ['id'] }, { select: ['id', 'shop'] }, 'its changes go elsewhere'],
  ['a filter', count, { ...count, where: 'id > 0' }, undefined],
  ['having', count, { ...count, having: 'n > 1' }, undefined],
  [
    'the order of aggregates',
    { select: { a: 'MIN(id)', b: 'MAX(t)' } },
    { select: { b: 'MAX(t)', a: 'MIN(id)' } },
    undefined,
  ],
])('stored rows are checked against %s', async ([, before, after, finding]) => {
  const queries = storedQueriesOf(await compile(pipelineOf(before)));
  const { fates, needRevision } = fatesOf(await compile(pipelineOf(after)), { queries, edit: 0, isHalfRebuilt: false });
  const findings = [...needRevision, ...[...fates.values()].flatMap(({ reason }) => reason ?? [])];
  expect(findings.slice(0, 1)).toEqual(finding ? [expect.stringContaining(finding)] : []);
});

test.for(['json', 'debezium-json', 'canal-json'])(
  'an exported pipeline over %s gives the same rows',
  async (format) => {
    const query = { groupBy: ['shop'], ...count, having: 'n > 0', top: { limit: 1, orderBy: 'n DESC' } };
    const pipeline = pipelineOf(query, { format, eventTime: undefined, columns: { id: 'INT', shop: 'STRING' } });
    const script = exportPlan(await compile(pipeline), { kafka: { brokers: ['localhost:9092'] } });
    expect(script).toMatch(/PRIMARY KEY \(`rank`\) NOT ENFORCED\n\) WITH \(\n {2}'connector' = 'upsert-kafka'/);
    const spell = (row) =>
      ({ json: row, 'debezium-json': { op: 'u', after: row }, 'canal-json': { type: 'UPDATE', data: [row] } })[format];
    const run = await startIntoTables(script);
    await run.send(
      ...[
        [1, 'a'],
        [2, 'a'],
        [3, 'b'],
        [1, 'b'],
      ].map(([id, shop]) => spell({ id, shop })),
    );
    expect(run.rows()).toEqual([{ shop: 'b', n: 2, rank: 1 }]);
  },
);
