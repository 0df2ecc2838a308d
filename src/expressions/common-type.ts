import { DOUBLE, STRING, type DataType } from './data-type.js';
import { largestPrecision } from './decimal.js';
import { integerKinds, isFloating, isInteger, isNumber } from './parameters.js';
import { sameType } from './type-name.js';

export interface Digits {
  readonly precision: number;
  readonly scale: number;
}

const integerPrecisions: Partial<Record<DataType['kind'], number>> = { tinyint: 3, smallint: 5, int: 10, bigint: 19 };

/** An integer or DECIMAL type's digits. */
export function digitsOf(type: DataType): Digits {
  return type.kind === 'decimal' ? type : { precision: integerPrecisions[type.kind] ?? 1, scale: 0 };
}

function integerRank(type: DataType): number {
  return (integerKinds as readonly string[]).indexOf(type.kind);
}

export function isTimestamp(type: DataType): type is DataType & { readonly precision: number } {
  return type.kind === 'timestamp' || type.kind === 'timestamp-ltz';
}

export function isDateOrTime(type: DataType): boolean {
  return type.kind === 'date' || type.kind === 'time' || isTimestamp(type);
}

function commonNumberType(a: DataType, b: DataType): DataType {
  if (isInteger(a) && isInteger(b)) return integerRank(a) > integerRank(b) ? a : b;
  if (isFloating(a) || isFloating(b)) {
    return [a, b].every((type) => type.kind === 'float' || isInteger(type)) ? { kind: 'float' } : DOUBLE;
  }
  const [left, right] = [digitsOf(a), digitsOf(b)];
  const whole = Math.max(left.precision - left.scale, right.precision - right.scale);
  const scale = Math.min(Math.max(left.scale, right.scale), largestPrecision - whole);
  return { kind: 'decimal', precision: whole + scale, scale };
}

function commonOfTwo(a: DataType, b: DataType): DataType | undefined {
  if (a.kind === 'null') return b;
  if (b.kind === 'null' || sameType(a, b)) return a;
  if (isNumber(a) && isNumber(b)) return commonNumberType(a, b);
  if (isTimestamp(a) && isTimestamp(b)) {
    const kind = a.kind === 'timestamp' && b.kind === 'timestamp' ? 'timestamp' : 'timestamp-ltz';
    return { kind, precision: Math.max(a.precision, b.precision) };
  }
  if (a.kind === 'time' && b.kind === 'time') return a.precision > b.precision ? a : b;
  if (a.kind === 'string' && b.kind === 'string') {
    if (a.length === undefined || b.length === undefined) return STRING;
    return { kind: 'string', length: Math.max(a.length, b.length) };
  }
  if (a.kind === 'array' && b.kind === 'array') {
    const element = commonOfTwo(a.element, b.element);
    return element && { kind: 'array', element };
  }
  if (a.kind === 'map' && b.kind === 'map') {
    const [key, value] = [commonOfTwo(a.key, b.key), commonOfTwo(a.value, b.value)];
    return key && value && { kind: 'map', key, value };
  }
  if (a.kind === 'row' && b.kind === 'row' && a.fields.length === b.fields.length) {
    const fields = a.fields.flatMap((field, index) => {
      const type = commonOfTwo(field.type, b.fields[index].type);
      return type === undefined ? [] : [{ name: field.name, type }];
    });
    return fields.length === a.fields.length ? { kind: 'row', fields } : undefined;
  }
  return undefined;
}

/** The narrowest type that holds values of all these types, as for the branches of CASE or UNION ALL. */
export function commonType(types: readonly DataType[]): DataType | undefined {
  return types.reduce<DataType | undefined>((common, type) => common && commonOfTwo(common, type), { kind: 'null' });
}

/** An overload's `unify` for arguments that all take their common type. */
export function allAlike(types: readonly DataType[]): DataType[] | undefined {
  const common = commonType(types);
  return common && types.map(() => common);
}

/** Whether every value of `from` is, unchanged, the same value of `to`. */
export function isSubtype(from: DataType, to: DataType): boolean {
  if (isInteger(from) && isInteger(to)) return integerRank(from) <= integerRank(to);
  if (from.kind === 'string' && to.kind === 'string' && !to.fixed) {
    return (from.length ?? Infinity) <= (to.length ?? Infinity);
  }
  if (from.kind === 'array' && to.kind === 'array') return isSubtype(from.element, to.element);
  return sameType(from, to);
}

/** Whether an argument of type `from` may stand for a parameter of type `to` with no CAST written. */
export function castsImplicitly(from: DataType, to: DataType): boolean {
  if (from.kind === 'string' && isDateOrTime(to)) return true;
  if (from.kind === 'array' && to.kind === 'array') return castsImplicitly(from.element, to.element);
  if (from.kind === 'map' && to.kind === 'map') {
    return castsImplicitly(from.key, to.key) && castsImplicitly(from.value, to.value);
  }
  if (isTimestamp(to)) return from.kind === 'null' || from.kind === 'date' || isTimestamp(from);
  if (to.kind === 'float' && from.kind === 'decimal') return true;
  return commonOfTwo(from, to)?.kind === to.kind;
}
