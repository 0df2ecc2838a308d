import { describe, expect, test } from 'vitest';
import { openWindowsOf } from '../../src/cli/inspect/open-windows.js';
import { summariseSetAside } from '../../src/cli/inspect/set-aside.js';
import { checkStoredState } from '../../src/cli/state-check.js';
import { PipelineError } from '../../src/support/errors.js';
import { command, datesIn, deleteBefore, inMidMay, may, runFor, salesOn, totals } from './month.js';

const withCount = totals.replace('sum: SUM(amount)', 'sum: SUM(amount), n: COUNT(*)');
const withQuery = (query, text = totals) =>
  `${text.replace('sinks:', `  added: { ${query}, into: added }\nsinks:`)}  added: { connector: kafka, topic: added }\n`;
const revised = (text, more = '') => text.replace('name: shop', `name: shop\nrevision: 2\n${more}`);
const monthly = 'window: { type: tumble, size: 1 month }';
const inWeeks = totals.replace('size: 1 month', 'size: 1 week');
const valuesIn = (simulation, topic) =>
  simulation
    .rows(topic)
    .sort((a, b) => (a.window_start < b.window_start ? -1 : 1))
    .map((row) => Object.values(row).slice(2).join());

async function finish(simulation, pipeline) {
  simulation.pipeline = pipeline;
  simulation.send('sales', 0, ...salesOn(11), ...salesOn(32));
  await simulation.runToEnd();
}

test('a rebuild reads only what the open windows need, and the other queries go on meanwhile', async () => {
  const simulation = await inMidMay(
    totals,
    datesIn(-29, 10).flatMap((date) => salesOn(date, 1500)),
  );
  simulation.pipeline = withCount;
  simulation.fetchSize = () => 200;
  simulation.send('sales', 0, ...salesOn(11), ...salesOn(12));
  const replica = await simulation.start();
  await simulation.until(() => replica.status?.rebuild !== undefined);
  expect(replica.status.rebuild.total).toBeGreaterThanOrEqual(15_000);
  expect(replica.status.rebuild.total).toBeLessThan(20_000);
  await simulation.until(() => replica.status?.phase === 'running' && replica.status.rebuild === undefined);
  await simulation.stopAll();
  await finish(simulation, withCount);
  expect(valuesIn(simulation, 'months')).toEqual(['a,450000', 'a,150180,15018', 'a,60,6']);
});

test('a replica with an edit stands by, ready, until the last old one has left', async () => {
  const simulation = await inMidMay();
  const old = await simulation.start();
  await simulation.until(() => old.status?.phase === 'running');
  simulation.pipeline = withCount;
  const edited = await simulation.start();
  await simulation.until(() => edited.status?.phase === 'standing-by');
  simulation.send('sales', 0, ...salesOn(11));
  await simulation.until(() => simulation.rows('days').length === 10);
  expect([old.events.filter(({ kind }) => kind === 'rebalanced').length, edited.status.phase]).toEqual([
    1,
    'standing-by',
  ]);
  old.stopping.abort();
  await simulation.until(() => edited.status.phase === 'running');
});

describe('where the topic no longer reaches back to the start of the month', () => {
  async function shortened() {
    const simulation = await inMidMay();
    deleteBefore(simulation, 18);
    return simulation;
  }

  test('an added aggregate is NULL for that month, and the status says why until it has closed', async () => {
    const simulation = await shortened();
    simulation.pipeline = withCount;
    const why = /COUNT\(\*\) in query months is NULL .* before 2024-05-04T03:00.*no longer has its earlier records/;
    const replica = await simulation.start();
    await simulation.until(() => replica.status?.shortfalls?.length);
    expect([replica.status.shortfalls, simulation.warnings]).toEqual([
      [expect.stringMatching(why)],
      [expect.stringMatching(why)],
    ]);
    simulation.send('sales', 0, ...salesOn(32));
    await simulation.until(() => replica.status.shortfalls?.length === 0);
    await simulation.stopAll();
    await simulation.runToEnd();
    expect(simulation.rows('months').map(({ sum, n }) => [sum, n])).toEqual([
      [600, null],
      [60, 6],
    ]);
  });

  test.for(['from: sales', 'from: days'])('an added query %s writes nothing until a window is whole', async (from) => {
    const simulation = await shortened();
    await finish(simulation, withQuery(`${from}, ${monthly}, select: { n: COUNT(*) }`));
    expect(simulation.rows('added').map(({ window_start }) => window_start)).toEqual(['2024-06-01T00:00:00']);
  });

  test('a total with no window is refused, since it would never be whole', async () => {
    const simulation = await shortened();
    await expect(finish(simulation, withQuery('from: sales, select: { n: COUNT(*) }'))).rejects.toThrow(
      'cannot be rebuilt whole',
    );
  });

  test('a revision is refused, unless it gives the month up', async () => {
    const simulation = await shortened();
    await expect(finish(simulation, revised(totals))).rejects.toThrow(
      /months would lose the windows that are open since 2024-05-01[^]*add giveUpOpenWindows: 2/,
    );
    simulation.pipeline = revised(totals, 'giveUpOpenWindows: 2');
    await simulation.runToEnd();
    expect([valuesIn(simulation, 'months'), simulation.rows('days').length]).toEqual([['a,60'], 12]);
  });
});

test('retention that overtakes a rebuild has it planned again from what is left', async () => {
  const simulation = await inMidMay();
  simulation.pipeline = withCount;
  const replica = await simulation.start();
  simulation.faultAt = () => (simulation.rows('shop-daymark-progress').some(({ edit }) => edit) ? 'kill' : undefined);
  await simulation.until(() => replica.isDead);
  simulation.faultAt = () => undefined;
  deleteBefore(simulation, 18);
  await finish(simulation, withCount);
  expect(simulation.rows('months').map(({ sum, n }) => [sum, n])).toEqual([
    [660, null],
    [60, 6],
  ]);
});

describe('a revision', () => {
  test('is asked for by an edit that discards windows, and lets shorter ones take over from the open one', async () => {
    const simulation = await inMidMay();
    await expect(finish(simulation, inWeeks)).rejects.toThrow(
      /window was \[tumble, size 1 months\][^]*add revision: 1\b/,
    );
    simulation.pipeline = revised(inWeeks);
    await simulation.runToEnd();
    expect([valuesIn(simulation, 'months'), simulation.rows('days').length]).toEqual([['a,300', 'a,360', 'a,60'], 12]);
  });

  test('writes no closed window again after a rename that was followed by no record', async () => {
    const simulation = await inMidMay();
    simulation.pipeline = totals.replace('days: { from', 'dates: { from');
    await runFor(simulation);
    await finish(simulation, revised(simulation.pipeline));
    expect(simulation.rows('days')).toHaveLength(12);
  });

  test('counts the records that a wrong pattern had rejected, sets none aside twice, and needs no new record', async () => {
    const text = (sale) => ({
      ...sale,
      t: new Date(sale.t).toISOString().slice(0, 16).replaceAll('-', '/').replace('T', ' '),
    });
    const patterned = (pattern) =>
      totals.replace('t: TIMESTAMP_LTZ(3)', `t: { type: TIMESTAMP_LTZ(3), pattern: "${pattern}" }`);
    const simulation = await inMidMay(patterned('dd/MM/yyyy HH:mm'), [
      ...datesIn(1, 3).flatMap((date) => salesOn(date).map(text)),
      '{',
    ]);
    simulation.pipeline = revised(patterned('yyyy/MM/dd HH:mm'));
    await runFor(simulation);
    expect([valuesIn(simulation, 'days'), simulation.read('shop-rejected').length]).toEqual([['a,60', 'a,60'], 19]);
  });
});

test('a pipeline that had no state gets its first window, and its rows are not written again', async () => {
  const copy = totals.replace(
    /queries:[^]*/,
    'queries:\n  copy: { from: sales, into: copy }\nsinks:\n  copy: { connector: kafka, topic: copy }\n',
  );
  const simulation = await inMidMay(copy);
  await finish(
    simulation,
    withQuery(`from: sales, deduplicate: { key: id, within: 1h }, ${monthly}, select: { n: COUNT(*) }`, copy),
  );
  expect([valuesIn(simulation, 'added'), simulation.rows('copy').length]).toEqual([['66', '6'], 72]);
});

test('a record that fails in another query counts in no added aggregate either', async () => {
  const dividing = (text) => text.replace('total: SUM(amount)', 'total: SUM(100 / amount)');
  const simulation = await inMidMay(dividing(totals), [...salesOn(1), { ...salesOn(2)[0], amount: 0 }]);
  await finish(simulation, dividing(withCount));
  expect(valuesIn(simulation, 'months')).toEqual(['a,120,12', 'a,60,6']);
});

test.for([
  'AVG(amount)',
  'MIN(shop)',
  'VAR_POP(CAST(amount AS DOUBLE))',
  'LAST_VALUE(ROW(id, shop))',
  'SUM(DISTINCT CAST(amount AS DECIMAL(9, 2)))',
  'APPROX_COUNT_DISTINCT(id)',
  'APPROX_PERCENTILE(amount, 0.5)',
  "COUNT(*) FILTER (WHERE shop <> '), (')",
])('%s can be removed from before another aggregate', async (aggregate) => {
  const simulation = await inMidMay(totals.replace('sum: SUM', `gone: ${JSON.stringify(aggregate)}, sum: SUM`));
  deleteBefore(simulation, 60);
  await finish(simulation, totals);
  expect([valuesIn(simulation, 'months'), simulation.warnings]).toEqual([['a,660', 'a,60'], []]);
});

test('a deduplication whose rows go to a sink outlasts a revision, and is rebuilt only if the user accepts the loss', async () => {
  const copying = (within) => withQuery(`from: sales, deduplicate: { key: id, within: ${within} }`);
  const simulation = await inMidMay(copying('1h'));
  simulation.pipeline = revised(copying('1h'));
  await runFor(simulation);
  await expect(finish(simulation, copying('2h').replace('name: shop', 'name: shop\nrevision: 3'))).rejects.toThrow(
    'unless the input is paused',
  );
  simulation.pipeline = simulation.pipeline.replace('revision: 3', 'revision: 3\ngiveUpOpenWindows: 3');
  await simulation.runToEnd();
  expect(simulation.rows('added')).toHaveLength(72);
});

describe('over a change stream', () => {
  const changes = `name: shop
sources:
  sales: { connector: kafka, topic: sales, STOP_AT, key: id, columns: { id: INT, amount: INT } }
queries:
  all: { from: sales, select: { total: SUM(amount) }, into: all }
sinks:
  all: { connector: kafka, topic: all }
`;
  const edited = changes.replace('SUM(amount)', 'SUM(amount), most: MAX(amount)');
  const records = [
    { id: 1, amount: 9 },
    { id: 2, amount: 5 },
    { id: 1, amount: 2 },
  ];

  test('an added aggregate rebuilds its rows, in their order, and frees the old ones', async () => {
    const simulation = await inMidMay(changes, records);
    simulation.pipeline = edited;
    simulation.send('sales', 0, { id: 2, amount: 1 });
    await runFor(simulation, 15_000);
    expect([simulation.rows('all')[0], simulation.rows('all').at(-1)]).toEqual([{ total: 7 }, { total: 3, most: 2 }]);
    const store = new Map(
      simulation.cluster
        .logsOf('shop-daymark-store')
        .flatMap((log) => log.committed().map(({ key, value }) => [key.toString('hex'), value])),
    );
    expect([...store.values()].filter(Boolean)).toHaveLength(2);
  });

  test('it is refused if the topic has lost its start', async () => {
    const simulation = await inMidMay(changes, records);
    deleteBefore(simulation, 1);
    simulation.pipeline = edited;
    await expect(simulation.runToEnd()).rejects.toThrow('the rows of source sales cannot be rebuilt whole');
  });
});

test('a script takes an aggregate by itself, and another window with a revision', async () => {
  const script = (columns, size, more = '') => `SET 'pipeline.name' = 'shop'; ${more}
    CREATE TABLE sales (amount INT, t TIMESTAMP_LTZ(3), WATERMARK FOR t AS t) WITH ('connector' = 'kafka', 'topic' = 'sales');
    CREATE TABLE months WITH ('connector' = 'kafka', 'topic' = 'months') AS
    SELECT window_start, window_end, ${columns} FROM TUMBLE(TABLE sales, DESCRIPTOR(t), INTERVAL '1' ${size}) GROUP BY window_start, window_end;`;
  const simulation = await inMidMay(script('SUM(amount) AS total', 'YEAR'));
  simulation.pipeline = script('COUNT(*) AS n, SUM(amount) AS total', 'YEAR');
  await runFor(simulation);
  simulation.pipeline = script('COUNT(*) AS n', 'MONTH');
  await expect(runFor(simulation)).rejects.toThrow("add SET 'daymark.revision' = '1'");
  simulation.pipeline = script('COUNT(*) AS n', 'MONTH', "SET 'daymark.revision' = '1';");
  simulation.send('sales', 0, ...salesOn(32));
  await runFor(simulation);
  expect(valuesIn(simulation, 'months')).toEqual(['60']);
});

test('the check of stored state says what a run would do, refuses what it would, and changes nothing', async () => {
  const simulation = await inMidMay();
  const { length } = simulation.read('shop-daymark-progress');
  const check = (pipeline) => command(Object.assign(simulation, { pipeline }), checkStoredState);
  expect(await check(withCount)).toEqual({
    status: 'ok',
    text: 'query days resumes\nquery months resumes, and computes COUNT(*) from 2024-05-01T00:00:00Z\nthat reads up to 60 records again',
  });
  expect((await check(revised(totals.replace(/ {2}months: .*\n/g, '')))).text).toMatch(
    /days is rebuilt from 2024-05-10T00:00:00Z[^]*months is gone, and its open windows are dropped/,
  );
  await expect(check(inWeeks)).rejects.toThrow(PipelineError);
  expect(simulation.read('shop-daymark-progress')).toHaveLength(length);
});

test('inspecting gives the open windows, a total with no window, and the records that were set aside', async () => {
  const records = [
    ...datesIn(1, 3).flatMap((date) => salesOn(date)),
    { ...salesOn(3)[5], shop: 'b' },
    salesOn(1)[0],
    '{',
    '[',
  ];
  const simulation = await inMidMay(withQuery('from: sales, groupBy: [shop], select: { n: COUNT(*) }'), records);
  const inspect = async (options) =>
    (await command(simulation, (plan, ...rest) => openWindowsOf(plan, options, ...rest))).map(({ query, rows }) => [
      query,
      rows,
    ]);
  expect(await inspect({ group: ['shop=a'] })).toEqual([
    ['days', [[may(3), may(4), 'a', 60]]],
    ['months', [[may(1), may(32), 'a', 190]]],
    ['added', [['a', 19]]],
  ]);
  expect(await inspect({ query: 'added' })).toEqual([
    [
      'added',
      [
        ['a', 19],
        ['b', 1],
      ],
    ],
  ]);
  await expect(inspect({ query: 'day' })).rejects.toThrow('did you mean "days"');
  const summarise = (kind) => command(simulation, (plan, ...rest) => summariseSetAside(plan, kind, 1, ...rest));
  expect(await summarise('rejected')).toMatchObject([
    { reason: 'undecodable', count: 2, examples: [{ value: '[', position: 'topic sales, partition 0, offset 21' }] },
  ]);
  expect(await summarise('late')).toMatchObject([{ reason: 'late', source: 'sales', count: 1 }]);
});

test('inspecting uses the stored keys of a deduplication, and of a ranking that changes', async () => {
  const leaders = `from: sales, ${monthly}, groupBy: [shop], select: { n: COUNT(*) }, emit: { every: 1s }, top: { limit: 3, orderBy: n DESC }`;
  const pipeline = withQuery(leaders).replace(
    '    eventTime',
    '    deduplicate: { key: id, within: 1d }\n    eventTime',
  );
  const simulation = await inMidMay(pipeline, [...salesOn(1), ...salesOn(1), ...salesOn(2), ...salesOn(2)]);
  const inspect = () => command(simulation, (plan, ...rest) => openWindowsOf(plan, { query: 'added' }, ...rest));
  expect((await inspect())[0].rows).toEqual([[may(1), may(32), 'a', 12, 1]]);

  simulation.cluster.log({ topic: 'shop-daymark-store', partition: 0 }).start = 2;
  await expect(inspect()).rejects.toThrow(/store, partition 0 holds \d+ keys of/);
});

test('inspecting gives the totals of a change stream as they stand', async () => {
  const pipeline = totals.replace(/ {4}eventTime.*/, '    key: id').replaceAll(/window: \{.*?\}, /g, '');
  const [first, second, third] = salesOn(1);
  const simulation = await inMidMay(pipeline, [first, second, third, { ...first, shop: 'b' }, { ...third, amount: 5 }]);
  const [{ rows }] = await command(simulation, (plan, ...rest) => openWindowsOf(plan, { query: 'days' }, ...rest));
  expect(rows).toEqual([
    ['a', 15],
    ['b', 10],
  ]);
});
