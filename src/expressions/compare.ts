import { compareTimestamps } from '../time/instant.js';
import type { DataType } from './data-type.js';
import type { Value } from './value.js';

/** Orders two values of one type, neither of them NULL. */
export type Comparator = (a: Value, b: Value) => number;

const firstSurrogate = 0xd800;
const afterSurrogates = 0xe000;

/** Orders by code point, as Flink does. JavaScript's `<` would put U+1F600 before U+FFFD. */
export function compareStrings(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    const left = a.charCodeAt(i);
    const right = b.charCodeAt(i);
    if (left !== right) return codePointRank(left) - codePointRank(right);
  }
  return a.length - b.length;
}

function codePointRank(unit: number): number {
  return unit >= firstSurrogate && unit < afterSurrogates ? unit + 0x10000 : unit;
}

function compareExact(a: number | bigint, b: number | bigint): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** NaN comes after every number, so that MIN, MAX and ranks do not depend on the order of the input. */
function compareFloats(a: number, b: number): number {
  return a < b ? -1 : a > b ? 1 : Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

function nullsFirst(compare: Comparator): Comparator {
  return (a, b) => (a === null || b === null ? Number(a !== null) - Number(b !== null) : compare(a, b));
}

function compareLists(comparatorAt: (index: number) => Comparator): (a: Value[], b: Value[]) => number {
  return (a, b) => {
    for (let i = 0; i < a.length && i < b.length; i++) {
      const order = comparatorAt(i)(a[i], b[i]);
      if (order !== 0) return order;
    }
    return a.length - b.length;
  };
}

function compareMaps(key: Comparator, value: Comparator): (a: Map<Value, Value>, b: Map<Value, Value>) => number {
  const compareEntries = compareLists((index) => (index % 2 === 0 ? key : value));
  const sorted = (map: Map<Value, Value>): Value[] => [...map].sort((a, b) => key(a[0], b[0])).flat(1);
  return (a, b) => compareEntries(sorted(a), sorted(b));
}

export function comparatorOf(type: DataType): Comparator {
  switch (type.kind) {
    case 'string':
      return compareStrings as Comparator;
    case 'float':
    case 'double':
      return compareFloats as Comparator;
    case 'timestamp':
    case 'timestamp-ltz':
      return compareTimestamps as Comparator;
    case 'bytes':
      return Buffer.compare as Comparator;
    case 'array': {
      const element = nullsFirst(comparatorOf(type.element));
      return compareLists(() => element) as Comparator;
    }
    case 'row': {
      const fields = type.fields.map((field) => nullsFirst(comparatorOf(field.type)));
      return compareLists((index) => fields[index]) as Comparator;
    }
    case 'map':
      return compareMaps(nullsFirst(comparatorOf(type.key)), nullsFirst(comparatorOf(type.value))) as Comparator;
    default:
      return compareExact as Comparator;
  }
}

/** Whether two values of the type are equal exactly when they are `===`. */
export function isPrimitive(type: DataType): boolean {
  return type.kind !== 'bytes' && type.kind !== 'array' && type.kind !== 'map' && type.kind !== 'row';
}

/** Equality in which NULL equals NULL. */
export function equalityOf(type: DataType): (a: Value, b: Value) => boolean {
  const compare = nullsFirst(comparatorOf(type));
  return (a, b) => a === b || compare(a, b) === 0;
}
