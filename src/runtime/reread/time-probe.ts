/**
 * Finds event times in a topic by reading a few records here and there. Kafka's own timestamps cannot be used, since
 * they say when a record was written.
 */
import { topicPartitionOf } from '../../consumers/kafka.js';
import type { PartitionId } from '../../formats/record.js';
import type { KafkaClient } from '../../kafka/client.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { blackholeSink } from '../../sinks/blackhole.js';
import { silentLogger } from '../../support/logger.js';
import { oncePer } from '../../support/once-per.js';
import { Feed } from '../kafka-host/inputs/feed.js';
import type { RunContext } from '../run-context.js';
import { createEngine } from '../tasks/engine.js';
import type { Engine } from '../tasks/task.js';

export interface Span {
  readonly from: number;
  readonly to: number;
}

/** A partition, and the offsets to search. */
export interface PartitionSpan extends Span {
  readonly id: PartitionId;
}

const recordsPerProbe = 200;
const probesPerRound = 16;
/** A search ends once its doubt is this few records, or this share of what is read anyway. */
const closeEnough = { records: 2 * probesPerRound * recordsPerProbe, share: 0.01 };

export class TimeProbe {
  private readonly readerOf = oncePer((id: PartitionId) => this.engine.createReaderTeam().createReader(id, undefined));

  private constructor(
    private readonly engine: Engine,
    private readonly feed: Feed,
    private readonly signal: AbortSignal,
  ) {}

  static async open(plan: Plan, context: RunContext, client: KafkaClient): Promise<TimeProbe> {
    const needsTables = plan.sources.some(({ timeZone }) => 'lookups' in timeZone);
    const sources = { ...plan, edit: undefined, tables: needsTables ? plan.tables : [], queries: [], sinks: [] };
    const options = { mergers: 1, resumes: true, kafkaClient: client, openSink: blackholeSink.open };
    const engine = await createEngine(sources, { ...context, log: silentLogger }, options);
    return new TimeProbe(engine, new Feed(client), context.signal);
  }

  /** The event times of the first good records in the span. With `most`, it gives up after so many records. */
  async timesIn({ id, from, to }: PartitionSpan, most = Infinity): Promise<number[]> {
    const reader = await this.readerOf(id);
    let times: number[] = [];
    const end = Math.min(to, from + most);
    for (let next = from; times.length === 0 && next < end;) {
      const range = { from: next, to: Math.min(end, next + recordsPerProbe + (next - from)) };
      const subscription = this.feed.follow(topicPartitionOf(id), range, async ({ records, nextOffset }) => {
        times = times.concat(await reader.timesOf(records));
        next = nextOffset;
      });
      await this.feed.pollUntil(() => next >= range.to, this.signal).finally(() => subscription.close());
    }
    return times;
  }

  /**
   * An offset before which every record is earlier than `time`, as far as their disorder is within `slack`. It keeps a
   * probe's distance from the first that is not, and never starts within a run of records that are out of order.
   */
  async startBefore(span: PartitionSpan, time: number, slack: number): Promise<number> {
    let { from, to } = span;
    while (time > -Infinity && to - from > Math.max(closeEnough.records, closeEnough.share * (span.to - from))) {
      const inOrder = [from];
      let [newest, end] = [-Infinity, to];
      for (const offset of probesIn(from, to)) {
        const latest = Math.max(...(await this.timesIn({ ...span, from: offset }, recordsPerProbe)));
        if (latest + slack >= time) end = offset;
        if (end === offset) break;
        if (latest > -Infinity && latest >= newest - slack) inOrder.push(offset);
        newest = Math.max(newest, latest);
      }
      const start = inOrder.at(-2) ?? from;
      if (2 * (end - start) > to - from) return start;
      [from, to] = [start, end];
    }
    return from;
  }

  /** An offset before which some record is at or after `time`, or else the span's end. */
  async endAfter(span: PartitionSpan, time: number): Promise<number> {
    let { from, to } = span;
    let end = to;
    while (to - from > Math.max(closeEnough.records, closeEnough.share * (from - span.from))) {
      const middle = Math.floor((from + to) / 2);
      const times = await this.timesIn({ ...span, from: middle }, recordsPerProbe);
      if (times.some((each) => each >= time)) [to, end] = [middle, middle + recordsPerProbe];
      else from = middle;
    }
    return end;
  }

  async close(): Promise<void> {
    await Promise.all([this.feed.close(), this.engine.close()]);
  }
}

function probesIn(from: number, to: number): number[] {
  return Array.from(
    { length: probesPerRound },
    (_, index) => from + Math.floor(((to - from) * index) / probesPerRound),
  );
}
