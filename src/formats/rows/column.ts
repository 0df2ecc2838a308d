import type { DataType, Field } from '../../expressions/data-type.js';
import { typeName } from '../../expressions/type-name.js';
import type { FieldColumn, SourcePlan, TimeSpelling } from '../../plan/nodes/source-plan.js';
import { BadValueError, quote } from '../../support/errors.js';

/** What a value is read into: a column, or a part of one. */
export interface ReadTarget extends Field, TimeSpelling {}

export interface IndexedColumn extends FieldColumn {
  readonly index: number;
}

/** The columns that come from a record's value, each with its place in the row. */
export function fieldColumnsOf(source: SourcePlan): IndexedColumn[] {
  return source.columns.flatMap((column, index) => (column.from === 'field' ? [{ ...column, index }] : []));
}

export function hasParts({ kind }: DataType): boolean {
  return kind === 'array' || kind === 'map' || kind === 'row';
}

/** An element, key, value or field of `whole`. It spells its times as the whole does. */
export function partOf(whole: ReadTarget, type: DataType, fieldName?: string): ReadTarget {
  const name = fieldName === undefined ? `${whole.name}[]` : `${whole.name}.${fieldName}`;
  return { name, type, pattern: whole.pattern, epoch: whole.epoch };
}

/** `found` is a quoted value or a phrase such as `an object`. */
export function wrongType({ name, type }: Field, found: string, why?: string): BadValueError {
  const message = `column ${quote(name)} is ${typeName(type)} and cannot hold ${found}`;
  return new BadValueError('wrong-type', why === undefined ? message : `${message}: ${why}`);
}

/** The bits of each integer type. */
export const integerWidths = { tinyint: 8, smallint: 16, int: 32, bigint: 64 } as const;
