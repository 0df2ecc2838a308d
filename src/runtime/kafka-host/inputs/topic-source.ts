import { kafkaPartitionsOf, startOffsetsOf, stopOffsetsOf } from '../../../consumers/kafka.js';
import type { PartitionId } from '../../../formats/record.js';
import type { KafkaAdmin, TopicPartition } from '../../../kafka/client.js';
import type { SourcePlan } from '../../../plan/source-plan.js';
import type { ReaderTask } from '../../tasks/task.js';
import type { Feed, Subscription } from '../feed.js';
import type { ReaderRecord, Stop } from '../stored/records.js';
import { isInternalTopic, topicIdsOf } from '../stored/topics.js';
import { topicPartitionOf, type Input, type Origin, type Source } from './input.js';

class TopicInput implements Input {
  private subscription: Subscription | undefined;
  private highWatermark: number | undefined;

  constructor(
    private readonly feed: Feed,
    private readonly partition: TopicPartition,
    public position: number,
    private readonly stopOffset: number | undefined,
  ) {}

  get isEnded(): boolean {
    return this.stopOffset !== undefined && this.position >= this.stopOffset;
  }

  get isCaughtUp(): boolean {
    return this.lag === 0 && (this.isEnded || this.subscription?.isReachable() === true);
  }

  get lag(): number | undefined {
    return this.highWatermark === undefined ? undefined : Math.max(0, this.highWatermark - this.position);
  }

  start(task: ReaderTask): void {
    if (this.isEnded) return;
    const range = { from: this.position, to: this.stopOffset };
    this.subscription = this.feed.follow(this.partition, range, async ({ records, nextOffset, highWatermark }) => {
      await task.read(records);
      this.position = Math.min(nextOffset, this.stopOffset ?? Infinity);
      this.noteEnd(highWatermark);
      if (this.isEnded) this.subscription?.close();
    });
  }

  noteEnd(offset: number): void {
    this.highWatermark = Math.max(offset, this.highWatermark ?? 0);
  }

  setPaused(paused: boolean): void {
    this.subscription?.setPaused(paused);
  }

  async close(): Promise<void> {
    this.subscription?.close();
  }
}

export class TopicSource implements Source {
  readonly name: string;
  readonly isBounded: boolean;
  private readonly stopAt: string | undefined;

  constructor(
    private readonly plan: SourcePlan,
    readonly feedsWindows: boolean,
    private readonly admin: KafkaAdmin,
    private readonly outputTopics: readonly string[],
  ) {
    this.name = plan.name;
    this.stopAt = plan.connector.options.stopAt as string | undefined;
    this.isBounded = this.stopAt !== undefined;
  }

  async discover(): Promise<PartitionId[]> {
    const partitions = await kafkaPartitionsOf(this.plan, this.admin, this.outputTopics);
    const isPattern = this.plan.connector.options.topicPattern !== undefined;
    return isPattern ? partitions.filter(({ name }) => !isInternalTopic(name)) : partitions;
  }

  async originsOf(partitions: readonly PartitionId[], areFirst: boolean): Promise<Origin[]> {
    const ids = await topicIdsOf(
      this.admin,
      partitions.map(({ name }) => name),
    );
    const offsets = await (areFirst
      ? startOffsetsOf(this.plan, partitions, this.admin)
      : this.admin.listOffsets(partitions.map(topicPartitionOf), 'earliest'));
    return partitions.map(({ name }, index) => ({ position: offsets[index], topicId: ids.get(name) }));
  }

  async stopsOf(records: readonly ReaderRecord[], run: number, now: number): Promise<(Stop | undefined)[]> {
    const offsets = await this.stopOffsetsOf(records);
    return records.map(({ stop }, index) => {
      if (offsets === undefined) return undefined;
      if (stop?.run === run && stop.at === this.stopAt) return stop;
      const offset = offsets[index];
      return { run, at: this.stopAt, offset, foundAt: stop?.offset === offset ? stop.foundAt : now, reached: false };
    });
  }

  async hasInputAfter(readers: readonly Pick<ReaderRecord, 'id' | 'position'>[]): Promise<boolean> {
    const offsets = (await this.stopOffsetsOf(readers)) ?? [];
    return offsets.some((offset, index) => offset > (readers[index].position as number));
  }

  async open({ id, position, stop }: ReaderRecord, feed: Feed): Promise<Input> {
    return new TopicInput(feed, topicPartitionOf(id), position as number, stop?.offset);
  }

  async close(): Promise<void> {}

  private stopOffsetsOf(readers: readonly Pick<ReaderRecord, 'id'>[]): Promise<number[] | undefined> {
    return stopOffsetsOf(
      this.plan,
      readers.map(({ id }) => id),
      this.admin,
    );
  }
}
