import { describe, expect, test } from 'vitest';
import { compilePipeline } from '../../src/config/load-pipeline.js';
import { statusReport } from '../../src/observability/status/report.js';
import { Traffic } from '../../src/observability/status/traffic.js';
import type { PartitionStatus, WorkerStatus } from '../../src/observability/telemetry.js';

const minute = 60_000;
const now = Date.parse('2025-06-02T10:30:00Z');

interface Case {
  eventTime?: string;
  type?: string;
  window?: string;
  /** Minutes from now until the oldest window ends. */
  endsIn: number;
  worker?: Partial<WorkerStatus>;
}

/** Its newest event was this many minutes ago, and so, unless it says otherwise, was its last read. */
const at = (minutes: number, more: Partial<PartitionStatus> = {}) => {
  const time = now - minutes * minute;
  return { watermark: time, newestEventTime: time, lastRecordAt: time, ...more };
};
const backlog = (minutes: number) => at(minutes, { hasBacklog: true, lastRecordAt: now });
const empty = {};

async function reportOn(partitions: Partial<PartitionStatus>[], given: Case) {
  const { eventTime = '', type = 'TIMESTAMP_LTZ(3)', window = '', endsIn, worker } = given;
  const text = `
name: sales
timeZone: Europe/Berlin
sources:
  orders: { connector: kafka, topic: shop, columns: { ts: "${type}" }, eventTime: { column: ts, maxDelay: 0s, ${eventTime} } }
queries:
  hourly: { from: orders, window: { type: tumble, size: 1h, ${window} }, select: { n: COUNT(*) }, into: report }
sinks:
  report: { connector: mysql, url: "mysql://127.0.0.1/shop", table: totals }`;
  const plan = await compilePipeline(text, 'sales.yaml', { env: {} });
  const oldestWindow = { start: 0, end: 60 * minute, closesAt: now + endsIn * minute - 1 };
  const tasks = {
    partitions: partitions.map((facts, partition) => ({
      id: { source: 'orders', kind: 'topic' as const, name: 'shop', partition },
      ...{ owned: true, hasBacklog: false, idle: false, paused: false, finished: false },
      ...facts,
    })),
    queries: [{ query: 'hourly', merger: 0, owned: true, openWindows: 1, keys: 1, stateBytes: 1, oldestWindow }],
  };
  const workers = [{ worker: 0, phase: 'running' as const, ageMs: 0, ...tasks, ...worker }];
  const snapshot = { now, startedAt: now - 60 * minute, workers, ...tasks };
  return statusReport({ plan, snapshot, commitInterval: 1000 }, new Traffic(1000).report(), '1.0.0');
}

const waiting = 'The oldest window is waiting for';

describe('the sentence on the oldest window', () => {
  test.for<[string, Partial<PartitionStatus>[], Case, string]>([
    [
      'names a partition that has gone silent',
      [at(0), at(0), at(14)],
      { endsIn: -10 },
      `stalled: ${waiting} orders, partition 2, silent for 14 minutes; set \`idleAfter\`.`,
    ],
    [
      'names the first few of many empty partitions',
      [at(5), empty, empty, empty, empty, empty],
      { endsIn: -10 },
      `stalled: ${waiting} orders, partition 1, partition 2, partition 3 and 2 more, silent from the start; set \`idleAfter\`.`,
    ],
    [
      'does not advise a setting that is already there',
      [at(0), at(3)],
      { endsIn: -1, eventTime: 'idleAfter: 5m' },
      `healthy: ${waiting} orders, partition 1, silent for 3 minutes; \`idleAfter\` stops the wait after 5m.`,
    ],
    [
      'advises advanceAfter when every partition is idle',
      [at(20, { idle: true })],
      { endsIn: -10, eventTime: 'idleAfter: 1m' },
      `stalled: ${waiting} orders, partition 0, silent for 20 minutes; set \`advanceAfter\`.`,
    ],
    [
      'finds nothing wrong with a window that has not ended',
      [at(0), at(0, { hasBacklog: true })],
      { endsIn: 30 },
      'healthy: The oldest window has not ended: it is due in 30 minutes.',
    ],
    [
      'warns early of a silence that will keep the window open',
      [at(3)],
      { endsIn: 30 },
      'healthy: The oldest window has not ended: it is due in 30 minutes, but is also waiting for orders, partition 0, silent for 3 minutes; set `advanceAfter`.',
    ],
    [
      "reads a wall-clock event time in its source's zone",
      [at(-120, { lastRecordAt: now })],
      { endsIn: 150, type: 'TIMESTAMP(3)' },
      'healthy: The oldest window has not ended: it is due in 30 minutes.',
    ],
    [
      'calls old unread events a backlog, and not a stall',
      [at(100, { paused: true, hasBacklog: true }), backlog(5000)],
      { endsIn: -4990 },
      `catching-up: ${waiting} orders, partition 1 to work through a backlog.`,
    ],
    [
      'is still catching up when the readers have run ahead of the oldest window',
      [backlog(5000)],
      { endsIn: -6000 },
      'catching-up: The oldest window is complete, and is about to be written; there is a backlog on orders, partition 0.',
    ],
    [
      'blames an empty partition even in a backfill',
      [backlog(5000), empty],
      { endsIn: -6000 },
      `stalled: ${waiting} orders, partition 1, silent from the start; set \`idleAfter\`.`,
    ],
    [
      'points at a producer whose events are old as they arrive',
      [at(0), at(20, { lastRecordAt: now })],
      { endsIn: -10 },
      `healthy: ${waiting} event time to pass its end on orders, partition 1.`,
    ],
    [
      'never waits for a finished partition',
      [at(0), at(90, { finished: true })],
      { endsIn: -1 },
      'healthy: The oldest window is complete, and is about to be written.',
    ],
    [
      'ignores silence on processing time',
      [at(20)],
      { endsIn: 5, window: 'time: processing' },
      'healthy: The oldest window is on processing time, and is due in 5 minutes.',
    ],
    [
      'blames a commit that hangs, and not the partitions that it keeps from being read',
      [at(20)],
      { endsIn: -10, worker: { uncommittedSince: now - 20 * minute } },
      'blocked: Nothing has been committed for 20 minutes: sink report or Kafka is slow to answer.',
    ],
    [
      'tells how far a rebuild has come',
      [at(0)],
      { endsIn: -10, worker: { rebuild: { read: 30, total: 80 } } },
      'catching-up: An edit is being rebuilt, and has read 37% of 80 records again. The queries that it changed wait for that.',
    ],
    [
      'tells of a purge that keeps failing',
      [at(0)],
      { endsIn: 5, worker: { unpurgedSince: now - 20 * minute } },
      'healthy: Results are on time, but purging the internal topics has failed for 20 minutes, so they grow; the log has the error.',
    ],
    [
      'names a quota in place of the commit that it slows',
      [at(20)],
      { endsIn: -10, worker: { uncommittedSince: now - minute, slowdown: { cause: 'a quota', forMs: minute } } },
      'catching-up: This replica is slowed down: a quota.',
    ],
    [
      'says why it waits for Kafka',
      [at(20)],
      { endsIn: -10, worker: { phase: 'waiting', waitingFor: 'Kafka', cause: 'a marker is lost' } },
      'blocked: This replica is waiting for Kafka: a marker is lost.',
    ],
    [
      'says that the replicas disagree once that has outlasted a rollout',
      [at(0)],
      { endsIn: 5, worker: { disagreesSince: now - 20 * minute } },
      'blocked: The replicas have run different files or releases for 20 minutes, so the totals mix them; finish or undo the update, or give one of two pipelines another `name`.',
    ],
  ])('%s', async ([, partitions, given, expected]) => {
    const { state, summary } = await reportOn(partitions, given);
    expect(`${state}: ${summary}`).toBe(expected);
  });
});

test("every partition that keeps the window open is marked, and times are in the job's zone", async () => {
  const { partitions, oldestWindow } = await reportOn([at(0), at(14), at(20)], { endsIn: -10 });
  expect(partitions.map(({ holdsWatermark }) => holdsWatermark)).toEqual([false, true, true]);
  expect(partitions[1]).toMatchObject({ watermark: '2025-06-02T12:16:00+02:00', secondsSinceRecord: 840 });
  expect(oldestWindow?.closesAt).toBe('2025-06-02T12:20:00+02:00');
});

test('a steady flow draws as a level line of ten minutes, however commits fall into its steps', () => {
  let clock = 0;
  const traffic = new Traffic(1500, () => clock);
  for (let commit = 0; commit < 1000; commit++) {
    clock += 1500;
    traffic.record({ kind: 'received', source: 'orders', count: 150 });
  }
  const { rates, totals } = traffic.report();
  expect(totals.received).toBe(150_000);
  expect(rates.received).toEqual(Array(300).fill(100));
});

test('duplicates are counted apart from what is set aside', () => {
  const traffic = new Traffic(1500, () => 0);
  traffic.record({ kind: 'discarded', component: 'orders', reason: 'duplicate', routed: false, count: 7 });
  traffic.record({ kind: 'discarded', component: 'orders', reason: 'no-key', routed: true, count: 1 });
  expect(traffic.report()).toMatchObject({ duplicates: 7, totals: { setAside: 1 }, setAside: [{ reason: 'no-key' }] });
});
