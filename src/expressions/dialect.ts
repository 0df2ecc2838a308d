import type { DataType } from './data-type.js';
import type { Environment } from './function-definition.js';

/** What a type that the user wrote means. To Blink, a TIMESTAMP is an instant, with milliseconds at most. */
export function typeInDialect(type: DataType, { dialect }: Pick<Environment, 'dialect'>): DataType {
  if (dialect !== 'blink' || type.kind !== 'timestamp') return type;
  return { kind: 'timestamp-ltz', precision: Math.min(type.precision, 3) };
}
