import { FatalError, TransientError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { doubling } from '../../support/retry.js';
import type { BufferPool } from '../buffer-pool.js';
import { OffsetOutOfRangeError } from '../client.js';
import type { Cluster } from '../cluster.js';
import { errorCodes, failureOf, MissingTopicError } from '../failures.js';
import type { Links } from '../network/link.js';
import { fetchRequest, type PartitionAnswer } from '../protocol/fetch.js';
import { groupBy, keyOf } from '../protocol/wire.js';
import type { Reading } from './reading.js';

/** What one round of fetches asks for, over all brokers. */
const roundBytes = 8 * 1024 * 1024;
const leastBytesPerBroker = 1024 * 1024;
const leastBytesPerPartition = 128 * 1024;
const longWaitMs = 2000;
const shortWaitMs = 50;
/** At the end of the log, fetching again at once would cost a request for every few records. */
const caughtUpPauseMs = 10;
const backOff = doubling(25, 1000);
/** A moved leader is found again within this many tries, and is not worth a warning. */
const quietSetbacks = 3;
const missingTopicPatienceMs = 5000;

/**
 * A fetch that waits for records blocks its connection. So each broker has a second lane, with short waits, for
 * partitions that are assigned or resumed meanwhile. They join the main lane when both are free.
 */
interface Lanes {
  main: 'free' | 'waiting' | 'busy';
  isSideBusy: boolean;
  pausedUntil: number;
}

export interface FetchLoopContext {
  readonly cluster: Cluster;
  readonly log: Logger;
  readonly pool: BufferPool;
  readonly readings: ReadonlyMap<string, Reading>;
  /** Whether so much waits for the caller that nothing more should be fetched. */
  readonly isFull: () => boolean;
  /** Called when readings may have an arrival, which then lies in `frame`, or a failure. */
  readonly onNews: (frame?: ArrayBufferLike) => void;
}

/** Keeps a fetch under way for every reading that wants one, and waits out lost brokers and moved leaders. */
export class FetchLoop {
  private readonly mainLinks: Links;
  private readonly sideLinks: Links;
  private readonly lanes = new Map<string, Lanes>();
  private timer: NodeJS.Timeout | undefined;
  private isNudged = false;
  private isLookingUp = false;
  private isClosed = false;
  private isOutageLogged = false;

  constructor(private readonly context: FetchLoopContext) {
    const allocate = (size: number): Buffer => context.pool.allocate(size);
    this.mainLinks = context.cluster.newLinks(allocate);
    this.sideLinks = context.cluster.newLinks(allocate);
  }

  /** Call it after any change. Changes made together go into one request. */
  nudge(): void {
    if (this.isNudged) return;
    this.isNudged = true;
    queueMicrotask(() => {
      this.isNudged = false;
      if (!this.isClosed && !this.context.isFull()) this.dispatch();
    });
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
    this.mainLinks.close();
    this.sideLinks.close();
  }

  private dispatch(): void {
    const { cluster, readings } = this.context;
    const now = performance.now();
    const wanting = [...readings.values()].filter(({ wantsFetch }) => wantsFetch);
    let nextAt = wanting.reduce((first, { retryAt }) => (retryAt > now ? Math.min(first, retryAt) : first), Infinity);
    const due = wanting.filter(({ retryAt }) => retryAt <= now);
    for (const [leader, share] of groupBy(due, (reading) => cluster.knownLeader(reading))) {
      if (leader === undefined) {
        if (!this.isLookingUp) void this.lookUp(share);
        continue;
      }
      const lanes = this.lanes.get(leader) ?? { main: 'free', isSideBusy: false, pausedUntil: 0 };
      this.lanes.set(leader, lanes);
      if (lanes.isSideBusy || lanes.main === 'busy') continue;
      if (lanes.pausedUntil > now) nextAt = Math.min(nextAt, lanes.pausedUntil);
      else void this.fetchInLane(leader, lanes, share);
    }
    clearTimeout(this.timer);
    if (nextAt < Infinity) this.timer = setTimeout(() => this.nudge(), Math.ceil(nextAt - now));
  }

  private async fetchInLane(leader: string, lanes: Lanes, share: Reading[]): Promise<void> {
    const isMain = lanes.main === 'free';
    const isUrgent = share.some((reading) => reading.hasBacklog || !reading.hasLastFetchSucceeded);
    if (isMain) lanes.main = isUrgent ? 'busy' : 'waiting';
    else lanes.isSideBusy = true;
    const startedAt = performance.now();
    const waitMs = isMain ? longWaitMs : shortWaitMs;
    await this.fetch(isMain ? this.mainLinks : this.sideLinks, leader, share, isUrgent ? 0 : waitMs);
    if (isMain) lanes.main = 'free';
    else lanes.isSideBusy = false;
    const isCatchingUp = share.some(({ hasBacklog, servedAt }) => hasBacklog && servedAt >= startedAt);
    lanes.pausedUntil = isCatchingUp ? 0 : startedAt + caughtUpPauseMs;
    this.nudge();
  }

  private async fetch(links: Links, leader: string, share: Reading[], waitMs: number): Promise<void> {
    const { cluster, onNews } = this.context;
    const brokerBytes = Math.max(leastBytesPerBroker, Math.floor(roundBytes / this.lanes.size));
    const behind = share.filter(({ hasBacklog, hasBeenAnswered }) => hasBacklog || !hasBeenAnswered).length;
    const partitionBytes = Math.max(leastBytesPerPartition, Math.floor(brokerBytes / Math.max(1, behind)));
    const wanted = share
      .sort((left, right) => left.servedAt - right.servedAt)
      .map((reading) => ({
        topic: reading.topic,
        partition: reading.partition,
        topicId: reading.topicId ?? cluster.knownTopic(reading.topic)?.id,
        offset: reading.fetchOffset,
        maxBytes: reading.bytesToAsk(partitionBytes),
      }));
    for (const reading of share) reading.isBeingFetched = true;
    let frame: ArrayBufferLike | undefined;
    try {
      // The margin is for the rounding to whole batches.
      const answer = await links.to(leader).send(fetchRequest(wanted, Math.floor(brokerBytes * 1.5), waitMs));
      if (answer.errorCode !== 0) throw failureOf(answer.errorCode, { action: `fetch from ${leader}` });
      frame = answer.frame;
      const answers = new Map(answer.partitions.map((partition) => [keyOf(partition), partition]));
      share.forEach((reading, index) => this.settle(reading, answers.get(keyOf(reading)), wanted[index].topicId));
    } catch (error) {
      for (const reading of share) this.setBack(reading, error as Error);
    }
    for (const reading of share) reading.isBeingFetched = false;
    onNews(frame);
  }

  private settle(reading: Reading, answer: PartitionAnswer | undefined, topicId: string | undefined): void {
    const { topic, partition, fetchOffset: offset } = reading;
    // A broker that holds a client to a quota answers for nothing.
    if (answer === undefined) return this.setBack(reading, new TransientError(`the broker holds back topic ${topic}`));
    if (answer.errorCode === 0) reading.accept(answer);
    else if (answer.errorCode !== errorCodes.offsetOutOfRange) {
      return this.setBack(reading, failureOf(answer.errorCode, { action: `read topic ${topic}`, right: 'Read' }));
    } else if (reading.isAtStop) reading.accept({ ...answer, stableOffset: offset, highWatermark: offset });
    else return this.setBack(reading, new OffsetOutOfRangeError({ topic, partition, offset }));

    reading.topicId = topicId;
    reading.setbacks = 0;
    reading.missingSince = undefined;
    if (
      this.isOutageLogged &&
      [...this.context.readings.values()].every(({ setbacks, isPaused }) => setbacks === 0 || isPaused)
    ) {
      this.isOutageLogged = false;
      this.context.log.info('reading from Kafka again');
    }
  }

  private async lookUp(lost: readonly Reading[]): Promise<void> {
    const { cluster, onNews } = this.context;
    this.isLookingUp = true;
    try {
      await cluster.describe([...new Set(lost.map(({ topic }) => topic))]);
      const faults = lost.map((reading) => this.faultAfterLookUp(reading));
      faults.forEach((fault, index) => fault && this.setBack(lost[index], fault));
    } catch (error) {
      for (const reading of lost) this.setBack(reading, error as Error);
    }
    this.isLookingUp = false;
    onNews();
    this.nudge();
  }

  private faultAfterLookUp(reading: Reading): Error | undefined {
    const { cluster } = this.context;
    const { id } = cluster.knownTopic(reading.topic) ?? {};
    if (id !== undefined && reading.topicId !== undefined && id !== reading.topicId) {
      return new FatalError(
        `the topic "${reading.topic}" was deleted and made again while it was being read, so the position in it means nothing; start over with daymark reset`,
      );
    }
    const absence = cluster.knownLeader(reading) === undefined ? cluster.absenceOf(reading) : undefined;
    if (!(absence instanceof MissingTopicError)) {
      reading.missingSince = undefined;
      return absence;
    }
    reading.missingSince ??= performance.now();
    return performance.now() - reading.missingSince > missingTopicPatienceMs ? absence.asFatal() : absence;
  }

  private setBack(reading: Reading, error: Error): void {
    reading.hasLastFetchSucceeded = false;
    if (!(error instanceof TransientError)) {
      reading.failure = error;
      return;
    }
    this.context.cluster.forget([reading.topic]);
    reading.retryAt = performance.now() + backOff(reading.setbacks);
    if (++reading.setbacks <= quietSetbacks || this.isOutageLogged || this.isClosed) return;
    this.isOutageLogged = true;
    this.context.log.warn(`waiting for Kafka: ${error.message}`, {
      topic: reading.topic,
      partition: reading.partition,
    });
  }
}
