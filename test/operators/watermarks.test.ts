import { describe, expect, it } from 'vitest';
import { Alignment } from '../../src/operators/watermarks/alignment.js';
import { PartitionWatermark } from '../../src/operators/watermarks/partition-watermark.js';
import { main, minute, start, today } from './harness.js';

describe('quiet partitions', () => {
  it('hold windows open until idleAfter has passed', async () => {
    const run = await start({ eventTime: { idleAfter: '10s' }, queries: main(), partitions: { events: 3 } });
    await run.send({ t: 1 }, { t: minute });
    await run.driver.setClock(today + 9999);
    expect(run.take()).toEqual([]);
    await run.driver.setClock(today + 10_000);
    expect(run.take()).toMatchObject([{ window_start: 0, n: 1 }]);
    await run.send({ partition: 2, t: 2 });
    expect(run.setAside('late')).toHaveLength(1);
  });

  it('follow the lowest active partition, not the highest', async () => {
    const run = await start({ eventTime: { idleAfter: '10s' }, queries: main(), partitions: { events: 3 } });
    await run.driver.setClock(today + 9000);
    await run.send({ partition: 0, t: 5 * minute }, { partition: 1, t: 1 });
    await run.driver.setClock(today + 10_000);
    await run.send({ partition: 2, t: 2 });
    expect(run.setAside('late')).toEqual([]);
  });

  it('are never idle while they have unread records', () => {
    const partition = new PartitionWatermark({ column: 0, maxDelay: 0, idleAfter: 1 }, (now) => now);
    for (const now of [0, 1000, 2000]) partition.tick(now, false, [{ watermark: 50 }]);
    expect(partition.progress()).toMatchObject({ watermark: undefined, idle: undefined, hasBacklog: true });
  });
});

describe('advanceAfter', () => {
  it('closes the last window when the clock has passed it, and then leaves the watermark alone', async () => {
    const eventTime = { advanceAfter: '10s', maxDelay: '5s' };
    const run = await start({ eventTime, queries: main(), partitions: { events: 2 } });
    await run.send({ t: today });
    await run.driver.setClock(today + minute + 4000);
    expect(run.take()).toEqual([]);
    await run.driver.setClock(today + minute + 5000);
    expect(run.take()).toMatchObject([{ window_start: today, n: 1 }]);
    await run.driver.setClock(today + 60 * minute);
    expect(run.driver.status()).toMatchObject([{ watermark: today + minute - 1 }]);
  });

  it('also brings out the last window of a roll-up', async () => {
    const hours = { from: 'main', window: { type: 'tumble', size: '1h' }, select: { n: 'SUM(n)' }, into: 'out' };
    const run = await start({ eventTime: { advanceAfter: '10s' }, queries: { ...main({ into: undefined }), hours } });
    await run.send({ t: 1 });
    await run.driver.setClock(today + 10_000);
    expect(run.take()).toEqual([{ window_start: 0, window_end: 60 * minute, n: 1 }]);
  });
});

describe('processing time', () => {
  it('places records by the clock and closes windows with it, whatever the other partitions do', async () => {
    const window = { type: 'tumble', size: '1m', time: 'processing' };
    const run = await start({ queries: main({ window }), partitions: { events: 2 } });
    await run.send({ t: 99 * minute }, { t: 1 });
    await run.driver.restart();
    await run.driver.setClock(today + minute - 1);
    expect(run.take()).toEqual([]);
    await run.driver.setClock(today + minute);
    expect(run.take()).toEqual([{ window_start: today, window_end: today + minute, n: 2 }]);
  });
});

describe('alignment', () => {
  const now = 1_000_000;
  /** A reader that has added `weight` keys in each of ten minutes, and been flushed after every other. */
  const afterTenMinutes = (weight) => {
    const alignment = new Alignment(minute);
    for (let step = 1; step <= 10; step++) {
      alignment.advance(step * minute, step % 2 === 1 ? weight : 2 * weight);
      if (step % 2 === 0) alignment.flushed();
    }
    return alignment;
  };
  const at = (minutes, lastRecordAt = now) => [{ watermark: minutes * minute, hasBacklog: true, lastRecordAt }];

  it('pauses a reader whose lead holds much state, until the slowest has caught up with it', () => {
    const alignment = afterTenMinutes(20_000);
    expect([0, 4, 5, 10].map((minutes) => alignment.isAhead(now, at(minutes), []))).toEqual([true, true, false, false]);
  });

  it('never waits for a partition that is empty, level or ahead', () => {
    for (const peers of [[{}, { watermark: 0, lastRecordAt: now }], at(9.5), at(11)]) {
      expect(afterTenMinutes(1_000_000).isAhead(now, peers, peers)).toBe(false);
    }
    const unstarted = new Alignment(minute);
    unstarted.advance(-Infinity, 1_000_000);
    expect(unstarted.isAhead(now, [{ hasBacklog: true }], [])).toBe(false);
  });

  it('keeps much closer to a partition that the same worker is reading', () => {
    const alignment = afterTenMinutes(1000);
    expect(alignment.isAhead(now, at(2), [])).toBe(false);
    expect([2, 6, 7].map((minutes) => alignment.isAhead(now, at(minutes), at(minutes)))).toEqual([true, true, false]);
  });

  it('does not stand idle for a teammate that gets no records, as behind an open transaction', () => {
    const stuck = at(2, now - 1000);
    expect(afterTenMinutes(1000).isAhead(now, stuck, stuck)).toBe(false);
  });

  it('lets a reader overtake a teammate in one large read', () => {
    const alignment = new Alignment(minute);
    alignment.advance(minute, 0);
    alignment.advance(10 * minute, 50_000);
    expect(alignment.isAhead(now, at(2), at(2))).toBe(false);
  });
});
