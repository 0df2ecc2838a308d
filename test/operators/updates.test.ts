import { describe, expect, it } from 'vitest';
import { at, main, minute, start, today } from './harness.js';

const columns = { k: 'STRING', v: 'INT' };

describe('running results', () => {
  it('show the groups that changed, once in each interval, and end in a final row', async () => {
    const run = await start({ columns, queries: main({ groupBy: ['k'], emit: { every: '5s' } }) });
    await run.send({ t: 1, k: 'a' }, { t: 2, k: 'b' });
    await run.driver.commit();
    expect(
      run
        .take()
        .map(({ k, n, is_final }) => [k, n, is_final])
        .sort(),
    ).toEqual([
      ['a', 1, false],
      ['b', 1, false],
    ]);
    await run.send({ t: 3, k: 'a' });
    await run.driver.setClock(today + 4000);
    expect(run.take()).toEqual([]);
    await run.driver.setClock(today + 5000);
    expect(run.take()).toMatchObject([{ k: 'a', n: 2, is_final: false }]);
    await run.driver.finish();
    expect(
      run
        .take()
        .map(({ k, n, is_final }) => [k, n, is_final])
        .sort(),
    ).toEqual([
      ['a', 2, true],
      ['b', 1, true],
    ]);
  });

  it('of a cumulating window stop at the step that has begun, where every group gets one', async () => {
    const window = { type: 'cumulate', size: '1 month', step: '1d' };
    const query = { window, groupBy: ['k'], emit: { every: '1ms' } };
    const run = await start({
      columns,
      timeZone: 'Asia/Tokyo',
      eventTime: { maxDelay: '1h' },
      queries: main(query),
      mergers: 3,
    });
    let now = today;
    const rowsAfter = async (...events) => {
      await run.send(...events);
      await run.driver.setClock(++now);
      const day = (end) => new Date(end).getUTCDate();
      return [...new Set(run.take().map((row) => `${day(row.window_end)} ${row.k} ${row.n} ${row.is_final}`))].sort();
    };
    const sale = (k, time) => ({ k, t: at(`2024-05-${time}+09:00`) });
    expect(await rowsAfter(sale('a', '01T09:00'), sale('b', '01T10:00'))).toEqual(['2 a 1 false', '2 b 1 false']);
    const second = [...(await rowsAfter(sale('a', '02T00:10'))), ...(await rowsAfter(sale('a', '02T08:00')))];
    expect(second.sort()).toEqual(['2 a 1 true', '2 b 1 true', '3 a 2 false', '3 a 3 false', '3 b 1 false']);
    await run.driver.restart();
    expect(await rowsAfter()).toEqual(['3 a 3 false', '3 b 1 false']);
  });

  it('withdraw the row of a session that has since grown, also after a restart', async () => {
    const run = await start({ queries: main({ window: { type: 'session', gap: '1m' }, emit: { every: '1s' } }) });
    await run.send({ t: 0 });
    await run.driver.restart();
    expect(run.take()).toMatchObject([{ window_end: minute, n: 1, is_final: false }]);
    await run.send({ t: 500 });
    await run.driver.finish();
    expect(run.take()).toMatchObject([
      { window_end: minute, withdrawn: true },
      { window_end: minute + 500, n: 2, is_final: true },
    ]);
  });
});

describe('corrections', () => {
  it('write a closed window again for each late change, until it is final', async () => {
    const run = await start({ queries: main({ allowedLateness: '2m' }) });
    const firstMinute = () => run.take().filter(({ window_start }) => window_start === 0);
    await run.send({ t: 1 }, { t: minute });
    await run.driver.restart();
    expect(firstMinute()).toMatchObject([{ n: 1, is_final: false }]);
    await run.send({ t: 2 });
    await run.driver.restart();
    expect(firstMinute()).toMatchObject([{ n: 2, is_final: false }]);
    await run.send({ t: 3 * minute }, { t: 3 });
    await run.driver.commit();
    expect(firstMinute()).toMatchObject([{ n: 2, is_final: true }]);
    expect(run.setAside('late').map(({ value }) => String(value))).toEqual(['{"t":3}']);
  });

  it.each([false, true])('withdraw a row that stops matching (restart: %s)', async (restarts) => {
    const query = { groupBy: ['k'], select: { total: 'SUM(v)' }, having: 'total > 0', allowedLateness: '1h' };
    const run = await start({ columns, queries: main(query) });
    await run.send({ t: 1, k: 'a', v: 5 }, { t: minute, k: 'a', v: null });
    await (restarts ? run.driver.restart() : run.driver.commit());
    await run.send({ t: 2, k: 'a', v: -5 });
    await run.driver.commit();
    expect(run.take()).toMatchObject([
      { k: 'a', total: 5 },
      { k: 'a', withdrawn: true },
    ]);
  });

  it('withdraw nothing that was never written', async () => {
    const run = await start({ queries: main({ having: 'n > 1', allowedLateness: '1h', emit: { every: '1s' } }) });
    await run.send({ t: 1 }, { t: minute });
    await run.driver.commit();
    await run.driver.finish();
    expect(run.take()).toEqual([]);
  });
});
