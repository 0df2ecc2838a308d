import { isDeepStrictEqual } from 'node:util';
import type { Row, Value } from '../../expressions/value.js';
import { partitionKey } from '../../formats/record.js';
import type { MysqlClient } from '../../mysql/client.js';
import type { MysqlSession } from '../../mysql/session.js';
import { findNamed } from '../../mysql/table.js';
import type { RowShape } from '../../plan/nodes/sink-plan.js';
import { FatalError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { setAsideRow } from '../set-aside-row.js';
import type { Fence, OpenSink, RefusedRow, RowOrigin, RowWriter, SetAsideRecord } from '../sink.js';
import { sendBatches, type Batch, type Change, type RowKey } from './batches.js';
import { claimTasks, ensureTasksTable, holdTasks } from './fencing.js';
import { hasHeldBack } from './final-rows.js';
import { hasHash, type Layout } from './layout.js';
import type { MysqlSinkOptions } from './options.js';
import { keyOfSetAside, positionKeys } from './row-key.js';
import { deleteStatement, upsertStatement } from './statements.js';

export interface Target {
  readonly sink: string;
  readonly pipeline: string;
  readonly options: MysqlSinkOptions;
  readonly layouts: readonly Layout[];
  /** By query, what goes into its `daymark_key` beside the row's own values. */
  readonly scopes: ReadonlyMap<string, string>;
  readonly setAsideLayout?: Layout;
  /** The server's max_allowed_packet. */
  readonly largestPacket: number;
  readonly log: Logger;
}

const bytesPerRow = 100;
const bytesPerValue = 16;

/** Keeps copies of the rows, and writes them all in one transaction when it is flushed. */
export class TableSink implements OpenSink {
  bufferedBytes = 0;
  private batches: Batch[] = [];
  private hasTasksTable = false;
  private watchesForHeldBack: boolean;
  private readonly settingAside?: Change;

  constructor(
    private readonly client: MysqlClient,
    private readonly target: Target,
  ) {
    const { sink, options, layouts, setAsideLayout } = target;
    this.watchesForHeldBack = layouts.some(({ finality }) => finality !== undefined);
    this.settingAside = setAsideLayout && {
      statement: upsertStatement(options.table, setAsideLayout, options.batchSize),
      scope: '',
      refuse(_row, message) {
        throw new FatalError(`sink ${sink} cannot store a late or rejected record: ${message}`);
      },
    };
  }

  writer({ query }: RowShape): RowWriter {
    const { layouts, scopes, options } = this.target;
    const layout = layouts.find(({ shape }) => shape.query === query);
    if (layout === undefined) throw new Error(`the sink was not opened for query ${query}`);
    const scope = scopes.get(query) ?? '';
    const upsert: Change = {
      statement: upsertStatement(options.table, layout, options.batchSize),
      scope,
      refuse: (row, message) => [{ query, row, message }],
    };
    // A key that the table cannot hold is in none of its rows, so there is nothing to delete.
    const removal: Change = { statement: deleteStatement(options.table, layout), scope, refuse: () => [] };
    const keyOf = keyFinderOf(layout, scope, options.key);
    const width = layout.bindings.length;
    const keyed = [...layout.bindings.keys()].filter((index) =>
      layout.key?.columns.includes(layout.bindings[index].column),
    );
    const withdraw: RowWriter['withdraw'] = (row, origin) => this.add(removal, row.slice(0, width), keyOf(row, origin));
    return {
      write: (row, origin) => {
        const { before } = origin;
        // The table's own key may be on columns that an update has changed.
        if (before && keyed.some((index) => !isDeepStrictEqual(before[index], row[index]))) withdraw(before, origin);
        this.add(upsert, row.slice(0, width), keyOf(row, origin));
      },
      withdraw,
    };
  }

  setAside(record: SetAsideRecord): void {
    const { setAsideLayout: layout } = this.target;
    if (layout === undefined || this.settingAside === undefined) throw new Error('the sink takes no set-aside records');
    this.add(this.settingAside, setAsideRow(record), hasHash(layout) ? keyOfSetAside(record) : undefined);
  }

  async claim(fence: Fence): Promise<void> {
    if (fence.tasks.length === 0) return;
    await this.prepareFencing();
    await this.client.transaction((session) => claimTasks(session, this.target.pipeline, fence));
  }

  async flush(fence?: Fence): Promise<RefusedRow[]> {
    if (this.batches.length === 0) return [];
    const isFenced = fence !== undefined && fence.tasks.length > 0;
    if (isFenced) await this.prepareFencing();
    const refused = await this.client.transaction(async (session) => {
      if (isFenced) await holdTasks(session, this.target.pipeline, fence);
      const refusedRows = await sendBatches(session, this.batches, this.target.largestPacket);
      await this.reportHeldBack(session);
      return refusedRows;
    });
    this.discard();
    return refused;
  }

  discard(): void {
    this.batches = [];
    this.bufferedBytes = 0;
  }

  close(): Promise<void> {
    return this.client.close();
  }

  private async reportHeldBack(session: MysqlSession): Promise<void> {
    if (!this.watchesForHeldBack || !(await hasHeldBack(session))) return;
    this.watchesForHeldBack = false;
    const { sink, options, log } = this.target;
    const finding =
      'running rows are held back where the table already has the final row, as after a replay or in a copy';
    log.warn(`sink ${sink}, table ${options.table}: ${finding}; this is said only once`, { sink });
  }

  private async prepareFencing(): Promise<void> {
    if (!this.hasTasksTable) await this.client.use(ensureTasksTable);
    this.hasTasksTable = true;
  }

  /** Another kind of change starts a new batch, so writes and deletes reach the table in their order. */
  private add(change: Change, row: Row, key: RowKey): void {
    let batch = this.batches.at(-1);
    if (batch?.change !== change || batch.rows.length === change.statement.mostRows) {
      this.batches.push((batch = { change, rows: [], keys: [] }));
    }
    batch.rows.push(row);
    batch.keys.push(key);
    this.bufferedBytes += bytesPerRow + roughSizeOf(row);
  }
}

function roughSizeOf(value: Value): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return bytesPerValue + value.length;
  if (typeof value !== 'object' || value === null) return bytesPerValue;
  let size = bytesPerValue;
  for (const part of value) size += roughSizeOf(part);
  return size;
}

export function keyFinderOf(
  layout: Layout,
  scope: string,
  key?: readonly string[],
): (row: Row, origin: RowOrigin) => RowKey {
  if (!hasHash(layout)) return () => undefined;
  const { columns, query } = layout.shape;
  const indexes = key?.map((name) => columns.findIndex((column) => column === findNamed(columns, name)));
  if (indexes !== undefined) return (row) => indexes.map((index) => row[index]);
  const keyOfPosition = positionKeys(scope);
  return (_row, { identity, partition, record, part, ordinal = 0 }) => {
    if (identity !== undefined) return ordinal === 0 ? identity.slice() : [...identity, [ordinal]];
    if (partition === undefined || record === undefined) throw new Error(`a row of ${query} has no origin`);
    if (part) return [partitionKey(partition), record.offset, part, ordinal];
    return keyOfPosition(partition, record.offset, ordinal);
  };
}
