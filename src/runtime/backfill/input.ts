/** Feeds a recount from topics, files and tables. */
import { sourceConnectors } from '../../consumers/connectors.js';
import type { OpenSource, PartitionStream } from '../../consumers/source.js';
import type { Decoder } from '../../formats/format.js';
import { partitionKey, type PartitionId, type RecordCursor } from '../../formats/record.js';
import type { KafkaClient } from '../../kafka/client.js';
import { readSpans } from '../../kafka/read-topic.js';
import type { Needs } from '../../plan/edits/recount-reach.js';
import type { Plan } from '../../plan/nodes/plan.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { groupBy } from '../../support/group-by.js';
import { PipelineError } from '../../support/errors.js';
import type { RunContext } from '../run-context.js';
import type { InputSpan, TopicSpans } from './topic-spans.js';

/** `share` is how much of the input has been read, where that is known. */
export type RecordTaker = (id: PartitionId, records: RecordCursor, share: number | undefined) => Promise<void>;

export class RecountInput {
  readonly partitions: { readonly id: PartitionId; readonly decoder?: Decoder }[] = [];
  /** Whether every source has an end of its own. */
  isBounded = true;
  private readonly spans: InputSpan[] = [];
  private readonly sources: OpenSource[] = [];
  private readonly streams: { readonly id: PartitionId; readonly stream: PartitionStream }[] = [];

  constructor(
    private readonly context: RunContext,
    private readonly client: KafkaClient | undefined,
  ) {}

  async open(plan: Plan, needs: Needs, topics: ReadonlyMap<string, TopicSpans>): Promise<void> {
    for (const [name, times] of needs.sources) {
      const spans = await topics.get(name)?.spansFor(times);
      if (spans === undefined)
        await this.openStreams(plan.sources.find((source) => source.name === name) as SourcePlan);
      for (const [{ id }] of groupBy(spans ?? [], (span) => partitionKey(span.id)).values())
        this.partitions.push({ id });
      this.spans.push(...(spans ?? []));
    }
  }

  async read(take: RecordTaker): Promise<void> {
    const { signal } = this.context;
    const total = this.spans.reduce((sum, { from, to }) => sum + Math.max(0, to - from), 0);
    const positions = new Map<InputSpan, number>();
    let read = 0;
    // Two sources may read one topic.
    for (const spans of groupBy(this.spans, ({ id }) => id.source).values()) {
      await readSpans(this.client as KafkaClient, spans, signal, (records, span, nextOffset) => {
        read += nextOffset - (positions.get(span) ?? span.from);
        positions.set(span, nextOffset);
        return take(span.id, records, this.streams.length === 0 ? read / total : undefined);
      });
    }
    for (const { id, stream } of this.streams) {
      for (let isDone = false; !isDone;) {
        signal.throwIfAborted();
        const { records, caughtUp, ended } = await stream.poll();
        await take(id, records, undefined);
        isDone = ended || (caughtUp && !this.isBounded);
      }
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.streams.map(({ stream }) => stream.close()));
    await Promise.all(this.sources.map((source) => source.close()));
  }

  private async openStreams(source: SourcePlan): Promise<void> {
    const { settings, log, signal, now } = this.context;
    const { name, traits } = source.connector;
    const open = sourceConnectors.find((each) => each.name === name)?.open;
    const opened =
      traits?.usesLocalFiles || traits?.needsServer
        ? await open?.(source, { registry: settings.registry, log, signal, now })
        : undefined;
    if (opened !== undefined) this.sources.push(opened);
    if (opened === undefined || opened.isPipe)
      throw new PipelineError(`source ${source.name} cannot be read again`, source.place);
    this.isBounded &&= opened.bounded;
    for (const id of opened.partitions) {
      const stream = await opened.read(id, undefined);
      this.streams.push({ id, stream });
      this.partitions.push({ id, decoder: stream.decoder });
    }
  }
}
