// A record is read by the schema that wrote it. The subject's other versions say under which name it has a column's field.

import type { DataType, Field } from '../../expressions/data-type.js';
import type { IndexedColumn } from '../rows/column.js';
import { SchemaError, type Schema } from './language.js';

/** How far back a subject's history is read. */
export const allVersions = 100;

function hasAll(stored: DataType | undefined, path: readonly string[], wanted: DataType): boolean {
  if (stored === undefined) return false;
  if (stored.kind === 'row') {
    const inner = (name: string): DataType | undefined => stored.fields.find((field) => field.name === name)?.type;
    if (path.length > 0) return hasAll(inner(path[0]), path.slice(1), wanted);
    return wanted.kind !== 'row' || wanted.fields.every(({ name, type }) => hasAll(inner(name), [], type));
  }
  if (stored.kind === 'map' && path.length > 0) return hasAll(stored.value, path.slice(1), wanted);
  if (stored.kind === 'map' && wanted.kind === 'map') return hasAll(stored.value, [], wanted.value);
  if (stored.kind === 'array' && wanted.kind === 'array') return hasAll(stored.element, [], wanted.element);
  return path.length === 0;
}

/** Whether the fields have, by these very names, all that the columns ask for. */
export function fillsColumns(fields: readonly Field[], columns: readonly IndexedColumn[]): boolean {
  return columns.every(({ path, type }) => hasAll({ kind: 'row', fields }, path, type));
}

/** A version that cannot be understood must not stop the reading of one that can. */
export function parseVersions<Parsed>(versions: readonly Schema[], parse: (schema: Schema) => Parsed): Parsed[] {
  return versions.flatMap((version) => {
    try {
      return [parse(version)];
    } catch (error) {
      if (error instanceof SchemaError) return [];
      throw error;
    }
  });
}
