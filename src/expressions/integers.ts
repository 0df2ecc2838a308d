import type { DataType } from './data-type.js';
import { fail } from './failure.js';
import { typeName } from './type-name.js';
import type { Integer } from './value.js';

const bounds: Partial<Record<DataType['kind'], number>> = { tinyint: 2 ** 7, smallint: 2 ** 15, int: 2 ** 31 };
const bigintBound = 2 ** 63;

/** Passes an integer through if the type can hold it. Where Flink would wrap around, this fails. */
export function integerCheck(type: DataType): (value: Integer) => Integer {
  const bound = bounds[type.kind] ?? bigintBound;
  return (value) => (value >= -bound && value < bound ? value : overflow(String(value), type));
}

export function overflow(value: string, type: DataType): never {
  return fail(`overflow: ${value} does not fit ${typeName(type)}`);
}
