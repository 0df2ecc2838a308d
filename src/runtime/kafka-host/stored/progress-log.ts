import type { PartitionId } from '../../../formats/record.js';
import type { Fetched, KafkaAdmin, TopicPartition } from '../../../kafka/client.js';
import { damagedState } from '../../../state/format.js';
import type { Feed, Subscription } from '../inputs/feed.js';
import {
  decodeRecord,
  manifestKey,
  mergerKey,
  readerKey,
  type Manifest,
  type MergerRecord,
  type ProgressRecord,
  type ReaderRecord,
  type TaskRecord,
} from './records.js';

/** What every task has committed, kept up to date for as long as the feed is polled. */
export class ProgressLog {
  private readonly records = new Map<string, ProgressRecord>();
  private readonly subscription: Subscription;

  private constructor(
    private readonly admin: KafkaAdmin,
    private readonly feed: Feed,
    private readonly partition: TopicPartition,
    private nextOffset: number,
  ) {
    this.subscription = feed.follow(partition, { from: nextOffset }, (fetched) => this.apply(fetched));
  }

  static async open(admin: KafkaAdmin, feed: Feed, topic: string): Promise<ProgressLog> {
    const partition = { topic, partition: 0 };
    const [earliest] = await admin.listOffsets([partition], 'earliest');
    return new ProgressLog(admin, feed, partition, earliest);
  }

  /** Reads all that has been written so far, which also waits for every transaction that wrote here to end. */
  async catchUp(signal: AbortSignal): Promise<void> {
    const [end] = await this.admin.listOffsets([this.partition], 'end');
    await this.feed.pollUntil(() => this.nextOffset >= end, signal);
  }

  get isReachable(): boolean {
    return this.subscription.isReachable();
  }

  get manifest(): Manifest | undefined {
    return this.records.get(manifestKey) as Manifest | undefined;
  }

  reader(id: PartitionId): ReaderRecord | undefined {
    return this.records.get(readerKey(id)) as ReaderRecord | undefined;
  }

  merger(partition: number): MergerRecord {
    const record = this.records.get(mergerKey(partition)) as MergerRecord | undefined;
    if (record === undefined) throw damagedState(`topic ${this.partition.topic} has no record of merger ${partition}`);
    return record;
  }

  tasks(): TaskRecord[] {
    return [...this.records.values()].filter((record) => record.kind !== 'manifest');
  }

  readers(): ReaderRecord[] {
    return this.tasks().filter((record) => record.kind === 'reader');
  }

  mergers(): MergerRecord[] {
    return this.tasks().filter((record) => record.kind === 'merger');
  }

  /** The most bytes that wait in the shuffle for any one merger. */
  shuffleBacklog(): number {
    const tasks = this.tasks();
    const backlogs = this.mergers().map(
      ({ partition, receivedBytes }) =>
        tasks.reduce((sum, { sentBytes }) => sum + (sentBytes[partition] ?? 0), 0) - receivedBytes,
    );
    return Math.max(0, ...backlogs);
  }

  /** Whether the mergers have taken all that was sent to them and written every window that it closed. */
  isDrained(): boolean {
    return this.shuffleBacklog() === 0 && this.mergers().every(({ hasResultsDue }) => !hasResultsDue);
  }

  private apply({ records, nextOffset }: Fetched): void {
    // Between compactions the topic is mostly records that later ones replace, and those are not worth parsing.
    const latest = new Map<string, Buffer>();
    while (records.next()) {
      const { bytes, keyStart, keyEnd, valueStart, valueEnd } = records;
      const key = keyStart < 0 ? '' : bytes.toString('utf8', keyStart, keyEnd);
      latest.set(key, valueStart < 0 ? Buffer.alloc(0) : bytes.subarray(valueStart, valueEnd));
    }
    for (const [key, value] of latest) this.records.set(key, decodeRecord(this.partition.topic, key, value.toString()));
    this.nextOffset = nextOffset;
  }
}
