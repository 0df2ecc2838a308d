import { partitionKey } from '../../../formats/record.js';
import { decisivePeers } from '../../tasks/decisive-peers.js';
import type { Peer } from '../../tasks/task.js';
import { releasesIn } from '../edits/reread-source.js';
import type { Generation } from '../group/admission.js';
import type { Claim } from '../group/takeover.js';
import { isDoneIn } from '../stored/resuming.js';
import { commitTasks } from './commit-tasks.js';
import type { MergerRoom } from './merger-room.js';
import type { MergerSlot } from './merger-slot.js';
import { peerOf, type ReaderSlot } from './reader-slot.js';

/** Idleness and the clock are looked at this often when nothing arrives. */
const tickMs = 500;
/** A longer gap between ticks means that the worker was held up, and that its news of the partitions is old. */
const stallMs = 1500;
/** Of a longer gap, only this much counts as quiet: Kafka may have been away, for the producers too. */
const longestQuietGapMs = 5000;
/** While all readers are at their ends, a round of their ticks is followed by a rest, which keeps a thousand cheap. */
const restMsPerPartition = 2;
const longestRestMs = 2000;
/** Readers pause while a merger has this much to take from the shuffle. */
const backlogLimit = 64 * 2 ** 20;
/** A commit that someone waits for comes after this share of the interval. Any sooner, and commits would be the work. */
const hurriedShare = 0.25;

export interface Tasks {
  /** By partition key. */
  readonly readers: ReadonlyMap<string, ReaderSlot>;
  readonly mergers: ReadonlyMap<number, MergerSlot>;
  readonly room: MergerRoom;
}

/** A worker's loop for one generation: feed the tasks, and commit what they made of it. */
export class TaskLoop {
  /** By the clock, since when there has been work that is not committed. */
  uncommittedSince: number | undefined;
  private readonly readers: readonly ReaderSlot[];
  private readonly mergers: readonly MergerSlot[];
  private lastCommitAt = performance.now();
  private lastTickAt = performance.now();
  private informedFrom = 0;
  private restsUntil = 0;

  constructor(
    private readonly generation: Generation,
    private readonly claim: Claim,
    private readonly tasks: Tasks,
  ) {
    this.readers = [...tasks.readers.values()];
    this.mergers = [...tasks.mergers.values()];
  }

  /** Runs until a bounded run is over, or until the generation's signal ends it. Either way, all is committed. */
  async run(): Promise<'finished' | 'interrupted'> {
    const { feed, signal, pipeline } = this.generation;
    const { allowance } = pipeline;
    this.startReaders();
    for (const merger of this.mergers) merger.start(feed);
    feed.wake();
    while (!signal.aborted && !this.isFinished()) {
      // What one poll gives goes into one commit, on top of what is held already.
      await feed.poll(Math.min(tickMs, this.millisToCommit()), allowance.isReduced ? allowance.bytes / 2 : Infinity);
      for (const { input } of this.readers) await input.pump?.();
      this.tick();
      if (this.millisToCommit() <= 0) await this.commit();
    }
    if (this.isFinished()) return 'finished';
    await this.commit();
    return 'interrupted';
  }

  private startReaders(): void {
    const { pipeline, progress } = this.generation;
    const releaseOf = releasesIn(pipeline.plan, progress);
    for (const reader of this.readers.filter(({ isStarted }) => !isStarted)) {
      const watermark = releaseOf(reader.record.id);
      if (watermark !== undefined) reader.start(watermark);
    }
  }

  private isFinished(): boolean {
    const { pipeline, progress } = this.generation;
    return pipeline.sources.every(({ isBounded }) => isBounded) && this.isInputDone() && progress.isDrained();
  }

  private tick(): void {
    const { readers, mergers } = this;
    const now = performance.now();
    const gap = now - this.lastTickAt;
    this.lastTickAt = now;
    if (gap > stallMs) this.informedFrom = now + tickMs;
    if (gap > longestQuietGapMs) for (const { task } of readers) task.discountQuiet(gap - longestQuietGapMs);
    const hasRead = readers.some(({ hasUncommittedInput }) => hasUncommittedInput);
    if (hasRead || now >= this.restsUntil) this.tickReaders(now);
    if (hasRead || mergers.some((merger) => merger.hasResultsDue || merger.hasUncommittedInput)) {
      this.uncommittedSince ??= this.generation.pipeline.context.now();
    }
  }

  private tickReaders(now: number): void {
    const { pipeline, progress, assignment } = this.generation;
    const everyPeer = assignment.roster.map(
      (id): Peer => this.tasks.readers.get(partitionKey(id))?.peer() ?? peerOf(progress.reader(id) ?? { id }),
    );
    if (pipeline.plan.edit?.rebuild !== undefined) this.startReaders();
    const peers = decisivePeers(everyPeer, pipeline.context.now());
    const isHeldBack = progress.shuffleBacklog() > backlogLimit;
    const isInformed = now >= this.informedFrom;
    for (const reader of this.readers) reader.tick(peers, isHeldBack, isInformed);
    const mayRest = isInformed && !this.readers.some(({ isPaused, input }) => isPaused || input.lag !== 0);
    this.restsUntil = mayRest ? now + Math.min(assignment.roster.length * restMsPerPartition, longestRestMs) : 0;
  }

  private millisToCommit(): number {
    const { commitInterval } = this.generation.pipeline.context.settings;
    return this.lastCommitAt + commitInterval * this.shareOfInterval() - performance.now();
  }

  /** How much of the commit interval may pass before the next commit. */
  private shareOfInterval(): number {
    const { readers, mergers } = this;
    const { engine, outbox, allowance } = this.generation.pipeline;
    let heldBytes = engine.bufferedBytes + outbox.byteLength;
    for (const { task } of readers) heldBytes += task.bufferedBytes;
    const mergedBytes = mergers.reduce((sum, merger) => sum + merger.uncommittedBytes, 0);
    // What a merger has taken goes into its changelog.
    if (allowance.isReduced) heldBytes += mergedBytes;
    if (heldBytes > allowance.bytes || mergedBytes > backlogLimit / 4) return 0;

    const hasRead = readers.some(({ hasUncommittedInput }) => hasUncommittedInput);
    const hasMerged = mergers.some(({ hasUncommittedInput }) => hasUncommittedInput);
    const hasResultsDue = mergers.some((merger) => merger.hasResultsDue);
    if (hasResultsDue && (!hasRead || mergers.some(({ record, isHeld }) => isHeld && record.hasResultsDue))) return 0;
    if (hasRead && readers.every(({ input }) => input.isEnded)) return 0;
    if (hasMerged && this.isInputDone()) return 0;
    const awaitsOthers = hasRead && readers.every(({ isPaused, input }) => isPaused || input.isEnded);
    return hasResultsDue || awaitsOthers ? hurriedShare : 1;
  }

  private isInputDone(): boolean {
    const { progress, assignment } = this.generation;
    return assignment.roster.every((id) => {
      const record = progress.reader(id);
      return record !== undefined && isDoneIn(this.claim.run, record);
    });
  }

  private async commit(): Promise<void> {
    const { engine, context } = this.generation.pipeline;
    await commitTasks(this.generation, { readers: this.readers, mergers: this.mergers }, this.claim.fence);
    for (const count of engine.takeCounts()) context.telemetry(count);
    this.tasks.room.adjust(this.mergers, this.generation.feed);
    this.uncommittedSince = undefined;
    this.lastCommitAt = performance.now();
  }
}
