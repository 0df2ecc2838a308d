import { quoteName } from '../../expressions/type-name.js';
import type { Row } from '../../expressions/value.js';
import { nameList } from '../../mysql/sql-text.js';
import type { TableColumn } from '../../mysql/table.js';
import type { Layout } from './layout.js';

/** A statement for any number of rows: `head`, the rows' fragments with `separator` between them, and `tail`. */
export interface Statement {
  readonly head: string;
  readonly separator: string;
  readonly tail: string;
  readonly mostRows: number;
  /** `hash` is the literal for `daymark_key`, if the table has that column. Throws a BadValueError. */
  fragmentOf(row: Row, hash: string | undefined): string;
}

/** Past a few hundred conditions the optimizer may give up on the index. */
const mostDeletes = 200;

/** SQL cannot raise an error in an expression, but adding 1 to the largest integer does, with this in its message. */
const overflow = '18446744073709551615 + ';

/** Whether the server refused an upsert because it matched a row that has another key. */
export function hasHitOtherRow(serverMessage: string): boolean {
  return serverMessage.includes(overflow);
}

/** MySQL deprecates VALUES(), but MariaDB has nothing else. */
const incoming = ({ name }: TableColumn): string => `VALUES(${quoteName(name)})`;

const isUnchanged = (column: TableColumn): string => `${quoteName(column.name)} <=> ${incoming(column)}`;

/** The server works from left to right, and each assignment sees what those before it did. */
function assignmentsOf({ written, canHitOtherRows, finality }: Layout, key: readonly TableColumn[]): string {
  const others = written.filter((column) => !key.includes(column));
  let values = (others.length > 0 ? others : written).map((column) => ({ column, value: incoming(column) }));
  if (finality !== undefined) {
    const unless = (condition: string, column: TableColumn): (typeof values)[number] => ({
      column,
      value: `IF(${condition}, ${quoteName(column.name)}, ${incoming(column)})`,
    });
    // The mark is settled first, and the rest of the row follows only where the new mark was taken.
    const rest = values.map(({ column }) => column).filter((column) => column !== finality.column);
    const wasHeldBack = `NOT (${isUnchanged(finality.column)})`;
    values = [unless(finality.holdsBack, finality.column), ...rest.map((column) => unless(wasHeldBack, column))];
  }
  if (canHitOtherRows) {
    const isOtherRow = `NOT (${key.map(isUnchanged).join(' AND ')})`;
    values[0].value = `IF(${overflow}(${isOtherRow}), ${values[0].value}, NULL)`;
  }
  return values.map(({ column, value }) => `${quoteName(column.name)} = ${value}`).join(', ');
}

export function upsertStatement(table: string, layout: Layout, batchSize: number): Statement {
  const { bindings, written, key } = layout;
  const literals = bindings.map(({ literal }) => literal);
  const parts = new Array<string>(written.length);
  return {
    head: `INSERT INTO ${quoteName(table)} (${nameList(written.map(({ name }) => name))}) VALUES (`,
    separator: '),(',
    tail: key === undefined ? ')' : `) ON DUPLICATE KEY UPDATE ${assignmentsOf(layout, key.columns)}`,
    mostRows: batchSize,
    fragmentOf(row, hash) {
      for (let i = 0; i < literals.length; i++) parts[i] = literals[i](row[i]);
      if (hash !== undefined) parts[literals.length] = hash;
      return parts.join(',');
    },
  };
}

export function deleteStatement(table: string, { bindings, written, key, finality }: Layout): Statement {
  const indexes = (key?.columns ?? []).map((column) => written.indexOf(column));
  return {
    head: `DELETE FROM ${quoteName(table)} WHERE ((`,
    separator: ') OR (',
    tail: finality === undefined ? '))' : `)) AND ${finality.isRunning}`,
    mostRows: mostDeletes,
    fragmentOf: (row, hash) =>
      indexes
        .map((index) => `${quoteName(written[index].name)} <=> ${bindings.at(index)?.literal(row[index]) ?? hash}`)
        .join(' AND '),
  };
}

/** Statements that need the same rights as the real ones, and touch no row. */
export function rehearsalsOf(table: string, layout: Layout): string[] {
  const { head, tail } = upsertStatement(table, layout, 1);
  const nulls = layout.written.map(() => 'NULL').join(', ');
  const upsert = `${head.replace(/VALUES \($/, '')} SELECT ${nulls} FROM DUAL WHERE FALSE ${tail.slice(1)}`;
  return layout.shape.updates ? [upsert, `DELETE FROM ${quoteName(table)} WHERE FALSE`] : [upsert];
}
