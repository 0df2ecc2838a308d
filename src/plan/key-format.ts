import type { DataType } from '../expressions/data-type.js';
import { typeName } from '../expressions/type-name.js';
import { quote } from '../support/errors.js';
import type { MetadataColumn, SourcePlan } from './nodes/source-plan.js';

export const registryKeyFormats = ['avro', 'protobuf', 'json-schema'] as const;
export const keyFormats = ['text', 'raw', 'raw-little-endian', 'json', ...registryKeyFormats] as const;

export type KeyFormat = (typeof keyFormats)[number];

/** The bytes of each type that a raw key holds in binary. It holds STRING and BYTES as they are. */
export const rawKeyWidths: Partial<Record<DataType['kind'], number>> = {
  boolean: 1,
  tinyint: 1,
  smallint: 2,
  int: 4,
  bigint: 8,
  float: 4,
  double: 8,
};

/** Undefined where each key's bytes have to tell. */
export function keyFormatOf({ connector }: SourcePlan): KeyFormat | undefined {
  return connector.options.keyFormat as KeyFormat | undefined;
}

/** Why the column cannot be read from keys in this format, if it cannot. */
export function keyColumnFault(
  { name, type, keyPath }: MetadataColumn,
  format: KeyFormat | undefined,
): string | undefined {
  const isRaw = format === 'raw' || format === 'raw-little-endian';
  if (keyPath !== undefined && (isRaw || format === 'text')) {
    return `column ${quote(name)} has a path, but a key in the format ${format} has no fields`;
  }
  if (!isRaw || type.kind === 'string' || type.kind === 'bytes' || type.kind in rawKeyWidths) return undefined;
  return `a raw key is a STRING, BYTES, a BOOLEAN, an integer, a FLOAT or a DOUBLE, and column ${quote(name)} is ${typeName(type)}`;
}
