/** Computes some windows again in this process, with watermarks that never move, so that no record is late. */
import type { Row } from '../../expressions/value.js';
import { partitionKey, type PartitionId, type RecordCursor } from '../../formats/record.js';
import type { Decoder } from '../../formats/format.js';
import type { KafkaClient } from '../../kafka/client.js';
import type { TelemetryEvent } from '../../observability/telemetry.js';
import type { Tables } from '../../operators/tables/table.js';
import { keyOf } from '../../operators/value-codec.js';
import type { Needs } from '../../plan/edits/recount-reach.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { isStateful } from '../../plan/nodes/query-kinds.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import type { RecountedRow } from '../../sinks/audit.js';
import { blackhole } from '../../sinks/blackhole.js';
import type { OpenSink, RowOrigin } from '../../sinks/sink.js';
import { silentLogger } from '../../support/logger.js';
import { LocalTasks } from '../embedded/local-tasks.js';
import type { RunContext } from '../run-context.js';
import { createEngine } from '../tasks/engine.js';
import type { Engine, ReaderTask } from '../tasks/task.js';

export interface IdentifiedRow extends RecountedRow {
  readonly identity: Row;
}

function recountSource(source: SourcePlan, needs: Needs): SourcePlan {
  // A change may move a row out of the range, so a change stream is followed whole.
  const only = source.changes === undefined ? needs.sources.get(source.name) : undefined;
  const eventTime = source.eventTime && {
    ...source.eventTime,
    maxDelay: Infinity,
    idleAfter: undefined,
    advanceAfter: undefined,
    only,
  };
  return { ...source, eventTime, onError: { action: 'skip' } };
}

/** The queries that are not needed are still evaluated, so that a record which fails in one counts nowhere. */
function recountPlan(plan: Plan, needs: Needs): Plan {
  const isIdle = (query: Plan['queries'][number]): boolean => isStateful(query) && !needs.queries.has(query.name);
  return {
    ...plan,
    partialWindows: 'skip',
    sources: plan.sources.map((source) => recountSource(source, needs)),
    queries: plan.queries.map((query) => (isIdle(query) ? { ...query, rereadAs: 'rehearsal' } : query)),
    sinks: plan.sinks.map((sink) => ({ ...sink, requiredColumns: undefined })),
  };
}

export class Recount {
  /** How many records were bad. */
  rejected = 0;
  /** By query, the rows that stand. */
  readonly rows = new Map<string, Map<string, IdentifiedRow>>();
  private readonly readers = new Map<string, ReaderTask>();
  private engine!: Engine;
  private tasks!: LocalTasks;

  private constructor() {}

  static async start(
    plan: Plan,
    needs: Needs,
    writers: readonly string[],
    partitions: readonly { readonly id: PartitionId; readonly decoder?: Decoder }[],
    { context, client, tables }: { context: RunContext; client?: KafkaClient; tables: Tables },
  ): Promise<Recount> {
    const recount = new Recount();
    for (const name of writers) recount.rows.set(name, new Map());
    const options = { mergers: 1, resumes: true, keepsChangelog: false, kafkaClient: client, tables };
    const openSink = async (): Promise<OpenSink> => recount.capture();
    recount.engine = await createEngine(
      recountPlan(plan, needs),
      { ...context, log: silentLogger },
      { ...options, openSink },
    );
    const team = recount.engine.createReaderTeam();
    for (const { id, decoder } of partitions) {
      const reader = await team.createReader(id, undefined, decoder);
      // This keeps running rows back.
      reader.setReplaying(true);
      recount.readers.set(partitionKey(id), reader);
    }
    const count = (event: TelemetryEvent): void => {
      if (
        event.kind === 'discarded' &&
        plan.sources.some(({ name }) => name === event.component) &&
        !/^(duplicate|tombstone)$/.test(event.reason)
      )
        recount.rejected += event.count;
    };
    recount.tasks = new LocalTasks(
      recount.engine,
      [...recount.readers.values()],
      [recount.engine.createMerger(0)],
      count,
    );
    return recount;
  }

  /** What its windows hold so far. */
  get size(): { keys: number; bytes: number } {
    const stages = this.tasks.mergers[0].status();
    const windows = stages.filter(({ openWindows }) => openWindows > 0);
    return {
      keys: windows.reduce((sum, { keys }) => sum + keys, 0),
      bytes: stages.reduce((sum, { stateBytes }) => sum + stateBytes, 0),
    };
  }

  /** Gives true if it has merged what was read, so that its size has changed. */
  async read(id: PartitionId, records: RecordCursor, mostBufferedBytes: number): Promise<boolean> {
    await this.readers.get(partitionKey(id))?.read(records);
    if (this.tasks.bufferedBytes < mostBufferedBytes) return false;
    await this.tasks.commit();
    return true;
  }

  /** Gives the newest event time that was read. */
  async finish(): Promise<number> {
    for (const reader of this.readers.values()) {
      reader.setReplaying(false);
      reader.finish();
    }
    await this.tasks.commit();
    return [...this.readers.values()].reduce(
      (last, reader) => Math.max(last, reader.state().newestEventTime ?? -Infinity),
      -Infinity,
    );
  }

  close(): Promise<void> {
    return this.engine.close();
  }

  private capture(): OpenSink {
    return {
      ...blackhole,
      writer: (shape) => {
        const { query, columns } = shape;
        const rows = this.rows.get(query);
        if (rows === undefined) return blackhole.writer(shape);
        const keyFor = ({ identity = [], ordinal = 0 }: RowOrigin): string => keyOf([...identity, ordinal]);
        return {
          write(row, origin) {
            const { identity = [], identityFields, ordinal } = origin;
            rows.set(keyFor(origin), {
              query,
              row: row.slice(0, columns.length),
              identity: [...identity],
              identityFields,
              ordinal,
            });
          },
          withdraw: (_row, origin) => void rows.delete(keyFor(origin)),
        };
      },
    };
  }
}
