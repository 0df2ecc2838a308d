import { isDeepStrictEqual } from 'node:util';
import type { RecordView } from '../../../formats/record.js';
import type { OutgoingBatch, PartitionOffset } from '../../../kafka/client.js';
import type { Edit } from '../../../plan/nodes/edit.js';
import { damagedState } from '../../../state/format.js';
import { TransientError } from '../../../support/errors.js';
import {
  mergerBudget,
  type Checkpoint,
  type MergerTask,
  type ShuffleMessage,
  type StoreWrites,
} from '../../tasks/task.js';
import type { Feed, Subscription } from '../inputs/feed.js';
import type { ChangelogSpan, MergerRecord } from '../stored/records.js';
import type { InternalTopics } from '../stored/topics.js';
import { addSentBytes } from './reader-slot.js';
import { StoreRestore } from './store-restore.js';

export interface MergerFlush {
  readonly messages: readonly ShuffleMessage[];
  readonly entries: readonly Buffer[];
  readonly writes?: StoreWrites;
  readonly isChanged: boolean;
  /** Its next record, once it is known where the transaction's batches went. */
  readonly record: (batches: readonly OutgoingBatch[], batchOffsets: readonly number[]) => MergerRecord;
}

const valueOf = ({ bytes, valueStart, valueEnd }: RecordView): Buffer => bytes.subarray(valueStart, valueEnd);

/** A merger task with the record that it last committed. It outlives a generation if the merger stays here. */
export class MergerSlot {
  /** Whether it waits for room, with an empty task. */
  isShed = false;
  private position: number;
  private receivedBytes: number;
  private subscription: Subscription | undefined;
  /** What the task has yet to take from the changelog. */
  private unrestored: ChangelogSpan;
  private store: StoreRestore;

  constructor(
    public record: MergerRecord,
    public task: MergerTask,
    private readonly topics: InternalTopics,
    /** The earliest offset in its partition of the store's log. */
    private readonly storeStart: number,
  ) {
    this.position = record.position;
    this.receivedBytes = record.receivedBytes;
    this.unrestored = record.changelog;
    this.store = this.storeRestore();
  }

  /** Whether the task holds just what `stored` describes, so that it need not be restored again. */
  isAt(stored: MergerRecord): boolean {
    const progressOf = ({ position, changelog, store, sentBytes }: MergerRecord): unknown => [
      position,
      changelog,
      store,
      sentBytes,
    ];
    return !this.hasUncommittedInput && isDeepStrictEqual(progressOf(stored), progressOf(this.record));
  }

  get isRestored(): boolean {
    return this.unrestored.start >= this.unrestored.end && this.store.isDone;
  }

  /** Once it is restored, describes any keys that are missing. */
  get loss(): string | undefined {
    return this.store.loss;
  }

  get isHeld(): boolean {
    return this.isRestored && !this.isShed;
  }

  get hasResultsDue(): boolean {
    return this.isHeld && this.task.hasResultsDue;
  }

  get hasUncommittedInput(): boolean {
    return this.position !== this.record.position;
  }

  get uncommittedBytes(): number {
    return this.receivedBytes - this.record.receivedBytes;
  }

  /** Starts to read the store's log and then the changelog, from where an interrupted restore left off. */
  restore(feed: Feed, onBytes?: (count: number) => void, onRestored?: () => void): void {
    this.store.follow(feed, this.task, onBytes, () => this.restoreChangelog(feed, onBytes, onRestored));
  }

  private restoreChangelog(feed: Feed, onBytes?: (count: number) => void, onRestored?: () => void): void {
    if (this.isRestored) return onRestored?.();
    const partition = { topic: this.topics.changelog, partition: this.record.partition };
    const { start, end } = this.unrestored;
    this.subscription = feed.follow(partition, { from: start, to: end }, ({ records, nextOffset }) => {
      let { entries } = this.unrestored;
      for (; records.next(); entries--) {
        this.task.restore(valueOf(records));
        onBytes?.(records.valueEnd - records.valueStart);
      }
      this.unrestored = { start: nextOffset, end, entries };
      if (!this.isRestored) return;
      this.close();
      if (entries === 0) return onRestored?.();
      const expected = this.record.changelog.entries;
      throw damagedState(
        `topic ${partition.topic}, partition ${partition.partition} holds ${expected - entries} entries of ${expected}`,
      );
    });
  }

  /** Drops the state, all of which must be committed. */
  shed(emptyTask: MergerTask): void {
    this.close();
    this.isShed = true;
    this.task = emptyTask;
    this.unrestored = this.record.changelog;
    this.store = this.storeRestore();
  }

  /** Restores a merger that was shed while the others run, and then starts it. */
  takeUp(feed: Feed): void {
    this.isShed = false;
    this.restore(feed, undefined, () => this.start(feed));
  }

  start(feed: Feed): void {
    if (this.isShed) return;
    // The next takeover tells whether the keys are lost, or a successor has deleted them.
    if (this.loss !== undefined) throw new TransientError(this.loss);
    const partition = { topic: this.topics.shuffle, partition: this.record.partition };
    const range = { from: this.position, lastRead: this.record.lastRead };
    this.subscription = feed.follow(partition, range, ({ records, nextOffset }) => {
      while (records.next()) {
        this.task.accept(valueOf(records));
        this.receivedBytes += records.valueEnd - records.valueStart;
      }
      this.position = nextOffset;
    });
    this.subscription.setPaused(this.task.hasResultsDue);
  }

  /** `share` is how much of a merger's usual budget it gets. */
  async flush(share: number, edit?: Edit): Promise<MergerFlush> {
    const { task, record, position, receivedBytes } = this;
    if (!this.isHeld) return { messages: [], entries: [], isChanged: false, record: () => record };
    const lastRead = this.subscription?.lastRead;
    const messages = [...task.flush(Math.ceil(share * mergerBudget.rows)), ...(await task.sendWaiting())];
    const writes = task.takeStoreWrites();
    const keys = task.storedKeys;
    const checkpoint = task.checkpoint(share * mergerBudget.snapshotBytes);
    const { hasResultsDue } = task;
    const { entries } = checkpoint;
    const rebuilt = edit?.rebuild !== undefined && task.isRebuilt ? edit.number : record.rebuilt;
    // Taking more while results are left over would pile up closed windows behind a slow sink.
    this.subscription?.setPaused(hasResultsDue);
    const isChanged =
      messages.length + entries.length + writes.count > 0 ||
      this.hasUncommittedInput ||
      hasResultsDue !== record.hasResultsDue ||
      rebuilt !== record.rebuilt;
    return {
      messages,
      entries,
      writes,
      isChanged,
      record: (batches, batchOffsets) => ({
        ...record,
        position,
        lastRead,
        receivedBytes,
        hasResultsDue,
        rebuilt,
        sentBytes: addSentBytes(record.sentBytes, messages),
        ...spansAfter(record, checkpoint, this.spanOf('changelog', entries.length, batches, batchOffsets)),
        ...storeAfter(keys, this.spanOf('store', writes.count, batches, batchOffsets)),
        queries: task.status(),
      }),
    };
  }

  shuffleOffset(): PartitionOffset {
    return { topic: this.topics.shuffle, partition: this.record.partition, offset: this.position };
  }

  close(): void {
    this.subscription?.close();
    this.store.close();
  }

  private storeRestore(): StoreRestore {
    const { partition, store } = this.record;
    return new StoreRestore({ topic: this.topics.store, partition }, this.storeStart, store);
  }

  /** Where a transaction put so many of its records. */
  private spanOf(
    role: keyof InternalTopics,
    length: number,
    batches: readonly OutgoingBatch[],
    batchOffsets: readonly number[],
  ): ChangelogSpan | undefined {
    if (length === 0) return undefined;
    const isOwn = ({ topic, partition }: OutgoingBatch): boolean =>
      topic === this.topics[role] && partition === this.record.partition;
    const last = batches.findLastIndex(isOwn);
    const end = batchOffsets[last] + batches[last].recordCount;
    return { start: batchOffsets[batches.findIndex(isOwn)], end, entries: length };
  }
}

function storeAfter(keys: number, added: ChangelogSpan | undefined): Pick<MergerRecord, 'store'> {
  return added === undefined ? {} : { store: { end: added.end, keys } };
}

function extend(span: ChangelogSpan | undefined, added: ChangelogSpan): ChangelogSpan {
  if (span === undefined || span.entries === 0) return added;
  return { start: span.start, end: added.end, entries: span.entries + added.entries };
}

/** A snapshot takes the place of the entries before it only with its last part, so a crash before that loses nothing. */
function spansAfter(
  before: MergerRecord,
  { snapshot }: Checkpoint,
  added: ChangelogSpan | undefined,
): Pick<MergerRecord, 'changelog' | 'snapshot'> {
  if (added === undefined) return { changelog: before.changelog, snapshot: undefined };
  const parts = snapshot && extend(snapshot.isFirstPart ? undefined : before.snapshot, added);
  if (parts !== undefined && snapshot?.isLastPart) return { changelog: parts, snapshot: undefined };
  return { changelog: extend(before.changelog, added), snapshot: parts };
}

/** The first offsets that a merger still needs, by its committed record. All before them may be deleted. */
export function neededOffsetsOf(record: MergerRecord, topics: InternalTopics): PartitionOffset[] {
  const { partition, position, changelog } = record;
  return [
    { topic: topics.shuffle, partition, offset: position },
    { topic: topics.changelog, partition, offset: changelog.start },
  ];
}
