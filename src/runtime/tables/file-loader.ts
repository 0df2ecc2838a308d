import { openFiles } from '../../consumers/file/open.js';
import type { PartitionStream } from '../../consumers/source.js';
import type { Row } from '../../expressions/value.js';
import type { PartitionId } from '../../formats/record.js';
import { rowOf, TableRows } from '../../operators/tables/table-rows.js';
import { hasChangeFormat } from '../../plan/nodes/source-plan.js';
import type { TablePlan } from '../../plan/nodes/table-plan.js';
import { FatalError, TransientError } from '../../support/errors.js';
import type { Timestamp } from '../../time/instant.js';
import { describePosition } from '../outputs/discards.js';
import { ChangeReader, type Change } from './change-reader.js';
import type { Loader, LoaderContext } from './loader.js';
import { RowFaults } from './row-faults.js';

/** Reads files once. A row that cannot be used stops the run before any record is read. */
export class FileLoader implements Loader {
  readonly rows: TableRows;
  readonly fetchesKeys = false;
  readonly edition = 0;
  readonly unkeyedFaults = 0;
  readonly readAt = performance.now();
  private readonly faults: RowFaults;

  constructor(
    private readonly table: TablePlan,
    private readonly context: LoaderContext,
  ) {
    this.rows = new TableRows(table);
    this.faults = new RowFaults(table, context.environment, context.log);
  }

  find(key: Row, asOf: Timestamp | undefined): Row | null {
    return rowOf(this.rows.at(this.rows.keyOf(key), asOf));
  }

  async refresh(): Promise<void> {
    const files = await openFiles(this.table, this.context);
    try {
      for (const id of files.partitions) {
        const stream = await files.read(id, undefined);
        await this.readFile(id, stream).finally(() => stream.close());
      }
    } finally {
      await files.close();
    }
    this.context.watermark?.end();
  }

  async fetchUnknown(): Promise<void> {}

  async close(): Promise<void> {}

  private async readFile(id: PartitionId, stream: PartitionStream): Promise<void> {
    const { table, context, rows } = this;
    const reader = await ChangeReader.open(table, id, context, stream.decoder);
    for (let isEnded = false; !isEnded;) {
      if (context.signal.aborted) throw new TransientError(`table ${table.name} was not read to its end`);
      const { records, ended } = await stream.poll();
      const place = (): string => describePosition(id, records.offset);
      while (records.next()) for (const change of await reader.read(records)) this.apply(change, place);
      context.budget.charge(table, rows.counts.rows, rows.bytes);
      isEnded = ended;
    }
    reader.end();
  }

  private apply(change: Change, place: () => string): void {
    const { table, rows, faults } = this;
    const refuse = (why: string): never => {
      throw new FatalError(`table ${table.name}, ${place()}: ${why}`);
    };
    if (change.kind === 'unreadable') return refuse(change.fault.message);
    if (change.kind === 'delete') {
      if (table.versions !== undefined) return refuse('a delete in a file has no time from which it could hold');
      return change.known && rows.delete(rows.keyOfRow(change.known));
    }
    const { row } = change;
    if (faults.lacksKey(row, place)) return;
    if (table.versions === undefined && !hasChangeFormat(table) && rows.has(rows.keyOfRow(row))) {
      const cure = 'remove one of the rows, or give the table versionedBy (in SQL, a PRIMARY KEY and a WATERMARK)';
      return refuse(`the key ${faults.keyTextOf(row)} comes twice; ${cure}`);
    }
    rows.put(row);
  }
}
