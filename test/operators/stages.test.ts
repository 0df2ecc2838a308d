import { describe, expect, it } from 'vitest';
import { at, main, minute, start } from './harness.js';

const columns = { k: 'STRING', zone: 'STRING', v: 'INT' };

describe('roll-ups', () => {
  it('carry minutes through hours into a local day of 25 hours, counting each corrected row once', async () => {
    const total = { n: 'SUM(n)' };
    const queries = {
      minutes: { ...main({ groupBy: ['k'], emit: { every: '1s' } }).main, into: undefined },
      hours: { from: 'minutes', window: { type: 'tumble', size: '1h' }, groupBy: ['k'], select: total },
      days: { from: 'hours', window: { type: 'tumble', size: '1d' }, select: total, into: 'out' },
    };
    const run = await start({ columns, queries, timeZone: 'America/New_York', mergers: 3 });
    for (let index = 0; index <= 25 * 6; index++) {
      await run.send({ t: at('2024-11-03T04:00:00Z') + index * 10 * minute, k: `k${index % 4}` });
      if (index % 13 === 0) await run.driver.restart();
    }
    await run.driver.commit();
    expect(run.take()).toEqual([
      { window_start: at('2024-11-03T00:00Z'), window_end: at('2024-11-04T00:00Z'), n: 150 },
    ]);
  });
});

describe('top-N', () => {
  it('ranks across mergers, and breaks ties by key', async () => {
    const query = { groupBy: ['k'], select: { total: 'SUM(v)' }, top: { limit: 3, orderBy: ['total DESC'] } };
    const run = await start({ columns, queries: main(query), mergers: 4 });
    for (let index = 99; index >= 10; index--) await run.send({ t: 1, k: `k${index}`, v: index % 45 });
    await run.driver.restart();
    await run.send({ t: minute, k: 'next', v: 1 });
    await run.driver.commit();
    expect(run.take().map(({ k, total, rank }) => [rank, k, total])).toEqual([
      [1, 'k44', 44],
      [2, 'k89', 44],
      [3, 'k43', 43],
    ]);
  });

  const localDays = (partitionBy) =>
    main({
      window: { type: 'tumble', size: '1d', timeZone: { column: 'zone' } },
      groupBy: ['zone', 'k'],
      select: { total: 'SUM(v)' },
      top: { limit: 1, orderBy: ['total DESC'], partitionBy },
    });
  const tokyoThenLosAngeles = [
    { t: at('2024-05-20T03:00Z'), zone: 'Asia/Tokyo', k: 'a', v: 1 },
    { t: at('2024-05-21T03:00Z'), zone: 'America/Los_Angeles', k: 'b', v: 2 },
  ];

  it('waits for the last zone when it ranks local days against each other', async () => {
    const run = await start({ columns, queries: localDays(undefined) });
    await run.send(...tokyoThenLosAngeles);
    await run.driver.restart();
    expect(run.take()).toEqual([]);
    await run.driver.finish();
    expect(run.take()).toMatchObject([{ k: 'b', rank: 1 }]);
  });

  it('does not wait for other zones when each is ranked apart', async () => {
    const run = await start({ columns, queries: localDays(['zone']) });
    await run.send(...tokyoThenLosAngeles);
    await run.driver.commit();
    expect(run.take()).toMatchObject([{ k: 'a', rank: 1 }]);
  });
});

describe('a union of results', () => {
  const part = (groupBy) => ({ ...main({ groupBy }).main, into: undefined });

  it('is not ranked where its parts have group columns of different types', async () => {
    const queries = {
      byText: part(['k']),
      byNumber: part(['v']),
      texts: { from: 'byText', select: { n: 'n' } },
      numbers: { from: 'byNumber', select: { n: 'n' } },
      both: { from: ['texts', 'numbers'] },
      best: { from: 'both', top: { limit: 1, orderBy: ['n DESC'] }, into: 'out' },
    };
    await expect(start({ columns, queries })).rejects.toThrow(/"byText" and "byNumber" together/);
  });
});

describe('cumulating windows with instants for bounds', () => {
  it('come once where the clock skips a step', async () => {
    const window = { type: 'cumulate', size: '4h', step: '1h', bounds: 'instant' };
    const run = await start({ queries: main({ window }), timeZone: 'America/New_York' });
    await run.send({ t: at('2024-03-10T05:30Z') });
    await run.driver.finish();
    expect(run.take().map((row) => row.window_end)).toEqual(
      ['06', '07', '08'].map((hour) => at(`2024-03-10T${hour}:00Z`)),
    );
  });
});

describe('a group with many open sessions', () => {
  it('joins each record with the right ones, in whatever order they come', async () => {
    const queries = main({ window: { type: 'session', gap: '10ms' } });
    const run = await start({ queries, eventTime: { maxDelay: '1d' } });
    const shuffled = Array.from({ length: 500 }, (_, index) => ((index * 137) % 500) * 100);
    for (const shift of [20, 0, 10]) {
      await run.send(...shuffled.map((time) => ({ t: time + shift })));
      await run.driver.restart();
    }
    await run.driver.finish();
    expect(run.take()).toEqual(
      shuffled.map((_, index) => ({ window_start: 100 * index, window_end: 100 * index + 30, n: 3 })),
    );
  });
});

describe('many open windows', () => {
  it('come out whole and in order, in whatever order their records came', async () => {
    const queries = main({ window: { type: 'hop', size: '2s', slide: '1s' } });
    const run = await start({ queries, eventTime: { maxDelay: '1h' } });
    const shuffled = Array.from({ length: 1500 }, (_, index) => ({ t: ((index * 137) % 1500) * 1000 }));
    await run.send(...shuffled);
    await run.driver.commit();
    await run.send(...shuffled, { t: 70 * minute });
    await run.driver.restart();
    await run.driver.finish();
    expect(
      run
        .take()
        .slice(0, 1501)
        .map(({ window_end, n }) => [window_end, n]),
    ).toEqual(Array.from({ length: 1501 }, (_, index) => [(index + 1) * 1000, index % 1500 === 0 ? 2 : 4]));
  });
});
