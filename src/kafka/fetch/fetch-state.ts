import type { AbortedTransaction } from '../aborted-filter.js';
import { createBatchCursor } from '../batch-cursor.js';
import type { Fetched, TopicPartition } from '../client.js';
import type { PartitionAnswer } from '../protocol/fetch.js';
import { extentOf, portionOf, type Budget } from './batch-scan.js';
import { ReadReplica } from './read-replica.js';

/** What a broker takes by default, with a little to spare. */
const usualLargestBatch = 1024 * 1024 + 4096;

/** Well past the longest that a fetch waits for records. */
const overdueMs = 3500;

/** What has been fetched and not yet handed over. */
interface Arrival {
  batches: Buffer;
  readonly aborted: readonly AbortedTransaction[];
  fromOffset: number;
}

export const leastBytesPerPartition = 128 * 1024;
/** By this, a few records before a stop are fetched without the megabytes that follow them. */
const ampleRecordBytes = 1024;

/** How far one partition has been fetched, from one starting offset. It holds at most one answer. */
export class FetchState implements TopicPartition {
  readonly topic: string;
  readonly partition: number;
  readonly replica = new ReadReplica();
  isPaused = false;
  isBeingFetched = false;
  hasLastFetchSucceeded = false;
  /** What ended its fetching. */
  failure: Error | undefined;
  /** Failures in a row, when the next try is due, and since when the topic has been missing. */
  setbacks = 0;
  retryAt = 0;
  /** While there are setbacks, the latest one's message and the first one's time. */
  outage: { readonly cause: string; readonly since: number } | undefined;
  missingSince: number | undefined;
  /** The id of the topic that the records so far came from. */
  topicId: string | undefined;
  /** When it last got records. Those that have waited longest go first. */
  servedAt = 0;
  arrival: Arrival | undefined;
  private stableOffset = -1;
  private highWatermark = -1;
  private batchBytes = 0;
  /** When it last became free to fetch. */
  private waitingSince = 0;

  constructor(
    { topic, partition }: TopicPartition,
    public fetchOffset: number,
    private readonly stopOffset: number,
  ) {
    this.topic = topic;
    this.partition = partition;
  }

  get hasBeenAnswered(): boolean {
    return this.highWatermark >= 0;
  }

  /** A frozen broker fails no fetch until the timeout, and meanwhile its silence must not pass for an idle partition. */
  get isReachable(): boolean {
    const isWaiting = this.isBeingFetched || this.wantsFetch;
    return this.hasLastFetchSucceeded && !(isWaiting && performance.now() - this.waitingSince > overdueMs);
  }

  get hasBacklog(): boolean {
    return this.fetchOffset < this.stableOffset;
  }

  get isAtStop(): boolean {
    return this.fetchOffset >= this.stopOffset;
  }

  get wantsFetch(): boolean {
    if (this.isPaused || this.isBeingFetched || this.arrival !== undefined || this.failure !== undefined) return false;
    return !this.isAtStop || !this.hasBeenAnswered;
  }

  setPaused(isPaused: boolean): void {
    this.isPaused = isPaused;
    if (!isPaused && !this.isBeingFetched) this.waitingSince = performance.now();
  }

  /** The broker is there, but has not said whether the partition has more. */
  noteThrottle(): void {
    this.hasLastFetchSucceeded = false;
    this.outage = undefined;
  }

  /** The broker cuts the last batch at the limit, and that part is fetched again. So ask for about a whole number. */
  bytesToAsk(evenShare: number): number {
    const share = Math.min(
      evenShare,
      Math.max(leastBytesPerPartition, (this.stopOffset - this.fetchOffset) * ampleRecordBytes),
    );
    if (this.batchBytes < share / 16) return share;
    return Math.ceil(Math.max(1, Math.round(share / this.batchBytes)) * this.batchBytes * 1.02) + 1024;
  }

  accept({
    batches,
    aborted,
    stableOffset,
    highWatermark,
  }: Omit<PartitionAnswer, keyof TopicPartition | 'errorCode'>): void {
    const fromOffset = this.fetchOffset;
    const { nextOffset, lastBatchBytes, isMalformed } = extentOf(batches, fromOffset);
    const haveOffsetsMoved = stableOffset !== this.stableOffset || highWatermark !== this.highWatermark;
    const hasRecords = nextOffset > fromOffset || isMalformed;
    this.hasLastFetchSucceeded = true;
    this.waitingSince = performance.now();
    this.stableOffset = stableOffset;
    this.highWatermark = highWatermark;
    this.fetchOffset = Math.max(fromOffset, Math.min(nextOffset, this.stopOffset));
    // A batch that is larger than was asked for is left out without a word, unless its partition is served first.
    this.batchBytes =
      lastBatchBytes ?? (this.hasBacklog ? Math.max(this.batchBytes, usualLargestBatch) : this.batchBytes);
    if (hasRecords) this.servedAt = performance.now();
    if (hasRecords || haveOffsetsMoved) this.arrival = { batches, aborted, fromOffset };
  }

  /** A follower learns of the log's end late, and the partition must not look caught up for that. */
  acceptFromFollower(answer: PartitionAnswer): void {
    const stableOffset = Math.max(answer.stableOffset, this.stableOffset);
    this.accept({ ...answer, stableOffset, highWatermark: Math.max(answer.highWatermark, this.highWatermark) });
    this.replica.review(this.fetchOffset, this.hasBacklog);
  }

  /** Hands over the arrival, or as much of it as comes to about the budget. */
  take(arrival: Arrival, budget: Budget): { fetched: Fetched; spent: Budget } {
    const { topic, partition, stableOffset, highWatermark } = this;
    const { batches, aborted, fromOffset } = arrival;
    const { untilOffset = Infinity, epochs, ...spent } = portionOf(batches, fromOffset, this.stopOffset, budget);
    const stopOffset = Math.min(untilOffset, this.stopOffset);
    if (untilOffset < this.fetchOffset) {
      arrival.fromOffset = untilOffset;
      this.servedAt = performance.now();
    } else this.arrival = undefined;
    this.waitingSince = performance.now();
    // Each portion walks from the first batch, since the filter must see every marker since the fetch began.
    const records = createBatchCursor(batches, { topic, partition, fromOffset, stopOffset, aborted });
    const nextOffset = Math.min(untilOffset, this.fetchOffset);
    return { fetched: { topic, partition, records, nextOffset, stableOffset, highWatermark, epochs }, spent };
  }

  /** Drops the arrival, to be fetched again. */
  rewind(): void {
    this.fetchOffset = this.arrival?.fromOffset ?? this.fetchOffset;
    this.arrival = undefined;
  }
}
