import { quote } from '../support/errors.js';
import type { DataType } from './data-type.js';
import { decimalToDouble, fitsPrecision, formatDecimal, parseDecimal, shiftDecimal } from './decimal.js';
import { divideExact } from './exact-arithmetic.js';
import { fail } from './failure.js';
import { formatDouble, parseDouble, shortestFloat } from './float-text.js';
import { integerCheck, overflow } from './integers.js';
import { isFloating } from './parameters.js';
import { typeName } from './type-name.js';
import { integerOf, type Integer, type Value } from './value.js';

type NumberCast = (value: never) => Value;

function scaleOf(type: DataType): number {
  return type.kind === 'decimal' ? type.scale : 0;
}

function toFloating(from: DataType, to: DataType): NumberCast {
  const scale = scaleOf(from);
  const toDouble = scale === 0 ? Number : (value: Integer): number => decimalToDouble(value, scale);
  return to.kind === 'double' ? toDouble : (value: Integer) => Math.fround(toDouble(value));
}

function toDecimal(from: DataType, to: DataType & { kind: 'decimal' }): NumberCast {
  const { precision, scale } = to;
  if (isFloating(from)) {
    const shorten = from.kind === 'float' ? shortestFloat : Number;
    return (value: number) =>
      parseDecimal(String(shorten(value)), precision, scale) ?? overflow(formatDouble(value), to);
  }
  const fromScale = scaleOf(from);
  return (value: Integer) => {
    const shifted = shiftDecimal(value, scale - fromScale);
    return fitsPrecision(shifted, precision) ? shifted : overflow(formatDecimal(value, fromScale), to);
  };
}

function toInteger(from: DataType, to: DataType): NumberCast {
  const check = integerCheck(to);
  if (isFloating(from)) {
    return (value: number) => {
      const whole = Math.trunc(value) + 0;
      if (Number.isSafeInteger(whole)) return check(whole);
      return Math.abs(whole) <= 2 ** 63 ? check(BigInt(whole)) : overflow(formatDouble(value), to);
    };
  }
  const one = shiftDecimal(1, scaleOf(from));
  return one === 1 ? check : (value: Integer) => check(divideExact(value, one));
}

export function numberCast(from: DataType, to: DataType): NumberCast {
  if (isFloating(to)) return toFloating(from, to);
  return to.kind === 'decimal' ? toDecimal(from, to) : toInteger(from, to);
}

const wholePattern = /^([+-]?)(?=[\d.])0*(\d{0,20})(?:\.\d*)?$/;

/** A fraction is cut off, as in Flink. */
function parseWhole(text: string): Integer | undefined {
  const match = wholePattern.exec(text);
  if (match === null || (text.endsWith('.') && !/\d/.test(text))) return undefined;
  const [, sign, digits] = match;
  return digits.length <= 15 ? Number(`${sign}0${digits}`) + 0 : integerOf(BigInt(sign + digits));
}

export function textToNumber(to: DataType): (text: string) => Value {
  const refuse = (text: string): never => fail(`cannot read ${quote(text)} as ${typeName(to)}`);
  if (to.kind === 'decimal') return (text) => parseDecimal(text.trim(), to.precision, to.scale) ?? refuse(text);
  if (to.kind === 'double') return (text) => parseDouble(text.trim()) ?? refuse(text);
  if (to.kind === 'float') return (text) => Math.fround(parseDouble(text.trim()) ?? refuse(text));
  const check = integerCheck(to);
  return (text) => check(parseWhole(text.trim()) ?? refuse(text));
}
