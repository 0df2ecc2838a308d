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
