import { describe, expect, it } from 'vitest';
import { explainPlan } from '../../src/cli/explain.js';
import { compilePipeline } from '../../src/config/load-pipeline.js';
import { graphOf } from '../../src/observability/status/graph.js';
import { PipelineDriver } from '../../src/runtime/embedded/driver.js';
import { exportPlan } from '../../src/sql/export/export-plan.js';
import { fatesOf } from '../../src/state/edits/fates.js';
import { storedQueriesOf } from '../../src/state/stored-queries.js';
import { compile } from '../config/pipeline-text.js';
import { at, main, start, today } from './harness.js';

const columns = { zone: 'STRING', shop: 'STRING' };
const days = { type: 'tumble', size: '1d' };
const localDays = { ...days, timeZone: { column: 'zone' } };
const untilBerlin = { ...localDays, lastZone: 'Europe/Berlin' };
const count = { n: 'COUNT(*)' };
const sum = { n: 'SUM(n)' };
const fine = (window, more = {}) => ({ fine: { from: 'events', window, select: count, ...more } });
const over = (window, more = {}) => main({ from: 'fine', window, select: sum, ...more });
const shown = (rows) => rows.map((row) => `${new Date(row.window_start).toISOString().slice(5, 10)} ${row.n}`);

const planOf = (queries) =>
  compile(
    JSON.stringify({
      name: 'test',
      sources: {
        events: {
          connector: 'kafka',
          topic: 'events',
          columns: { t: 'TIMESTAMP_LTZ(3)', ...columns },
          eventTime: { column: 't', maxDelay: '0s' },
        },
      },
      queries,
      sinks: { out: { connector: 'print' }, late: { connector: 'print' } },
    }),
  );

describe('a zone behind lastZone', () => {
  const lateness = expect.objectContaining({
    reason: 'late',
    message: expect.stringMatching(/lastZone, Europe\/Berlin; the record's zone lies behind/),
  });

  it('counts until the window closes, and is then late though it is in order', async () => {
    const run = await start({ columns, queries: main({ window: untilBerlin }) });
    await run.send(
      { t: '2025-06-01T21:00:00Z', zone: 'America/New_York' },
      { t: '2025-06-01T22:00:00Z', zone: 'Europe/Berlin' },
      { t: '2025-06-01T23:00:00Z', zone: 'America/New_York' },
    );
    await run.driver.finish();
    expect([shown(run.take()), run.setAside('late')]).toEqual([['06-01 1', '06-02 1'], [lateness]]);
  });

  it('is late in a roll-up, though the merger has not closed the window yet', async () => {
    const run = await start({ columns, queries: { ...fine(localDays, { groupBy: ['zone'] }), ...over(untilBerlin) } });
    await run.send(...['Europe/Berlin', 'America/New_York'].map((zone) => ({ t: '2025-06-01T12:00:00Z', zone })));
    await run.driver.finish();
    expect([shown(run.take()), run.setAside('late')]).toEqual([['06-01 1'], [lateness]]);
  });

  it('is late on processing time', async () => {
    const queries = main({ window: { ...untilBerlin, time: 'processing' } });
    const run = await start({ columns, queries, now: at('2025-06-01T21:00:00Z') });
    const t = '2025-01-01T00:00:00Z';
    await run.send({ t, zone: 'America/New_York' }, { t, zone: 'Europe/Berlin' }, { t, zone: 'Asia/Tokyo' });
    await run.driver.setClock(at('2025-06-01T23:00:00Z'));
    await run.send({ t, zone: 'America/New_York' });
    expect([shown(run.take()), run.setAside('late')]).toEqual([['06-01 2'], [lateness]]);
  });
});

it('advanceAfter closes a day and its month once they have ended at UTC-12, and no sooner', async () => {
  const queries = { ...fine(localDays), ...over({ ...days, size: '1 month' }) };
  const run = await start({ columns, queries, eventTime: { advanceAfter: '1m' }, now: at('2025-06-30T00:00:00Z') });
  await run.send({ t: '2025-06-29T10:00:00Z', zone: 'Pacific/Kiritimati' });
  await run.driver.setClock(at('2025-07-01T11:59:00Z'));
  expect(run.take()).toEqual([]);
  await run.driver.setClock(at('2025-07-01T12:01:00Z'));
  expect(shown(run.take())).toEqual(['06-01 1']);
});

it('ranks a day when it ends in lastZone, and rolls the best up by their wall clock', async () => {
  const best = fine(untilBerlin, { groupBy: ['shop'], top: { limit: 1, orderBy: 'n DESC' } });
  const run = await start({ columns, timeZone: 'Asia/Tokyo', queries: { ...best, ...over(days) } });
  await run.send(
    { t: '2025-05-31T16:00:00Z', zone: 'Asia/Tokyo', shop: 'a' },
    { t: '2025-06-01T21:00:00Z', zone: 'Europe/Berlin', shop: 'a' },
    { t: '2025-06-01T21:00:00Z', zone: 'Europe/Berlin', shop: 'b' },
    { t: '2025-06-01T22:00:00Z', zone: 'Europe/Berlin', shop: 'b' },
  );
  await run.driver.setClock(today + 1000);
  expect(shown(run.take())).toEqual(['06-01 2']);
});

it('a record with no known zone is bad, whatever the panes are stored under', async () => {
  const run = await start({ columns, queries: main({ window: localDays }) });
  await run.send(...['', null, 'Berlin'].map((zone) => ({ t: '2025-06-01T12:00:00Z', zone })));
  await run.driver.finish();
  expect(run.discarded('unknown-zone')).toBe(3);
});

it.each([
  [main({ window: { ...localDays, bounds: 'instant' } }), 'cannot have bounds: instant, since it begins and ends'],
  [main({ window: { ...localDays, repeatedHour: 'split' } }), 'cannot have repeatedHour: split'],
  [main({ window: { type: 'session', gap: '1h', timeZone: { column: 'zone' } } }), 'a session cannot be across zones'],
  [main({ window: { ...localDays, lastZone: 'Hawai' } }), 'unknown time zone "Hawai"'],
  [main({ window: { ...days, lastZone: 'UTC' } }), 'does not take its timeZone from a column'],
  [main({ window: untilBerlin, groupBy: ['zone'] }), 'the zone column is in groupBy'],
  [{ ...fine(localDays), ...over({ ...days, timeZone: 'UTC' }) }, 'remove its timeZone'],
  [{ ...fine(localDays), ...over({ ...days, lastZone: 'UTC' }) }, 'closes with them in UTC-12'],
  [{ ...fine(localDays), ...over({ ...days, bounds: 'instant' }) }, 'cannot have bounds: instant'],
  [{ ...fine(localDays), other: fine(days).fine, ...over(days, { from: ['fine', 'other'] }) }, 'also reads "other"'],
])('refuses %j', async (queries, words) => {
  await expect(planOf(queries)).rejects.toThrow(words);
});

it.each([
  [{ ...fine(localDays), ...over({ ...days, size: '1 month' }) }, []],
  [{ ...fine(localDays, { groupBy: ['zone'] }), ...over({ ...localDays, size: '1 month' }) }, []],
  [{ ...fine({ ...localDays, size: '1 week' }), ...over({ ...days, size: '1 month' }) }, ['do not fit evenly']],
  [{ ...fine(days, { groupBy: ['zone'] }), ...over(localDays) }, ['do not fit evenly']],
  [
    { ...fine(localDays, { groupBy: ['zone'], top: { limit: 1, orderBy: 'n' } }), ...over(localDays) },
    ['ranks across zones'],
  ],
])('warns only of a roll-up that does not fit: %j', async (queries, words) => {
  const { warnings } = await planOf(queries);
  expect(warnings.map(({ message }) => message)).toEqual(words.map((each) => expect.stringContaining(each)));
});

it('stored windows survive spelling out the default lastZone, and no other change of it', async () => {
  const stored = storedQueriesOf(await planOf(main({ window: localDays })));
  const refusalsOf = async (window) =>
    fatesOf(await planOf(main({ window })), { queries: stored, edit: 0, isHalfRebuilt: false }).needRevision;
  expect(await refusalsOf({ ...localDays, lastZone: 'UTC-12' })).toEqual([]);
  expect(await refusalsOf(untilBerlin)).toEqual(['query main: lastZone was [UTC-12] and is now [Europe/Berlin]']);
});

it('explain and the status page say when it closes, and export refuses it by name', async () => {
  const plan = await planOf({ ...fine(untilBerlin), ...over({ ...days, size: '1 month' }) });
  for (const text of [await explainPlan(plan, at('2025-06-01T12:00:00Z')), JSON.stringify(graphOf(plan))]) {
    expect(text).toContain('in Europe/Berlin, its lastZone; put the zone in groupBy to close each at its own midnight');
    expect(text).toContain('in Europe/Berlin, the lastZone of its input');
  }
  expect(() => exportPlan(plan, { kafka: { brokers: ['127.0.0.1:9092'] } })).toThrow('a total across zones');
});

describe('rows that SQL copies into windows', () => {
  const script = (select: string) => `
    CREATE TABLE events (zone STRING, t TIMESTAMP_LTZ(3), WATERMARK FOR t AS t)
      WITH ('connector' = 'kafka', 'topic' = 'events', 'format' = 'json');
    CREATE TABLE report (window_start TIMESTAMP(3), n BIGINT) WITH ('connector' = 'print');
    CREATE VIEW hours AS
      SELECT /*+ WINDOW('timeZone.column' = 'zone', 'lastZone' = 'America/Havana') */ window_time AS t, COUNT(*) AS n
      FROM TUMBLE(TABLE events, DESCRIPTOR(t), INTERVAL '1' HOUR) GROUP BY window_start, window_end, window_time;
    INSERT INTO report ${select};`;
  const daysOf = (table: string) => `FROM TUMBLE(TABLE ${table}, DESCRIPTOR(t), INTERVAL '1' DAY)`;

  it('go by the wall clock of a total across zones, in an hour that lastZone skips', async () => {
    const plan = await compilePipeline(script(`SELECT window_start, n ${daysOf('hours')}`), 'test.sql');
    const driver = await PipelineDriver.start(plan, { now: today });
    await driver.send('events', { value: JSON.stringify({ zone: 'UTC', t: '2025-03-09 00:30:00Z' }) });
    await driver.finish();
    expect(driver.rows('report').map(({ row }) => row)).toEqual([[at('2025-03-09T00:00:00Z'), 1]]);
  });

  it('have no use for lastZone', async () => {
    const select = `SELECT /*+ WINDOW('timeZone.column' = 'zone', 'lastZone' = 'UTC') */ window_start, 1 ${daysOf('events')}`;
    await expect(compilePipeline(script(select), 'test.sql')).rejects.toThrow('has no aggregate and waits for nothing');
  });
});
