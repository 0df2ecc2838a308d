import { PipelineError } from '../../support/errors.js';
import { digitsOf } from '../common-type.js';
import type { DataType } from '../data-type.js';
import { largestPrecision, shiftDecimal } from '../decimal.js';
import { addExact, divideExact, remainderExact, subtractExact } from '../exact-arithmetic.js';
import type { Expression } from '../expression.js';
import { shortestFloat } from '../float-text.js';
import type { Overload } from '../function-definition.js';
import { nullPropagating } from '../null-propagating.js';
import { anyInteger, anyNumber, isFloating } from '../parameters.js';
import type { Integer } from '../value.js';
import { exactCheck } from './arithmetic.js';
import { declare, literalValue, typeOfFirst } from './declare.js';

/** Takes the last `count` digits off an integer, in one way of rounding. */
type DropDigits = (unscaled: Integer, count: number) => Integer;

/** More digits than any number has, so that larger counts need no larger powers of ten. */
const everyDigit = largestPrecision + 2;

const halfUp: DropDigits = (unscaled, count) => shiftDecimal(unscaled, -count);
const towardsZero: DropDigits = (unscaled, count) => divideExact(unscaled, shiftDecimal(1, count));

function towards(direction: 1 | -1): DropDigits {
  return (unscaled, count) => {
    const isCut = Math.sign(Number(remainderExact(unscaled, shiftDecimal(1, count)))) === direction;
    return addExact(towardsZero(unscaled, count), isCut ? direction : 0);
  };
}

/** Rounds the digits that the number prints as, like Flink: 1.005 becomes 1.01, though the double is a little less. */
function roundFloating(value: number, places: number, drop: DropDigits): number {
  if (!Number.isFinite(value)) return value;
  const [mantissa, exponent] = value.toExponential().split('e');
  const [whole, fraction = ''] = mantissa.split('.');
  const excess = fraction.length - Number(exponent) - places;
  if (excess <= 0) return value + 0;
  return Number(`${drop(BigInt(whole + fraction), Math.min(excess, everyDigit))}e${-places}`);
}

/** A DECIMAL loses the places that are rounded away when their number is a literal, and gains a digit for the carry. */
function roundedType([{ type }, places]: readonly Expression[]): DataType {
  const kept = places === undefined ? 0 : literalValue(places);
  if (type.kind !== 'decimal' || kept === undefined || kept === null || Number(kept) >= type.scale) return type;
  const scale = Math.max(Number(kept), 0);
  return { kind: 'decimal', precision: Math.min(largestPrecision, type.precision - type.scale + 1 + scale), scale };
}

function toPlaces(drop: DropDigits): Overload {
  return {
    parameters: [anyNumber, anyInteger],
    required: 1,
    returns: roundedType,
    compile([number, places = (): number => 0], { type, args }) {
      const operands = [number, places];
      if (type.kind === 'double') {
        return nullPropagating(operands, (value: number, kept: Integer) => roundFloating(value, Number(kept), drop));
      }
      if (type.kind === 'float') {
        return nullPropagating(operands, (value: number, kept: Integer) =>
          Math.fround(roundFloating(shortestFloat(value), Number(kept), drop)),
        );
      }
      const [from, to, check] = [digitsOf(args[0].type).scale, digitsOf(type).scale, exactCheck(type)];
      return nullPropagating(operands, (value: Integer, kept: Integer) => {
        const excess = Math.min(from - Number(kept), everyDigit);
        return excess <= 0 ? value : check(shiftDecimal(drop(value, excess), to - from + excess));
      });
    },
  };
}

function toWhole(direction: 1 | -1): Overload {
  const drop = towards(direction);
  return {
    parameters: [anyNumber],
    returns: ([{ type }]) => (type.kind === 'decimal' ? { ...type, scale: 0 } : type),
    compile(args, call) {
      if (isFloating(call.type)) return nullPropagating(args, direction > 0 ? Math.ceil : Math.floor);
      const { scale } = digitsOf(call.args[0].type);
      return scale === 0 ? args[0] : nullPropagating(args, (value: Integer) => drop(value, scale));
    },
  };
}

const absolute: Overload = {
  parameters: [anyNumber],
  returns: typeOfFirst,
  compile(args, { type }) {
    if (isFloating(type)) return nullPropagating(args, Math.abs);
    const check = exactCheck(type);
    return nullPropagating(args, (value: Integer) => (value < 0 ? check(subtractExact(0, value)) : value));
  },
};

const sign: Overload = {
  parameters: [anyNumber],
  returns([{ type }]) {
    if (type.kind !== 'decimal' || type.precision > type.scale) return type;
    if (type.scale === largestPrecision) throw new PipelineError('SIGN needs a DECIMAL with a digit before the point');
    return { ...type, precision: type.scale + 1 };
  },
  compile(args, { type }) {
    const { scale } = digitsOf(type);
    return nullPropagating(args, (value: Integer) => shiftDecimal(Math.sign(Number(value)), scale));
  },
};

export const roundingFunctions = declare('Numbers', [
  {
    syntax: 'ROUND(number[, places])',
    summary:
      'Rounds to a number of places after the point, 0 by default, or before it if negative. Halves go away from zero.',
    examples: {
      'ROUND(2.345, 2)': '2.35',
      'ROUND(-2.5)': '-3',
      'ROUND(1250, -2)': '1300',
      'ROUND(1.005E0, 2)': '1.01',
    },
    overloads: [toPlaces(halfUp)],
  },
  {
    syntax: 'TRUNCATE(number[, places])',
    summary: 'Like ROUND, but cuts towards zero.',
    examples: { 'TRUNCATE(-2.389, 2)': '-2.38' },
    overloads: [toPlaces(towardsZero)],
  },
  {
    syntax: 'FLOOR(number)',
    summary: 'The largest whole number that is not above it.',
    examples: { 'FLOOR(-2.5)': '-3' },
    overloads: [toWhole(-1)],
  },
  {
    syntax: 'CEIL(number)',
    aliases: ['CEILING'],
    summary: 'The smallest whole number that is not below it.',
    examples: { 'CEIL(2.1)': '3' },
    overloads: [toWhole(1)],
  },
  {
    syntax: 'ABS(number)',
    summary: 'The number without its sign.',
    examples: { 'ABS(-3.50)': '3.50' },
    overloads: [absolute],
  },
  {
    syntax: 'SIGN(number)',
    summary: "-1, 0 or 1, in the number's type.",
    examples: { 'SIGN(-7)': '-1' },
    overloads: [sign],
  },
]);
