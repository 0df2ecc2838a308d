/** Reads committed records outside any group, for a command that only looks. */
import type { RecordCursor, RecordView } from '../formats/record.js';
import { TransientError } from '../support/errors.js';
import type { KafkaClient, TopicPartition } from './client.js';

export interface OffsetSpan extends TopicPartition {
  readonly from: number;
  readonly to: number;
}

const pollMs = 200;
const longestOutageMs = 60_000;

/** Reads the spans of different partitions side by side, and those of one in their order. */
export async function readSpans<Span extends OffsetSpan>(
  client: KafkaClient,
  spans: readonly Span[],
  signal: AbortSignal,
  take: (records: RecordCursor, span: Span, nextOffset: number) => Promise<unknown> | void,
): Promise<void> {
  const fetcher = client.createFetcher();
  const queues = new Map<string, Span[]>();
  const keyOf = ({ topic, partition }: TopicPartition): string => `${partition}/${topic}`;
  for (const span of spans.filter(({ from, to }) => from < to)) {
    const queue = queues.get(keyOf(span)) ?? [];
    if (queue.push(span) === 1) fetcher.assign(span, span.from, span.to);
    queues.set(keyOf(span), queue);
  }
  try {
    while (queues.size > 0) {
      signal.throwIfAborted();
      const outage = fetcher.outage();
      if (outage !== undefined && outage.forMs > longestOutageMs) throw new TransientError(outage.cause);
      // Signals and sockets need a turn even while there is always more to read.
      await new Promise(setImmediate);
      for (const fetched of await fetcher.poll(pollMs)) {
        const queue = queues.get(keyOf(fetched));
        if (queue === undefined) continue;
        await take(fetched.records, queue[0], Math.min(fetched.nextOffset, queue[0].to));
        if (fetched.nextOffset < queue[0].to) continue;
        queue.shift();
        if (queue.length > 0) fetcher.assign(queue[0], queue[0].from, queue[0].to);
        else if (queues.delete(keyOf(fetched))) fetcher.unassign(fetched);
      }
    }
  } finally {
    await fetcher.close();
  }
}

/** Visits all that a topic holds now. Gives false if it has lost its first records. One that does not exist is empty. */
export async function readTopic(
  client: KafkaClient,
  topic: string,
  signal: AbortSignal,
  visit: (record: RecordView, partition: number) => void,
): Promise<boolean> {
  const length = (await client.admin.describeTopics([topic])).at(0)?.partitions ?? 0;
  if (length === 0) return true;
  const partitions = Array.from({ length }, (_, partition) => ({ topic, partition }));
  const [starts, ends] = await Promise.all([
    client.admin.listOffsets(partitions, 'earliest'),
    client.admin.listOffsets(partitions, 'stable'),
  ]);
  const spans = partitions.map((partition, index) => ({ ...partition, from: starts[index], to: ends[index] }));
  await readSpans(client, spans, signal, (records, { partition }) => {
    while (records.next()) visit(records, partition);
  });
  return starts.every((start) => start === 0);
}
