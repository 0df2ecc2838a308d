import { compileExpression, noContext } from '../../expressions/compile.js';
import type { Environment } from '../../expressions/function-definition.js';
import type { Row } from '../../expressions/value.js';
import { RecordList, type PlainRecord } from '../../formats/record-list.js';
import { createRowReader } from '../../formats/rows/row-reader.js';
import { rowOf, TableRows } from '../../operators/tables/table-rows.js';
import type { Table } from '../../operators/tables/table.js';
import { keyOf } from '../../operators/value-codec.js';
import type { SourceColumn } from '../../plan/nodes/source-plan.js';
import type { TablePlan } from '../../plan/nodes/table-plan.js';
import { BadValueError, PipelineError, quote } from '../../support/errors.js';
import { silentLogger } from '../../support/logger.js';
import type { Timestamp } from '../../time/instant.js';

/** Marks a row that deletes the one with its key. */
export const deletedKey = '$deleted';

export function fieldsOf(value: PlainRecord['value']): Record<string, unknown> | undefined {
  try {
    const parsed: unknown = JSON.parse(String(value));
    return parsed instanceof Object && !Array.isArray(parsed) ? (parsed as Record<string, unknown>) : undefined;
  } catch {
    return undefined;
  }
}

/** A table whose rows are handed to it as JSON, whatever its connector and format. It never makes a record wait. */
export class TestTable implements Table {
  readonly fetchesKeys = false;
  /** Each key that was given, which hides the file's row even once it is deleted. */
  private readonly byKey = new Map<string, TableRows>();

  /** `file` holds the rows that it starts with. */
  constructor(
    private readonly table: TablePlan,
    private readonly environment: Environment,
    private readonly file?: Table,
  ) {}

  get hasNoRows(): boolean {
    return this.file === undefined && this.byKey.size === 0;
  }

  find(key: Row, asOf: Timestamp | undefined, askedSince: number): Row | null | undefined {
    const given = this.byKey.get(keyOf(key));
    if (given === undefined) return this.file?.find(key, asOf, askedSince) ?? null;
    const row = rowOf(given.at(given.keyOf(key), asOf));
    if (this.table.versions === undefined || this.file === undefined) return row;
    const both = new TableRows(this.table);
    for (const version of [this.file.find(key, asOf, askedSince), row]) if (version) both.put(version);
    return rowOf(both.at(both.keyOf(key), asOf));
  }

  async fetchUnknown(): Promise<void> {}

  /** Adds, replaces or deletes a row. One that the table cannot hold is a PipelineError that has no place yet. */
  async take(record: PlainRecord): Promise<void> {
    const { table } = this;
    const label = `table ${quote(table.name)}`;
    const fields = fieldsOf(record.value);
    if (fields === undefined)
      throw new PipelineError(`a row of ${label} must be a map; to delete one, send its key with ${deletedKey}: true`);
    const isDeleted = fields[deletedKey] === true;
    if (isDeleted && table.versions !== undefined)
      throw new PipelineError(`a test cannot delete from ${label}, which is versioned; send a later version`);
    const row = await this.read(record, fields, isDeleted).catch((error: unknown) => {
      if (!(error instanceof BadValueError)) throw error;
      throw new PipelineError(`${label} cannot read the row ${String(record.value)}: ${error.message}`);
    });
    const lacking = [...table.key, table.versions?.column].find((index) => index !== undefined && row[index] === null);
    if (lacking !== undefined)
      throw new PipelineError(
        `${label} needs ${quote(table.columns[lacking].name)} in the row ${String(record.value)}`,
      );
    const key = keyOf(table.key.map((index) => row[index]));
    const rows = (isDeleted ? undefined : this.byKey.get(key)) ?? new TableRows(table);
    if (!isDeleted) rows.put(row);
    this.byKey.set(key, rows);
  }

  private async read(record: PlainRecord, fields: object, isKeyOnly: boolean): Promise<Row> {
    const { name } = this.table;
    // A row may give by name what a real record has in its key or its metadata.
    const columns = this.table.columns.map((column): SourceColumn => {
      const own = { ...column, notNull: column.notNull && !isKeyOnly };
      const isGiven = own.from === 'metadata' && Object.hasOwn(fields, own.name);
      return isGiven ? { ...own, from: 'field', path: [own.name] } : own;
    });
    const reader = await createRowReader(
      { ...this.table, columns, format: { name: 'json', options: {} } },
      { source: name, kind: 'topic', name, partition: 0 },
      { log: silentLogger, signal: new AbortController().signal },
    );
    const records = new RecordList([record]);
    const row: Row = columns.map(() => null);
    records.next();
    await reader.read(records, row, -Infinity);
    for (const [index, column] of columns.entries()) {
      if (column.from === 'expression')
        row[index] = compileExpression(column.expression, this.environment)(row, noContext);
    }
    return row;
  }
}
