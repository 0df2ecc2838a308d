import type { Field } from '../../expressions/data-type.js';
import { partOf, type IndexedColumn, type ReadTarget } from '../rows/column.js';

/** A column, or a field of a ROW, that is to be found by following `path` from the value in hand. */
export interface Want {
  readonly path: readonly string[];
  readonly index: number;
  readonly target: ReadTarget;
}

export function wantsOfColumns(columns: readonly IndexedColumn[]): Want[] {
  return columns.map((column) => ({ path: column.path, index: column.index, target: column }));
}

export function wantsOfRow(whole: ReadTarget, fields: readonly Field[]): Want[] {
  return fields.map(({ name, type }, index) => ({ path: [name], index, target: partOf(whole, type, name) }));
}

/** The wants that go on through a field with one of these names, as seen from inside it. */
export function wantsInside(wants: readonly Want[], names: readonly string[]): Want[] {
  return wants.filter(({ path }) => names.includes(path[0])).map((want) => ({ ...want, path: want.path.slice(1) }));
}

/** The names of the fields that the wants go on through. */
export function wantedNames(wants: readonly Want[]): string[] {
  return [...new Set(wants.map(({ path }) => path[0]))];
}

/** For a decoder whose bare timestamps are always of their column's kind. */
export function nativeWallClockFlags(columns: readonly IndexedColumn[]): Uint8Array {
  const flags = new Uint8Array(Math.max(-1, ...columns.map(({ index }) => index)) + 1);
  for (const { index, type } of columns) flags[index] = type.kind === 'timestamp' ? 1 : 0;
  return flags;
}
