import { partitionKey, type PartitionId } from '../../formats/record.js';
import type { PartitionWatermark } from '../../operators/watermarks/partition-watermark.js';
import { describeTime } from '../../operators/windows/describe-result.js';
import { queriesFedBy, sourcesOf } from '../../plan/graph.js';
import { aggregatesWindows, isKeyed, isSettling, type StatefulQuery } from '../../plan/nodes/query-kinds.js';
import type { QueryPlan, WindowQuery } from '../../plan/nodes/query-plan.js';
import { hasWallClockTime, type SourcePlan } from '../../plan/nodes/source-plan.js';
import { outputOf } from '../../plan/streams.js';
import { firstZoneLead } from '../../time/zone-extremes.js';
import { eventClockOf } from '../flow/event-time.js';
import type { TaskServices } from '../flow/flow.js';
import { markCoverage, markHeldThrough, markReplay, type Marks } from '../shuffle/marks.js';
import type { Gap } from '../tasks/task.js';

/**
 * Works out which event times a partition's missing records may have had. It relies on what the watermark relies on:
 * no record that counts is more than `maxDelay`, and the query's `allowedLateness`, behind an earlier one.
 */
export class ReaderCoverage {
  /** Undefined where the host does not say. */
  private isReplaying: boolean | undefined;
  private wasReplaying = false;
  private gap: Gap | undefined;
  /** The earliest and the latest event time that was seen past the stop. */
  private firstUnread = Infinity;
  private lastUnread = -Infinity;
  private readonly queries: readonly WindowQuery[];
  /** Those with no window, which can leave no total out. */
  private readonly endless: readonly QueryPlan[];
  private readonly maxDelay: number;
  private readonly hasRunningRows: boolean;
  private readonly followsPeers: boolean;

  constructor(
    private readonly services: TaskServices,
    private readonly id: PartitionId,
    private readonly source: SourcePlan,
    fed: readonly StatefulQuery[],
    private readonly progress: PartitionWatermark,
  ) {
    const { plan } = services;
    // A keyed query passes rows on at once, so the windows behind it lack just what they would without it.
    const reached = new Set([...fed, ...fed.filter(isKeyed).flatMap((keyed) => queriesFedBy(plan, keyed))]);
    this.queries = [...reached].filter(aggregatesWindows).filter(({ window }) => window.time === 'event');
    this.endless = plan.queries.filter(
      (query) => query.kind === 'group' && !isSettling(query) && sourcesOf(plan, query).includes(source),
    );
    this.maxDelay = source.eventTime?.maxDelay ?? 0;
    this.hasRunningRows = plan.queries.some((query) => outputOf(plan, query).updates);
    this.followsPeers = plan.sources.some(({ eventTime }) => eventTime?.idleAfter !== undefined);
  }

  get isSurveyed(): boolean {
    const watermark = this.lastUnread - this.maxDelay;
    return this.queries.every(({ allowedLateness }) => watermark - allowedLateness >= this.firstUnread);
  }

  startAfter(gap: Gap): void {
    // Once the watermark has moved, the gap was marked in the same commit.
    if (this.progress.watermark === -Infinity && this.queries.length > 0) this.gap = gap;
    for (const { name } of this.progress.progress().lastRecordAt === undefined ? this.endless : []) {
      this.services.log.warn(
        `topic ${this.id.name}, partition ${this.id.partition} has had records before the first that is read, and the totals of query ${name} lack them; that is harmless only if the topic is compacted, or holds a later snapshot`,
      );
    }
  }

  setReplaying(isReplaying: boolean): void {
    this.isReplaying = isReplaying;
    this.wasReplaying ||= isReplaying;
  }

  noteUnread(time: number): void {
    this.firstUnread = Math.min(this.firstUnread, time);
    this.lastUnread = Math.max(this.lastUnread, time);
  }

  marks(): Marks {
    const marks: Marks = new Map();
    const { watermark, finished } = this.progress;
    const gap = watermark > -Infinity || finished ? this.takeGap() : undefined;
    const hasCaughtUp = this.wasReplaying && this.isReplaying === false;
    if (hasCaughtUp) this.wasReplaying = false;
    for (const query of this.queries) {
      const { window, allowedLateness } = query;
      // A record also joins a session that ends just where it lies.
      const unread = window.type === 'session' ? this.firstUnread - 1 : this.firstUnread;
      // Windows that the watermark has made final would have taken no further record.
      const until = finished ? Math.max(unread, watermark - allowedLateness + 1) : Infinity;
      const from = gap === undefined ? -Infinity : this.lastMissingTime(gap, allowedLateness) + 1;
      markCoverage(marks, query, { from, until });
      if (hasCaughtUp && this.hasRunningRows && this.followsPeers) markHeldThrough(marks, query, watermark);
    }
    if (this.hasRunningRows && this.isReplaying !== undefined) {
      markReplay(marks, partitionKey(this.id), this.isReplaying || this.gap !== undefined);
    }
    return marks;
  }

  private takeGap(): Gap | undefined {
    const { gap, id, source } = this;
    if (gap === undefined) return undefined;
    this.gap = undefined;
    const time = describeTime(this.lastMissingTime(gap, 0), !hasWallClockTime(source));
    this.services.log.info(`topic ${id.name}, partition ${id.partition} may lack events up to ${time}`);
    return gap;
  }

  private lastMissingTime({ foundAt, wasEmpty }: Gap, allowedLateness: number): number {
    const { source } = this;
    const hasManyClocks = hasWallClockTime(source) && !('id' in source.timeZone);
    const byClock = hasManyClocks ? foundAt + firstZoneLead : eventClockOf(source)(foundAt);
    const { firstEventTime } = this.progress;
    if (firstEventTime === undefined) return byClock;
    const byFirstRecord = firstEventTime + this.maxDelay + allowedLateness;
    return wasEmpty ? Math.min(byClock, byFirstRecord) : byFirstRecord;
  }
}
