/** Shows what a pipeline's open windows hold, by restoring a private copy of its mergers and closing everything there. */
import type { Row } from '../../expressions/value.js';
import { partitionKey } from '../../formats/record.js';
import type { KafkaClient } from '../../kafka/client.js';
import { readSpans } from '../../kafka/read-topic.js';
import { keyOf } from '../../operators/value-codec.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { isMerging, isSettling } from '../../plan/nodes/query-kinds.js';
import type { QueryPlan } from '../../plan/nodes/query-plan.js';
import { blackhole } from '../../sinks/blackhole.js';
import type { OpenSink, RowOrigin } from '../../sinks/sink.js';
import { TransientError } from '../../support/errors.js';
import { silentLogger } from '../../support/logger.js';
import { LocalTasks } from '../embedded/local-tasks.js';
import type { RunContext } from '../run-context.js';
import { ShuffleSender } from '../shuffle/shuffle.js';
import { createEngine } from '../tasks/engine.js';
import { MergerSlot } from './commit/merger-slot.js';
import { Feed } from './inputs/feed.js';
import type { ProgressLog } from './stored/progress-log.js';
import { internalTopicsOf } from './stored/topics.js';

export interface OpenWindowsRequest {
  /** Fitted to the stored state. */
  readonly plan: Plan;
  readonly queries: readonly QueryPlan[];
  readonly progress: ProgressLog;
  /** For each merger, the end of its shuffle from before `progress` was read. So no later work of a merger counts twice. */
  readonly shuffleEnds: readonly number[];
  readonly isWanted: (query: string, row: Row) => boolean;
}

const sinkName = 'daymark inspect';

export function inspectableQueriesOf({ queries }: Plan): QueryPlan[] {
  return queries.filter((query) => isMerging(query) && !isSettling(query));
}

function inspectedPlan({ plan, queries }: OpenWindowsRequest): Plan {
  const sink = {
    name: sinkName,
    place: { file: plan.file },
    connector: { name: 'blackhole', options: {} },
    timeZone: plan.timeZone,
  };
  return {
    ...plan,
    queries: plan.queries.map((query) =>
      queries.includes(query) ? { ...query, into: [...query.into, sinkName] } : query,
    ),
    sinks: [...plan.sinks.map((each) => ({ ...each, requiredColumns: undefined })), sink],
  };
}

/** By query. A roll-up has what its open inputs hold too. */
export async function readOpenWindows(
  request: OpenWindowsRequest,
  context: RunContext,
  client: KafkaClient,
): Promise<Map<string, Row[]>> {
  const { progress, shuffleEnds, isWanted } = request;
  const plan = inspectedPlan(request);
  const found = new Map(request.queries.map(({ name }) => [name, new Map<string, Row>()]));
  const keyFor = ({ identity = [] }: RowOrigin): string => keyOf(identity);
  const capture: OpenSink = {
    ...blackhole,
    writer: ({ query, columns }) => ({
      write(row, origin) {
        if (isWanted(query, row)) found.get(query)?.set(keyFor(origin), row.slice(0, columns.length));
        else found.get(query)?.delete(keyFor(origin));
      },
      withdraw: (_row, origin) => void found.get(query)?.delete(keyFor(origin)),
    }),
  };
  const records = progress.mergers().toSorted((left, right) => left.partition - right.partition);
  const engine = await createEngine(
    plan,
    { ...context, log: silentLogger },
    {
      mergers: records.length,
      resumes: true,
      kafkaClient: client,
      openSink: async ({ name }) => (name === sinkName ? capture : blackhole),
    },
  );
  const topics = internalTopicsOf(plan.name);
  const feed = new Feed(client);
  try {
    const slots: MergerSlot[] = [];
    for (const record of records) {
      const { partition, store } = record;
      const [start] =
        store === undefined ? [0] : await client.admin.listOffsets([{ topic: topics.store, partition }], 'earliest');
      slots.push(new MergerSlot(record, engine.createMerger(partition), topics, start));
    }
    for (const slot of slots) slot.restore(feed);
    await feed.pollUntil(() => slots.every(({ isRestored }) => isRestored), context.signal);
    // Compaction takes a key's old value away once the running pipeline has written a newer one.
    const loss = slots.find((slot) => slot.loss !== undefined)?.loss;
    if (loss !== undefined) throw new TransientError(loss);
    const mergers = slots.map(({ task }) => task);
    const unmerged = records.map(({ partition, position }) => ({
      topic: topics.shuffle,
      partition,
      from: position,
      to: shuffleEnds[partition],
    }));
    await readSpans(client, unmerged, context.signal, (messages, { partition }) => {
      while (messages.next())
        mergers[partition].accept(messages.bytes.subarray(messages.valueStart, messages.valueEnd));
    });
    for (const { id } of progress.readers()) {
      const sender = new ShuffleSender(partitionKey(id), plan, new Map(), mergers.length);
      sender.announce([id]);
      for (const { merger, bytes } of sender.flush({ event: Infinity, processing: Infinity }, new Map()))
        mergers[merger].accept(bytes);
    }
    for (const merger of mergers) merger.rewriteGroups();
    await new LocalTasks(engine, [], mergers, () => undefined).commit();
    return new Map([...found].map(([query, rows]) => [query, [...rows.values()]]));
  } finally {
    await Promise.all([feed.close(), engine.close()]);
  }
}
