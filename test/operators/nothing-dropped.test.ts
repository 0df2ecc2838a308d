import { describe, expect, it } from 'vitest';
import { loadSettings } from '../../src/config/load-settings.js';
import { at, main, minute, start } from './harness.js';

describe('a bad record', () => {
  it('counts in no query and does not move the watermark, even if only one expression fails', async () => {
    const ratios = { from: 'events', select: { ratio: '10 / v' }, into: 'late' };
    const run = await start({ columns: { v: 'INT' }, queries: { ...main(), ratios } });
    await run.send({ t: 5 * minute, v: 0 }, { t: 1, v: 1 });
    await run.driver.finish();
    expect(run.take()).toMatchObject([{ window_start: 0, n: 1 }]);
    expect(run.setAside('bad')).toMatchObject([{ reason: 'failing-expression', position: { offset: 0 } }]);
  });

  it('is one whose window zone is unknown or NULL', async () => {
    const window = { type: 'tumble', size: '1d', timeZone: { column: 'zone' } };
    const run = await start({ columns: { zone: 'STRING' }, queries: main({ window, groupBy: ['zone'] }) });
    await run.send({ t: 1, zone: 'Mars/Olympus' }, { t: 1 }, { t: 1, zone: 'CST' });
    expect(run.setAside('bad').map(({ reason }) => reason)).toEqual(Array(3).fill('unknown-zone'));
  });

  it('is counted as received, as a tombstone is and a blank line is not', async () => {
    const run = await start({ queries: main() });
    await run.send({ t: 1 }, '{"t":', '  ');
    await run.driver.send('events', { value: null });
    await run.driver.finish();
    expect(run.driver.counts).toContainEqual({ kind: 'received', source: 'events', count: 3 });
    expect([run.discarded('undecodable'), run.discarded('tombstone')]).toEqual([1, 1]);
  });
});

it('a record that misses only some of its windows counts in the rest, and is counted as partly late', async () => {
  const run = await start({ queries: main({ window: { type: 'hop', size: '2m', slide: '1m' } }) });
  await run.send({ t: minute }, { t: 1 });
  await run.driver.finish();
  expect(run.take().map(({ window_start, n }) => [window_start, n])).toEqual([
    [0, 2],
    [minute, 1],
  ]);
  expect([run.discarded('partly-late'), run.discarded('late')]).toEqual([1, 0]);
});

it('a late session record of any size keeps its key, value and headers across the shuffle', async () => {
  const run = await start({ queries: main({ window: { type: 'session', gap: '1m' } }) });
  const value = Buffer.from(JSON.stringify({ t: 1, filler: 'x'.repeat(900_000) }));
  const headers = [{ name: 'trace', value: Buffer.from([0, 255]) }];
  await run.send({ t: 10 * minute });
  await run.driver.send('events', { key: 'k', value, headers });
  await run.driver.finish();
  const [record] = run.setAside('late');
  expect(record).toMatchObject({ reason: 'late', key: Buffer.from('k'), headers, position: { offset: 1 } });
  expect(record.value.equals(value)).toBe(true);
});

it('a window that began before startAt is left out, and counted', async () => {
  const run = await start({ source: { startAt: '2024-05-20T10:30:30Z' }, queries: main() });
  await run.send({ t: at('2024-05-20T10:30:45Z') }, { t: at('2024-05-20T10:31:00Z') });
  await run.driver.finish();
  expect(run.take()).toMatchObject([{ window_start: at('2024-05-20T10:31:00Z') }]);
  expect(run.discarded('partial-window')).toBe(1);
});

it('a result whose expression fails stops the run', async () => {
  const run = await start({ queries: main({ select: { ratio: '1 / (COUNT(*) - 1)' } }) });
  await run.send({ t: 1 });
  await expect(run.driver.finish()).rejects.toThrow(/query main, the window from 1970-01-01T00:00:00: .*zero/);
});

it('state past its limit stops the run, naming the query and the likely cause', async () => {
  const settings = { ...loadSettings({ env: {} }), maxStateBytes: 100_000 };
  const run = await start({ queries: main(), partitions: { events: 2 }, settings });
  for (let index = 0; index < 500; index++) await run.send({ t: index * minute });
  await expect(run.driver.commit()).rejects.toThrow(/query main holds .* 500 windows are open.*idleAfter/);
});
