import { compileExpression, noContext } from '../../expressions/compile.js';
import type { Environment } from '../../expressions/function-definition.js';
import { columnsReadBy } from '../../expressions/rewrite.js';
import type { Row } from '../../expressions/value.js';
import { keySourcesOf, takesBack } from '../../formats/changes/row-change.js';
import type { Decoder, FormatContext } from '../../formats/format.js';
import type { PartitionId, RecordView } from '../../formats/record.js';
import { NotNull } from '../../formats/rows/not-null.js';
import { createRowReader } from '../../formats/rows/row-reader.js';
import type { SourceColumn } from '../../plan/nodes/source-plan.js';
import type { TablePlan } from '../../plan/nodes/table-plan.js';
import { BadValueError, quote } from '../../support/errors.js';

/** What one record does to a table. `known` has the key's columns, if they can be read, and perhaps the version's time. */
export type Change =
  | { readonly kind: 'row'; readonly row: Row }
  | { readonly kind: 'delete'; readonly known?: Row }
  | { readonly kind: 'unreadable'; readonly fault: BadValueError; readonly known?: Row };

export interface ReadingContext extends FormatContext {
  readonly environment: Environment;
}

interface ReadRow {
  readonly row: Row;
  /** Then only its key is read. */
  readonly isDeleted: boolean;
}

interface ColumnsReader {
  /** A bad record throws a BadValueError. */
  read(record: RecordView): Promise<ReadRow[]>;
  end(): void;
}

async function openColumns(
  table: TablePlan,
  id: PartitionId,
  context: ReadingContext,
  decoder?: Decoder,
): Promise<ColumnsReader> {
  const changing = { ...table, changes: { key: table.key } };
  const reader = await createRowReader(changing, id, context, decoder);
  const keySources = keySourcesOf(changing);
  const computed = table.columns.flatMap((column, index) => {
    if (column.from !== 'expression') return [];
    const notNull = column.notNull ? new NotNull(table, index) : undefined;
    return { index, evaluate: compileExpression(column.expression, context.environment), notNull };
  });
  const row: Row = table.columns.map(() => null);
  return {
    async read(record) {
      let outcome;
      while ((outcome = reader.read(record, row, -Infinity)) instanceof Promise) await outcome;
      const rows: ReadRow[] = [];
      for (; outcome; outcome = reader.readNext?.(record, row, -Infinity)) {
        const isDeleted = takesBack(reader.change);
        for (const { index, evaluate, notNull } of computed) {
          if (isDeleted && !keySources.includes(index)) continue;
          row[index] = evaluate(row, noContext);
          if (!isDeleted) notNull?.checkRow(row);
        }
        rows.push({ row: row.slice(), isDeleted });
      }
      return rows;
    },
    end: () => reader.end(),
  };
}

/** The table with NULL in place of each column that the wanted ones do not need. */
function narrowed(table: TablePlan, wanted: readonly number[]): TablePlan {
  const needed = new Set([...wanted, ...('column' in table.timeZone ? [table.timeZone.column] : [])]);
  for (const index of needed) {
    const column = table.columns[index];
    if (column.from === 'expression') for (const read of columnsReadBy(column.expression)) needed.add(read);
  }
  const columns = table.columns.map((column, index): SourceColumn => {
    const { name, type, place } = column;
    const expression = { kind: 'literal', type, value: null } as const;
    return needed.has(index) ? column : { name, type, place, from: 'expression', expression };
  });
  return { ...table, columns };
}

/** Reads the records of one partition of a table. Where one is bad, it reads as much of its identity as it can. */
export class ChangeReader {
  private readonly narrowReaders = new Map<number, Promise<ColumnsReader>>();

  /** `decoder` reads the records in place of the table's format. */
  static async open(
    table: TablePlan,
    id: PartitionId,
    context: ReadingContext,
    decoder?: Decoder,
  ): Promise<ChangeReader> {
    const whole = await openColumns(table, id, context, decoder);
    return new ChangeReader(table, whole, (narrow) => openColumns(narrow, id, context));
  }

  private constructor(
    private readonly table: TablePlan,
    private readonly whole: ColumnsReader,
    private readonly openNarrow: (table: TablePlan) => Promise<ColumnsReader>,
  ) {}

  async read(record: RecordView): Promise<Change[]> {
    const { key, versions } = this.table;
    if (record.valueStart < 0) return [{ kind: 'delete' }];
    try {
      return (await this.whole.read(record)).map((row) => this.changeOf(row));
    } catch (fault) {
      if (!(fault instanceof BadValueError)) throw fault;
      const timed = versions && (await this.salvage(record, [...key, versions.column]));
      const known = timed ?? (await this.salvage(record, key)) ?? [undefined];
      return known.map((each) =>
        each?.isDeleted ? this.changeOf(each) : { kind: 'unreadable', fault, known: each?.row },
      );
    }
  }

  /** Gives the warnings that a short input has not had yet. */
  end(): void {
    this.whole.end();
  }

  /** A row with a NULL in its key is left to the caller. */
  private changeOf({ row, isDeleted }: ReadRow): Change {
    const { key, versions, columns } = this.table;
    if (isDeleted) return { kind: 'delete', known: key.some((index) => row[index] === null) ? undefined : row };
    if (versions === undefined || row[versions.column] !== null || key.some((index) => row[index] === null))
      return { kind: 'row', row };
    const message = `column ${quote(columns[versions.column].name)} is NULL, and a version needs its time`;
    return { kind: 'unreadable', fault: new BadValueError('no-event-time', message), known: row };
  }

  /** Undefined unless each of the record's new rows has the wanted columns. */
  private async salvage(record: RecordView, wanted: readonly number[]): Promise<ReadRow[] | undefined> {
    const reader = this.narrowReaders.get(wanted.length) ?? this.openNarrow(narrowed(this.table, wanted));
    this.narrowReaders.set(wanted.length, reader);
    try {
      const rows = await (await reader).read(record);
      const isKnown = ({ row, isDeleted }: ReadRow): boolean =>
        isDeleted || wanted.every((index) => row[index] !== null);
      return rows.length > 0 && rows.every(isKnown) ? rows : undefined;
    } catch (error) {
      if (error instanceof BadValueError) return undefined;
      throw error;
    }
  }
}
