import type { IndexedColumn } from '../rows/column.js';

/** A column as a key's decoder sees it, alone in a row of its own. An empty path asks for the whole key. */
export interface KeyColumn extends IndexedColumn {
  /** Whether no other column reads a field of the key. */
  readonly isAlone: boolean;
}

/**
 * Where the column's value is in a key that has these fields, or that is one bare value. Writers differ on whether they
 * wrap a single value in a record, so a column finds it either way.
 */
export function pathInKey(
  { name, type, path, isAlone }: KeyColumn,
  fieldNames: readonly string[] | undefined,
): readonly string[] {
  if (fieldNames === undefined) return path.length === 1 && isAlone ? [] : path;
  if (path.length > 0 || type.kind === 'row' || type.kind === 'map') return path;
  if (fieldNames.length === 1) return fieldNames;
  return type.kind !== 'string' && fieldNames.includes(name) ? [name] : [];
}
