import type { EventTimePlan } from '../../plan/nodes/source-plan.js';

/** How far one partition has come, as JSON. Times are epoch milliseconds, or wall clocks for an NTZ event time. */
export type PartitionProgress = {
  readonly watermark?: number;
  readonly newestEventTime?: number;
  /** Only for a source that forgets its keys. */
  readonly earliestEventTime?: number;
  /** The clock when it last read a record. */
  readonly lastRecordAt?: number;
  /** The watermark for windows on processing time. */
  readonly clock?: number;
  /** The watermark, and the clock, at which the last window that it fed is done. */
  readonly pendingUntil?: number;
  readonly pendingUntilClock?: number;
  readonly hasBacklog?: boolean;
  /** Quiet for `idleAfter`, and for `advanceAfter`. */
  readonly idle?: boolean;
  readonly silent?: boolean;
  /** It has reached the end of a bounded run and closed its windows. */
  readonly finished?: boolean;
};

/** One partition's watermark. Records move it, and so can its peers and the clock once it is quiet. It never goes back. */
export class PartitionWatermark {
  watermark: number;
  newestEventTime: number;
  earliestEventTime: number;
  /** Of the partition's first good record, if this task read it. */
  firstEventTime: number | undefined;
  clock: number;
  pendingUntil: number;
  pendingUntilClock: number;
  finished: boolean;
  private lastRecordAt: number | undefined;
  private hasBacklog: boolean;
  private idle: boolean;
  private silent: boolean;
  /** Since when it has been read to its end with nothing arriving. */
  private quietSince: number | undefined;
  private readonly maxDelay: number;

  /** `eventClock` turns the clock's reading into the kind of time that the events have. */
  constructor(
    private readonly eventTime: EventTimePlan | undefined,
    private readonly eventClock: (now: number) => number,
    stored: PartitionProgress = {},
  ) {
    this.maxDelay = eventTime?.maxDelay ?? 0;
    this.watermark = stored.watermark ?? -Infinity;
    this.newestEventTime = stored.newestEventTime ?? -Infinity;
    this.earliestEventTime = stored.earliestEventTime ?? Infinity;
    this.clock = stored.clock ?? -Infinity;
    this.pendingUntil = stored.pendingUntil ?? -Infinity;
    this.pendingUntilClock = stored.pendingUntilClock ?? -Infinity;
    this.finished = stored.finished ?? false;
    this.lastRecordAt = stored.lastRecordAt;
    this.hasBacklog = stored.hasBacklog ?? false;
    this.idle = stored.idle ?? false;
    this.silent = stored.silent ?? false;
  }

  observe(time: number): void {
    if (time <= this.newestEventTime) return;
    if (this.newestEventTime === -Infinity) this.firstEventTime = time;
    this.newestEventTime = time;
    this.raise(time - this.maxDelay);
  }

  raise(floor: number): void {
    if (floor > this.watermark) this.watermark = floor;
  }

  recordsRead(now: number): void {
    this.lastRecordAt = now;
    this.quietSince = undefined;
    this.idle = this.silent = false;
  }

  discountQuiet(millis: number): void {
    if (this.quietSince !== undefined) this.quietSince += millis;
  }

  /** `peers` are the other partitions that feed the same windows; one that has not started has no progress yet. */
  tick(now: number, caughtUp: boolean, peers: readonly PartitionProgress[], unchangedSince = now): void {
    if (this.finished) return;
    this.hasBacklog = !caughtUp;
    this.quietSince = caughtUp ? (this.quietSince ?? unchangedSince) : undefined;
    const quietFor = now - (this.quietSince ?? Infinity);
    this.idle = quietFor >= (this.eventTime?.idleAfter ?? Infinity);
    this.silent = quietFor >= (this.eventTime?.advanceAfter ?? Infinity);
    if (this.idle) this.followPeers(peers);
    if (this.silent && peers.every(({ silent, idle, finished }) => silent || idle || finished)) {
      // Going no further than the last open window leaves an idle pipeline with nothing to write.
      const lastWindow = highest([this.pendingUntil, ...peers.map(({ pendingUntil }) => pendingUntil)]);
      this.raise(Math.min(this.eventClock(now) - this.maxDelay, lastWindow));
    }
  }

  /** Moves processing time on while any partition has a window open on it. */
  tickClock(now: number, peers: readonly PartitionProgress[]): void {
    const lastWindow = highest([this.pendingUntilClock, ...peers.map(({ pendingUntilClock }) => pendingUntilClock)]);
    this.clock = Math.max(this.clock, Math.min(now - 1, lastWindow));
  }

  progress(): PartitionProgress {
    return {
      watermark: finite(this.watermark),
      newestEventTime: finite(this.newestEventTime),
      earliestEventTime: finite(this.earliestEventTime),
      lastRecordAt: this.lastRecordAt,
      clock: finite(this.clock),
      pendingUntil: finite(this.pendingUntil),
      pendingUntilClock: finite(this.pendingUntilClock),
      hasBacklog: (this.hasBacklog && !this.finished) || undefined,
      idle: this.idle || undefined,
      silent: this.silent || undefined,
      finished: this.finished || undefined,
    };
  }

  private followPeers(peers: readonly PartitionProgress[]): void {
    const active = peers.filter(({ idle, finished }) => !idle && !finished);
    if (active.length === 0) this.raise(highest(peers.map(({ watermark }) => watermark)));
    else this.raise(active.reduce((lowest, { watermark }) => Math.min(lowest, watermark ?? -Infinity), Infinity));
  }
}

function highest(times: readonly (number | undefined)[]): number {
  return times.reduce<number>((most, time) => Math.max(most, time ?? -Infinity), -Infinity);
}

function finite(time: number): number | undefined {
  return Number.isFinite(time) ? time : undefined;
}
