/** Which offsets of a topic hold the events of a range of time, those that came late included. */
import { kafkaPartitionsOf, topicPartitionOf } from '../../consumers/kafka.js';
import { partitionKey, type PartitionId } from '../../formats/record.js';
import type { KafkaClient } from '../../kafka/client.js';
import { readTopic, type OffsetSpan } from '../../kafka/read-topic.js';
import type { TimeRange } from '../../plan/edits/recount-reach.js';
import { sourcesOf } from '../../plan/graph.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { judgesLateness } from '../../plan/nodes/query-kinds.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { explanationIn } from '../../sinks/kafka/set-aside.js';
import { latenessOf } from '../../state/edits/reach.js';
import { outputTopicsOf } from '../kafka-host/inputs/sources.js';
import type { ProgressLog } from '../kafka-host/stored/progress-log.js';
import type { TimeProbe } from '../reread/time-probe.js';
import { reachOf, type TopicReach } from '../reread/topic-reach.js';
import type { RunContext } from '../run-context.js';

export interface InputSpan extends OffsetSpan {
  readonly id: PartitionId;
}

/** Between offsets that are closer, reading on is cheaper than another fetch. */
const shortestSkip = 5000;

function spansAround(offsets: readonly number[]): { from: number; to: number }[] {
  const spans: { from: number; to: number }[] = [];
  for (const offset of offsets) {
    const last = spans.at(-1);
    if (last !== undefined && offset - last.to < shortestSkip) last.to = offset + 1;
    else spans.push({ from: offset, to: offset + 1 });
  }
  return spans;
}

export class TopicSpans {
  private partitions: Promise<{ id: PartitionId; to: number; origin?: number }[]> | undefined;
  private lastReach: { readonly time: number; readonly reaches: TopicReach[] } | undefined;
  private strays: Promise<Map<string, number[]> | undefined> | undefined;

  constructor(
    private readonly plan: Plan,
    private readonly source: SourcePlan,
    private readonly setting: { context: RunContext; client: KafkaClient; progress: ProgressLog; probe: TimeProbe },
    private readonly readsAll: boolean,
  ) {}

  async reachFrom(time: number): Promise<TopicReach[]> {
    if (this.lastReach?.time === time) return this.lastReach.reaches;
    const { context, client, probe } = this.setting;
    const partitions = await (this.partitions ??= this.findPartitions());
    const reaches = await reachOf(this.source, partitions, time, { admin: client.admin, probe, now: context.now() });
    this.lastReach = { time, reaches };
    return reaches;
  }

  /**
   * Past a record that moved the watermark beyond the range, any other of the range was late. Those are found through
   * the topics that they were set aside in, and among the records that the pipeline has yet to read.
   */
  async spansFor(times: TimeRange): Promise<InputSpan[]> {
    const { plan, source, readsAll } = this;
    const { probe, progress } = this.setting;
    const strays = readsAll || times.to === Infinity ? undefined : await (this.strays ??= this.findStrays());
    const slack = (source.eventTime?.maxDelay ?? 0) + Math.max(...plan.queries.map(latenessOf));
    const spans: InputSpan[] = [];
    for (const reach of await this.reachFrom(readsAll ? -Infinity : times.from)) {
      const { id, from, to } = reach;
      const end = strays === undefined ? to : await probe.endAfter(reach, times.to + slack);
      const unread = Math.min(to, Math.max(end, (progress.reader(id)?.position as number | undefined) ?? 0));
      const late = (strays?.get(partitionKey(id)) ?? []).filter((offset) => offset >= end && offset < unread);
      for (const span of [{ from, to: end }, ...spansAround(late), { from: unread, to }])
        spans.push({ ...topicPartitionOf(id), id, ...span });
    }
    return spans;
  }

  private async findPartitions(): Promise<{ id: PartitionId; to: number; origin?: number }[]> {
    const { client, progress } = this.setting;
    const { startAt, stopAt } = this.source.connector.options;
    const ids = await kafkaPartitionsOf(this.source, client.admin, outputTopicsOf(this.plan));
    const ends = await client.admin.listOffsets(ids.map(topicPartitionOf), 'stable');
    return ids.map((id, index) => {
      const record = progress.reader(id);
      // Such a run has given the totals of the topic as it was then.
      const to = stopAt === 'latest' && record?.state?.finished ? (record.position as number) : ends[index];
      return { id, to, origin: startAt === 'latest' ? record?.start?.historyEnd : undefined };
    });
  }

  /** By partition, the sorted offsets of the records that were set aside. Undefined if there may be others. */
  private async findStrays(): Promise<Map<string, number[]> | undefined> {
    const { plan, source } = this;
    const judges = plan.queries.filter(judgesLateness).filter((query) => sourcesOf(plan, query).includes(source));
    const names = [
      source.onError.action === 'reject' ? source.onError.sink : undefined,
      ...judges.map(({ lateInto }) => lateInto),
    ];
    const sinks = [...new Set(names.slice(source.onError.action === 'fail' ? 1 : 0))].map((name) =>
      plan.sinks.find((sink) => sink.name === name),
    );
    const offsets = new Map<string, number[]>();
    for (const sink of sinks) {
      if (!sink?.connector.traits?.usesTopics) return undefined;
      const isWhole = await readTopic(
        this.setting.client,
        sink.connector.options.topic as string,
        this.setting.context.signal,
        (record) => {
          const { topic, partition, offset } = explanationIn(record);
          if (topic === undefined) return;
          const key = partitionKey({ source: source.name, kind: 'topic', name: topic, partition: Number(partition) });
          if (!offsets.has(key)) offsets.set(key, []);
          offsets.get(key)?.push(Number(offset));
        },
      );
      if (!isWhole) return undefined;
    }
    for (const list of offsets.values()) list.sort((a, b) => a - b);
    return offsets;
  }
}
