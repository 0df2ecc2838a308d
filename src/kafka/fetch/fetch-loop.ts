import { FatalError, TransientError } from '../../support/errors.js';
import { groupBy } from '../../support/group-by.js';
import type { Logger } from '../../support/logger.js';
import { doubling } from '../../support/retry.js';
import { Allowance } from '../allowance.js';
import type { BufferPool } from '../buffer-pool.js';
import { OffsetOutOfRangeError } from '../client.js';
import type { Cluster } from '../cluster.js';
import { errorCodes, failureOf, MissingTopicError } from '../failures.js';
import type { Links } from '../network/link.js';
import { fetchRequest, type PartitionAnswer } from '../protocol/fetch.js';
import { keyOf } from '../protocol/wire.js';
import { leastBytesPerPartition, type FetchState } from './fetch-state.js';

/** What one round of fetches asks for, over all brokers. */
const roundBytes = 8 * 1024 * 1024;
const leastBytesPerBroker = 1024 * 1024;
/** A slow link or a quota shrinks a broker's fetches to what arrives in this time, so that every partition has turns. */
const fetchTargetMs = 1500;
const smallestFetchBytes = 32 * 1024;
const longWaitMs = 2000;
const shortWaitMs = 50;
/** At the end of the log, fetching again at once would cost a request for every few records. */
const caughtUpPauseMs = 10;
const backOff = doubling(25, 1000);
/** A moved leader is found again within this many tries, and is not worth a warning. */
const quietSetbacks = 3;
const missingTopicPatienceMs = 5000;

/**
 * A fetch that waits for records blocks its connection. So each broker has a second link, with short waits, for
 * partitions that are assigned or resumed meanwhile. They join the main link when both are free.
 */
interface BrokerState {
  main: 'free' | 'waiting' | 'busy';
  isSideBusy: boolean;
  pausedUntil: number;
  readonly allowance: Allowance;
}

function newBrokerState(): BrokerState {
  const allowance = new Allowance(smallestFetchBytes, roundBytes, fetchTargetMs);
  return { main: 'free', isSideBusy: false, pausedUntil: 0, allowance };
}

export interface FetchLoopContext {
  readonly cluster: Cluster;
  readonly log: Logger;
  readonly pool: BufferPool;
  readonly states: ReadonlyMap<string, FetchState>;
  /** Whether so much waits for the caller that nothing more should be fetched. */
  readonly isFull: () => boolean;
  /** Called when partitions may have an arrival, which then lies in `frame`, or a failure. */
  readonly onNews: (frame?: ArrayBufferLike) => void;
}

/** Keeps a fetch under way for every partition that wants one, and waits out lost brokers and moved leaders. */
export class FetchLoop {
  private readonly mainLinks: Links;
  private readonly sideLinks: Links;
  private readonly brokers = new Map<string, BrokerState>();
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
    const { states } = this.context;
    const now = performance.now();
    const wanting = [...states.values()].filter(({ wantsFetch }) => wantsFetch);
    let nextAt = wanting.reduce((first, { retryAt }) => (retryAt > now ? Math.min(first, retryAt) : first), Infinity);
    const due = wanting.filter(({ retryAt }) => retryAt <= now);
    for (const [leader, share] of groupBy(due, (state) => this.brokerOf(state))) {
      if (leader === undefined) {
        if (!this.isLookingUp) void this.lookUp(share);
        continue;
      }
      const broker = this.brokers.get(leader) ?? newBrokerState();
      this.brokers.set(leader, broker);
      if (broker.isSideBusy || broker.main === 'busy') continue;
      if (broker.pausedUntil > now) nextAt = Math.min(nextAt, broker.pausedUntil);
      else void this.fetchOnFreeLink(leader, broker, share);
    }
    clearTimeout(this.timer);
    if (nextAt < Infinity) this.timer = setTimeout(() => this.nudge(), Math.ceil(nextAt - now));
  }

  /** The follower that the leader has named, or else the leader. */
  private brokerOf(state: FetchState): string | undefined {
    const { cluster } = this.context;
    const { replica } = state;
    if (replica.node !== undefined && cluster.knownBroker(replica.node) === undefined) replica.distrust();
    return replica.node === undefined ? cluster.knownLeader(state) : cluster.knownBroker(replica.node);
  }

  private async fetchOnFreeLink(leader: string, broker: BrokerState, share: FetchState[]): Promise<void> {
    const isMain = broker.main === 'free';
    const isUrgent = share.some((state) => state.hasBacklog || !state.hasLastFetchSucceeded);
    if (isMain) broker.main = isUrgent ? 'busy' : 'waiting';
    else broker.isSideBusy = true;
    const startedAt = performance.now();
    const waitMs = isMain ? longWaitMs : shortWaitMs;
    await this.fetch(isMain ? this.mainLinks : this.sideLinks, leader, share, isUrgent ? 0 : waitMs, broker);
    if (isMain) broker.main = 'free';
    else broker.isSideBusy = false;
    const isCatchingUp = share.some(({ hasBacklog, servedAt }) => hasBacklog && servedAt >= startedAt);
    broker.pausedUntil = isCatchingUp ? 0 : startedAt + caughtUpPauseMs;
    this.nudge();
  }

  private async fetch(
    links: Links,
    leader: string,
    share: FetchState[],
    waitMs: number,
    { allowance }: BrokerState,
  ): Promise<void> {
    const { cluster, onNews } = this.context;
    const evenShare = Math.max(leastBytesPerBroker, Math.floor(roundBytes / this.brokers.size));
    const brokerBytes = Math.min(evenShare, allowance.bytes);
    const behind = share.filter(({ hasBacklog, hasBeenAnswered }) => hasBacklog || !hasBeenAnswered).length;
    const partitionBytes = Math.max(leastBytesPerPartition, Math.floor(brokerBytes / Math.max(1, behind)));
    const wanted = share
      .sort((left, right) => left.servedAt - right.servedAt)
      .map((state) => ({
        topic: state.topic,
        partition: state.partition,
        topicId: state.topicId ?? cluster.knownTopic(state.topic)?.id,
        offset: state.fetchOffset,
        maxBytes: state.bytesToAsk(partitionBytes),
      }));
    for (const state of share) state.isBeingFetched = true;
    const rack = share.every(({ replica }) => replica.isWelcome) ? cluster.rack : undefined;
    let frame: ArrayBufferLike | undefined;
    const startedAt = performance.now();
    try {
      // The margin is for the rounding to whole batches.
      const answer = await links.to(leader).send(fetchRequest(wanted, Math.floor(brokerBytes * 1.5), waitMs, rack));
      if (answer.errorCode !== 0) throw failureOf(answer.errorCode, { action: `fetch from ${leader}` });
      frame = answer.frame;
      if (answer.throttleMs > 0 && answer.partitions.length === 0) {
        // A broker that holds a client to a quota answers for nothing. The link waits for as long as it asks.
        allowance.reduceTo(brokerBytes / 2);
        for (const state of share) state.noteThrottle();
      } else {
        allowance.note(answer.size, performance.now() - startedAt - waitMs);
        const answers = new Map(answer.partitions.map((partition) => [keyOf(partition), partition]));
        share.forEach((state, index) => this.settle(state, answers.get(keyOf(state)), wanted[index].topicId));
      }
    } catch (error) {
      for (const state of share) this.setBack(state, error as Error);
    }
    for (const state of share) state.isBeingFetched = false;
    onNews(frame);
  }

  private settle(state: FetchState, answer: PartitionAnswer | undefined, topicId: string | undefined): void {
    const { topic, partition, fetchOffset: offset } = state;
    if (answer === undefined) return this.setBack(state, new TransientError(`the broker left out topic ${topic}`));
    const isFromFollower = state.replica.node !== undefined;
    if (answer.errorCode === 0) {
      if (isFromFollower) state.acceptFromFollower(answer);
      else state.accept(answer);
      if (answer.preferredReplica >= 0) state.replica.follow(answer.preferredReplica, offset);
    } else if (isFromFollower || answer.errorCode !== errorCodes.offsetOutOfRange) {
      return this.setBack(state, failureOf(answer.errorCode, { action: `read topic ${topic}`, right: 'Read' }));
    } else if (state.isAtStop) state.accept({ ...answer, stableOffset: offset, highWatermark: offset });
    else return this.setBack(state, new OffsetOutOfRangeError({ topic, partition, offset }));

    state.topicId = topicId;
    state.setbacks = 0;
    state.outage = undefined;
    state.missingSince = undefined;
    if (
      this.isOutageLogged &&
      [...this.context.states.values()].every(({ setbacks, isPaused }) => setbacks === 0 || isPaused)
    ) {
      this.isOutageLogged = false;
      this.context.log.info('reading from Kafka again');
    }
  }

  private async lookUp(lost: readonly FetchState[]): Promise<void> {
    const { cluster, onNews } = this.context;
    this.isLookingUp = true;
    try {
      await cluster.describe([...new Set(lost.map(({ topic }) => topic))]);
      const faults = lost.map((state) => this.faultAfterLookUp(state));
      faults.forEach((fault, index) => fault && this.setBack(lost[index], fault));
    } catch (error) {
      for (const state of lost) this.setBack(state, error as Error);
    }
    this.isLookingUp = false;
    onNews();
    this.nudge();
  }

  private faultAfterLookUp(state: FetchState): Error | undefined {
    const { cluster } = this.context;
    const { id } = cluster.knownTopic(state.topic) ?? {};
    if (id !== undefined && state.topicId !== undefined && id !== state.topicId) {
      return new FatalError(
        `the topic "${state.topic}" was deleted and made again while it was being read, so the position in it means nothing; start over with daymark reset`,
      );
    }
    const absence = cluster.knownLeader(state) === undefined ? cluster.absenceOf(state) : undefined;
    if (!(absence instanceof MissingTopicError)) {
      state.missingSince = undefined;
      return absence;
    }
    state.missingSince ??= performance.now();
    return performance.now() - state.missingSince > missingTopicPatienceMs ? absence.asFatal() : absence;
  }

  private setBack(state: FetchState, error: Error): void {
    state.hasLastFetchSucceeded = false;
    // Only the leader's word counts, above all on which offsets exist.
    if (state.replica.node !== undefined) return state.replica.distrust();
    if (!(error instanceof TransientError)) {
      state.failure = error;
      return;
    }
    this.context.cluster.forget([state.topic]);
    state.outage = { cause: error.message, since: state.outage?.since ?? performance.now() };
    state.retryAt = performance.now() + backOff(state.setbacks);
    if (++state.setbacks <= quietSetbacks || this.isOutageLogged || this.isClosed) return;
    this.isOutageLogged = true;
    this.context.log.warn(`waiting for Kafka: ${error.message}`, {
      topic: state.topic,
      partition: state.partition,
    });
  }
}
