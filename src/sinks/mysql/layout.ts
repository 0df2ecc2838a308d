import type { Field } from '../../expressions/data-type.js';
import { typeName } from '../../expressions/type-name.js';
import { findNamed, type Table, type TableColumn, type UniqueKey } from '../../mysql/table.js';
import { quote } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import type { TimeZone } from '../../time/time-zone.js';
import type { SinkShape } from '../sink.js';
import { finalityGuardOf, type FinalityGuard } from './final-rows.js';
import { literalOf, type Literal } from './literals.js';
import { keyColumn } from './row-key.js';

export interface Binding {
  readonly field: Field;
  readonly column: TableColumn;
  readonly literal: Literal;
}

/** How one shape's rows go into the table. */
export interface Layout {
  readonly shape: SinkShape;
  /** One for each column of the shape. */
  readonly bindings: readonly Binding[];
  /** The columns that are written: those of the bindings, and then `daymark_key` if the table has it. */
  readonly written: readonly TableColumn[];
  /** The unique key that rows are matched by. Without one they are only appended. */
  readonly key?: UniqueKey;
  /** Whether the server may match a row that has another key: by a second unique key, or by a prefix. */
  readonly canHitOtherRows: boolean;
  readonly finality?: FinalityGuard;
}

/** Adds to `faults` all that keeps the rows from being written; the layout is of no use then. */
export function layoutOf(
  shape: SinkShape,
  table: Table,
  { zone, key }: { zone: TimeZone; key?: readonly string[] },
  faults: Set<string>,
): Layout {
  const bindings = shape.columns.flatMap((field) => {
    const bound = bind(field, table, zone);
    if (typeof bound === 'string') faults.add(bound);
    return typeof bound === 'string' ? [] : [bound];
  });
  const hash = findNamed(table.columns, keyColumn);
  const written = [...bindings.map(({ column }) => column), ...(hash === undefined ? [] : [hash])];
  for (const column of table.columns) {
    if (written.indexOf(column) !== written.lastIndexOf(column)) {
      faults.add(`two output columns would both go into ${quote(column.name)}; rename one`);
    } else if (!column.optional && column !== hash && findNamed(shape.columns, column.name) === undefined) {
      faults.add(`column ${quote(column.name)} is NOT NULL with no default, and ${shape.query} does not give it`);
    }
  }

  const usableKeys = table.uniqueKeys.filter(({ columns }) => columns.every((column) => written.includes(column)));
  const isNamedKey = ({ columns }: UniqueKey): boolean =>
    key === undefined || (columns.length === key.length && key.every((name) => findNamed(columns, name)));
  const chosen =
    usableKeys.find(({ columns }) => hash !== undefined && columns.includes(hash)) ?? usableKeys.find(isNamedKey);
  if (chosen === undefined && faults.size === 0) {
    if (key !== undefined) faults.add(`it has no primary or unique key on (${key.join(', ')}); add one`);
    else if (shape.updates) faults.add(`${shape.query} updates its rows, which needs a key; ${addKeyAdvice}`);
  }
  const canHitOtherRows =
    table.hasExpressionKey || table.uniqueKeys.some((each) => each !== chosen || each.prefixed.length > 0);
  const finality = faults.size === 0 ? finalityGuardOf(shape, bindings) : undefined;
  return { shape, bindings, written, key: chosen, canHitOtherRows, finality };
}

/** Whether the table has `daymark_key`. */
export function hasHash({ written, bindings }: Layout): boolean {
  return written.length > bindings.length;
}

export const addKeyAdvice = `add a unique key on output columns, or the column ${keyColumn} BINARY(20) UNIQUE`;

function bind(field: Field, table: Table, zone: TimeZone): Binding | string {
  const column = findNamed(table.columns, field.name);
  if (column === undefined) {
    const names = table.columns.map(({ name }) => name);
    return `it has no column ${quote(field.name)}${didYouMean(field.name, names)}`;
  }
  if (column.generated) return `column ${quote(column.name)} is generated, so it cannot be written`;
  const literal = literalOf(field, column, zone);
  if (literal !== undefined) return { field, column, literal };
  return `column ${quote(column.name)} is ${column.definition}, which cannot take ${typeName(field.type)}; use CAST`;
}
