/** Arithmetic for the aggregates of integers and decimals, which never round before their result. */
import type { DataType } from '../../expressions/data-type.js';
import { divideHalfUp, formatDecimal } from '../../expressions/decimal.js';
import { typeName } from '../../expressions/type-name.js';
import { integerOf, type Integer, type Value } from '../../expressions/value.js';
import { BadValueError } from '../../support/errors.js';
import type { Cells } from './cells.js';

export function isFloating({ kind }: DataType): boolean {
  return kind === 'float' || kind === 'double';
}

export function scaleOf(type: DataType): number {
  return type.kind === 'decimal' ? type.scale : 0;
}

/** A total is a safe integer, then a value that takes what would not fit there. */
export const totalWidth = 3;

export function addToTotal(cells: Cells, at: number, amount: Integer): void {
  if (typeof amount === 'number') {
    const sum = cells.numbers[at] + amount;
    if (Math.abs(sum) <= Number.MAX_SAFE_INTEGER) {
      cells.numbers[at] = sum;
      return;
    }
  }
  cells.setValue(at + 1, BigInt(totalOf(cells, at)) + BigInt(amount));
  cells.numbers[at] = 0;
}

export function negated(amount: Integer): Integer {
  return typeof amount === 'number' ? 0 - amount : -amount;
}

export function totalOf(cells: Cells, at: number): Integer {
  const excess = cells.value(at + 1) as bigint | null;
  return excess === null ? cells.numbers[at] : integerOf(excess + BigInt(cells.numbers[at]));
}

const integerBits: Partial<Record<DataType['kind'], number>> = { tinyint: 8, smallint: 16, int: 32 };

/** The first magnitude that `type` cannot hold on the positive side. */
function limitOf(type: DataType): bigint {
  return type.kind === 'decimal' ? 10n ** BigInt(type.precision) : 1n << BigInt((integerBits[type.kind] ?? 64) - 1);
}

/** Gives a check that an unscaled result fits `type`. */
export function rangeCheck(name: string, type: DataType): (value: Integer) => Integer {
  const limit = integerOf(limitOf(type));
  const lowest = integerOf(type.kind === 'decimal' ? 1n - limitOf(type) : -limitOf(type));
  const surelyFits = Number(limit) / 2;
  return (value) => {
    if (typeof value === 'number' && Math.abs(value) < surelyFits) return value;
    if (value >= lowest && value < limit) return value;
    const text = formatDecimal(value, scaleOf(type));
    throw new BadValueError('failing-expression', `${name} is ${text}, which overflows ${typeName(type)}`);
  };
}

/** Gives the value of a fraction in `type`. As in Flink, a decimal is rounded half up and an integer is cut. */
export function fractionAs(name: string, type: DataType): (numerator: bigint, denominator: bigint) => Value {
  if (isFloating(type)) return (numerator, denominator) => floatAs(type, divideToDouble(numerator, denominator));
  const check = rangeCheck(name, type);
  const unit = 10n ** BigInt(scaleOf(type));
  return (numerator, denominator) =>
    check(integerOf(type.kind === 'decimal' ? divideHalfUp(numerator * unit, denominator) : numerator / denominator));
}

export function floatAs(type: DataType, value: number): number {
  return type.kind === 'float' ? Math.fround(value) : value;
}

function divideToDouble(numerator: bigint, denominator: bigint): number {
  if (typeof integerOf(numerator) === 'number' && typeof integerOf(denominator) === 'number') {
    return Number(numerator) / Number(denominator);
  }
  // Converting the two first would round twice.
  return Number((numerator << 400n) / denominator) / 2 ** 400;
}
