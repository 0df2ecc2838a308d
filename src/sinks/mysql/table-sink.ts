import type { Row } from '../../expressions/value.js';
import type { MysqlClient } from '../../mysql/client.js';
import { RefusedValueError } from '../../mysql/errors.js';
import type { Session } from '../../mysql/session.js';
import { findNamed } from '../../mysql/table.js';
import type { RowShape } from '../../plan/sink-plan.js';
import { BadValueError, FatalError, messageOf } from '../../support/errors.js';
import type { MysqlSinkOptions } from '../mysql.js';
import { setAsideRow } from '../set-aside-row.js';
import type { Fence, OpenSink, RefusedRow, RowOrigin, RowWriter, SetAsideRecord } from '../sink.js';
import { claimTasks, ensureTasksTable, holdTasks } from './fencing.js';
import type { Layout } from './layout.js';
import { keyOfSetAside, keyOfValues, positionKeys } from './row-key.js';
import { deleteStatement, upsertStatement, type Statement } from './statements.js';

export interface Target {
  readonly sink: string;
  readonly pipeline: string;
  readonly options: MysqlSinkOptions;
  readonly layouts: readonly Layout[];
  readonly setAsideLayout?: Layout;
  /** The server's max_allowed_packet. */
  readonly largestPacket: number;
}

/** Rows in a row that go into one statement. */
interface Batch {
  readonly statement: Statement;
  readonly fragments: string[];
  /** Copies of the rows, for when one is refused. */
  readonly rows: Row[];
  readonly refuse: Refusal;
  characters: number;
}

/** What becomes of a row that the server turns down. */
type Refusal = (row: Row, message: string) => RefusedRow[];

const largestBatchCharacters = 1 << 20;
const bytesPerBufferedRow = 100;

export class TableSink implements OpenSink {
  bufferedBytes = 0;
  private batches: Batch[] = [];
  private hasTasksTable = false;
  private readonly batchCharacters: number;
  private readonly setAsideStatement?: Statement;

  constructor(
    private readonly client: MysqlClient,
    private readonly target: Target,
  ) {
    const { options, setAsideLayout, largestPacket } = target;
    // A character takes up to three bytes, and the statement's own text needs room too.
    this.batchCharacters = Math.min(largestBatchCharacters, largestPacket / 4);
    this.setAsideStatement = setAsideLayout && upsertStatement(options.table, setAsideLayout, options.batchSize);
  }

  writer({ query }: RowShape): RowWriter {
    const { layouts, options } = this.target;
    const layout = layouts.find(({ shape }) => shape.query === query);
    if (layout === undefined) throw new Error(`the sink was not opened for query ${query}`);
    const upsert = upsertStatement(options.table, layout, options.batchSize);
    const remove = deleteStatement(options.table, layout);
    const hashOf = this.hasherOf(layout);
    const width = layout.bindings.length;
    const report: Refusal = (row, message) => [{ query, row, message }];
    return {
      write: (row, origin) =>
        this.add(upsert, upsert.fragmentOf(row, hashOf(row, origin)), row.slice(0, width), report),
      // A key that the table cannot hold is in none of its rows, so there is nothing to delete.
      withdraw: (row, origin) => {
        try {
          this.add(remove, remove.fragmentOf(row, hashOf(row, origin)), [], () => []);
        } catch (error) {
          if (!(error instanceof BadValueError)) throw error;
        }
      },
    };
  }

  setAside(record: SetAsideRecord): void {
    const { setAsideStatement: statement, target } = this;
    if (statement === undefined || target.setAsideLayout === undefined) throw new Error('the sink takes no set-aside');
    const fail = (_row: Row, message: string): never => {
      throw new FatalError(`sink ${target.sink} cannot store a record set aside from ${record.source}: ${message}`);
    };
    try {
      const hash = hasHash(target.setAsideLayout) ? keyOfSetAside(record) : undefined;
      this.add(statement, statement.fragmentOf(setAsideRow(record), hash), [], fail);
    } catch (error) {
      fail([], messageOf(error));
    }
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
      const outcomes: RefusedRow[][] = [];
      for (const batch of this.batches) outcomes.push(await send(session, batch, 0, batch.fragments.length));
      return outcomes.flat();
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

  private async prepareFencing(): Promise<void> {
    if (!this.hasTasksTable) await this.client.use(ensureTasksTable);
    this.hasTasksTable = true;
  }

  private hasherOf(layout: Layout): (row: Row, origin: RowOrigin) => string | undefined {
    if (!hasHash(layout)) return () => undefined;
    const { options, layouts } = this.target;
    const { columns, query } = layout.shape;
    const indexes = options.key?.map((name) => columns.findIndex((column) => column === findNamed(columns, name)));
    if (indexes !== undefined)
      return (row) =>
        keyOfValues(
          '',
          indexes.map((index) => row[index]),
        );
    const scope = layouts.length > 1 ? query : '';
    const keyOfPosition = positionKeys(scope);
    return (_row, { identity, partition, record, ordinal = 0 }) => {
      if (identity !== undefined) return keyOfValues(scope, identity);
      if (partition === undefined || record === undefined) throw new Error(`a row of ${query} has no origin`);
      return keyOfPosition(partition, record.offset, ordinal);
    };
  }

  /** A change of statement starts a new batch, so writes and deletes reach the table in their order. */
  private add(statement: Statement, fragment: string, row: Row, refuse: Refusal): void {
    if (fragment.length > this.batchCharacters) this.checkPacket(statement, fragment);
    const characters = fragment.length + statement.separator.length;
    let batch = this.batches.at(-1);
    if (
      batch?.statement !== statement ||
      batch.fragments.length === statement.mostRows ||
      batch.characters + characters > this.batchCharacters
    ) {
      this.batches.push((batch = { statement, fragments: [], rows: [], refuse, characters: 0 }));
    }
    batch.fragments.push(fragment);
    batch.rows.push(row);
    batch.characters += characters;
    this.bufferedBytes += characters + bytesPerBufferedRow;
  }

  /** The server answers a packet that is too large by hanging up, which would look like an outage for ever. */
  private checkPacket({ head, tail }: Statement, fragment: string): void {
    const size = Buffer.byteLength(head + tail) + Buffer.byteLength(fragment) + 16;
    if (size <= this.target.largestPacket) return;
    const limit = `the server's max_allowed_packet is ${this.target.largestPacket}`;
    throw new BadValueError('refused-by-sink', `the row takes ${size} bytes as SQL, and ${limit}`);
  }
}

function hasHash({ written, bindings }: Layout): boolean {
  return written.length > bindings.length;
}

/** A refused statement changes nothing, so halving it finds the refused rows and stores the rest, in order. */
async function send(session: Session, batch: Batch, from: number, to: number): Promise<RefusedRow[]> {
  const { head, separator, tail } = batch.statement;
  try {
    await session.query(head + batch.fragments.slice(from, to).join(separator) + tail);
    return [];
  } catch (error) {
    if (!(error instanceof RefusedValueError)) throw error;
    if (to - from === 1) return batch.refuse(batch.rows[from], error.serverMessage);
    const middle = (from + to) >> 1;
    return [...(await send(session, batch, from, middle)), ...(await send(session, batch, middle, to))];
  }
}
