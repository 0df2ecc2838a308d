import type { RecordView } from '../../../formats/record.js';
import type { TopicPartition } from '../../../kafka/client.js';
import { FatalError } from '../../../support/errors.js';
import type { MergerTask, StoreWrite } from '../../tasks/task.js';
import type { Feed, Subscription } from '../inputs/feed.js';
import type { StoreSpan } from '../stored/records.js';

function writeOf({ bytes, keyStart, keyEnd, valueStart, valueEnd }: RecordView): StoreWrite {
  const key = bytes.subarray(Math.max(keyStart, 0), Math.max(keyEnd, 0));
  return { key, value: valueStart < 0 ? null : bytes.subarray(valueStart, valueEnd) };
}

/** Gives a new task the keys in its partition of the store's log. It can be interrupted, and goes on where it was. */
export class StoreRestore {
  /** Once it is done, describes any keys that the log has lost. */
  loss: string | undefined;
  private subscription: Subscription | undefined;

  /** `position` is the partition's earliest offset, since compaction has no other start. */
  constructor(
    private readonly partition: TopicPartition,
    private position: number,
    private readonly span: StoreSpan = { end: 0, keys: 0 },
  ) {
    if (this.isDone) this.check(0);
  }

  get isDone(): boolean {
    return this.position >= this.span.end;
  }

  follow(feed: Feed, task: MergerTask, onBytes: ((count: number) => void) | undefined, onDone: () => void): void {
    if (this.isDone) return onDone();
    const range = { from: this.position, to: this.span.end };
    this.subscription = feed.follow(this.partition, range, ({ records, nextOffset }) => {
      while (records.next()) {
        const write = writeOf(records);
        task.restoreKey(write);
        onBytes?.(write.key.length + (write.value?.length ?? 0));
      }
      this.position = nextOffset;
      if (!this.isDone) return;
      this.close();
      this.check(task.storedKeys);
      if (task.keepsLedger) this.refuseSurplus(task.storedKeys);
      onDone();
    });
  }

  close(): void {
    this.subscription?.close();
  }

  /** There may be more than were stored, if a deletion was cleaned away meanwhile. Duplicates' keys are soon forgotten again. */
  private check(keys: number): void {
    const { topic, partition } = this.partition;
    if (keys < this.span.keys)
      this.loss = `topic ${topic}, partition ${partition} holds ${keys} keys of ${this.span.keys}`;
  }

  /** A row that came back would be taken out of its totals a second time. */
  private refuseSurplus(keys: number): void {
    const { topic, partition } = this.partition;
    if (keys <= this.span.keys) return;
    throw new FatalError(
      `topic ${topic}, partition ${partition} gave ${keys} keys where ${this.span.keys} were stored, as when deletions are cleaned away during a restore. Nothing is lost: start again, and raise the topic's delete.retention.ms if this repeats`,
    );
  }
}
