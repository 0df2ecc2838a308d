import { commonType, digitsOf, type Digits } from '../common-type.js';
import { DOUBLE, type DataType } from '../data-type.js';
import { fitsPrecision, formatDecimal, largestPrecision, roundedQuotient, shiftDecimal } from '../decimal.js';
import { addExact, divideExact, multiplyExact, nonZero, remainderExact, subtractExact } from '../exact-arithmetic.js';
import type { Call } from '../expression.js';
import type { Overload } from '../function-definition.js';
import { integerCheck, overflow } from '../integers.js';
import { nullPropagating } from '../null-propagating.js';
import { anyNumber, isFloating, isInteger } from '../parameters.js';
import type { Integer, Value } from '../value.js';
import { declare, typeOfFirst } from './declare.js';

type ExactOperation = (a: Integer, b: Integer) => Integer;

interface Operator {
  readonly floating: (a: number, b: number) => number;
  readonly integer: ExactOperation;
  /** The digits of a DECIMAL result, before they are cut to 38. */
  readonly digits: (a: Digits, b: Digits) => Digits;
  /** Works on unscaled values, given the scales of both sides and of the result. */
  readonly decimal: (leftScale: number, rightScale: number, scale: number) => ExactOperation;
  /** Set where the result of two integers has the right side's type rather than the wider one. */
  readonly takesRightType?: boolean;
}

const leastScaleKept = 6;

/** Past 38 digits Flink gives up fractional digits, but keeps six of them. */
function decimalType({ precision, scale }: Digits): DataType {
  if (precision <= largestPrecision) return { kind: 'decimal', precision, scale };
  const kept = Math.max(largestPrecision - (precision - scale), Math.min(scale, leastScaleKept));
  return { kind: 'decimal', precision: largestPrecision, scale: kept };
}

function onAlignedScales(operation: ExactOperation): Operator['decimal'] {
  return (leftScale, rightScale, scale) => {
    const shared = Math.max(leftScale, rightScale);
    return (a, b) =>
      shiftDecimal(
        operation(shiftDecimal(a, shared - leftScale), shiftDecimal(b, shared - rightScale)),
        scale - shared,
      );
  };
}

function sumDigits(a: Digits, b: Digits): Digits {
  const scale = Math.max(a.scale, b.scale);
  return { precision: Math.max(a.precision - a.scale, b.precision - b.scale) + scale + 1, scale };
}

const addition: Operator = {
  floating: (a, b) => a + b,
  integer: addExact,
  digits: sumDigits,
  decimal: onAlignedScales(addExact),
};

const subtraction: Operator = {
  floating: (a, b) => a - b,
  integer: subtractExact,
  digits: sumDigits,
  decimal: onAlignedScales(subtractExact),
};

const multiplication: Operator = {
  floating: (a, b) => a * b,
  integer: multiplyExact,
  digits: (a, b) => ({ precision: a.precision + b.precision + 1, scale: a.scale + b.scale }),
  decimal: (leftScale, rightScale, scale) => (a, b) =>
    shiftDecimal(multiplyExact(a, b), scale - leftScale - rightScale),
};

const division: Operator = {
  floating: (a, b) => a / b,
  integer: divideExact,
  digits(a, b) {
    const scale = Math.max(leastScaleKept, a.scale + b.precision + 1);
    return { precision: a.precision - a.scale + b.scale + scale, scale };
  },
  decimal(leftScale, rightScale, scale) {
    const shift = scale - leftScale + rightScale;
    return (a, b) => {
      const divisor = shiftDecimal(nonZero(b), Math.max(-shift, 0));
      return roundedQuotient(shiftDecimal(a, Math.max(shift, 0)), divisor);
    };
  },
};

const remainder: Operator = {
  floating: (a, b) => a % b,
  integer: remainderExact,
  digits(a, b) {
    const scale = Math.max(a.scale, b.scale);
    return { precision: Math.min(a.precision - a.scale, b.precision - b.scale) + scale, scale };
  },
  decimal: onAlignedScales(remainderExact),
  takesRightType: true,
};

/** Passes a result through if its integer or DECIMAL type can hold it. */
export function exactCheck(type: DataType): (value: Integer) => Integer {
  if (type.kind !== 'decimal') return integerCheck(type);
  return (value) => (fitsPrecision(value, type.precision) ? value : overflow(formatDecimal(value, type.scale), type));
}

function resultType(operator: Operator, left: DataType, right: DataType): DataType {
  const common = commonType([left, right]) ?? DOUBLE;
  if (common.kind === 'null' || isFloating(common)) return common;
  if (operator.takesRightType && digitsOf(left).scale === 0 && digitsOf(right).scale === 0) return right;
  return isInteger(common) ? common : decimalType(operator.digits(digitsOf(left), digitsOf(right)));
}

function operationOf(operator: Operator, { type, args }: Call): (a: never, b: never) => Value {
  if (type.kind === 'double') return operator.floating;
  if (type.kind === 'float') return (a: number, b: number) => Math.fround(operator.floating(a, b));
  const check = exactCheck(type);
  const [leftScale, rightScale] = args.map((argument) => digitsOf(argument.type).scale);
  const operate = type.kind === 'decimal' ? operator.decimal(leftScale, rightScale, type.scale) : operator.integer;
  return (a: Integer, b: Integer) => check(operate(a, b));
}

function binary(operator: Operator): Overload {
  return {
    parameters: [anyNumber, anyNumber],
    // Exact numbers keep their own types, from which the result's digits are worked out.
    unify(types) {
      const common = commonType(types) ?? DOUBLE;
      return types.map((type) => (isFloating(common) || type.kind === 'null' ? common : type));
    },
    returns: ([left, right]) => resultType(operator, left.type, right.type),
    compile: (args, call) => nullPropagating(args, operationOf(operator, call)),
  };
}

const negation: Overload = {
  parameters: [anyNumber],
  returns: typeOfFirst,
  compile(args, { type }) {
    if (isFloating(type)) return nullPropagating(args, (value: number) => -value);
    const check = exactCheck(type);
    return nullPropagating(args, (value: Integer) => check(subtractExact(0, value)));
  },
};

export const arithmeticOperators = declare('Numbers', [
  {
    name: '+',
    syntax: 'a + b',
    summary: 'The sum. Integers and DECIMALs are exact, and a result that its type cannot hold is an error.',
    examples: { '0.1 + 0.2': '0.3', '9007199254740993 + 2': '9007199254740995' },
    overloads: [binary(addition), { parameters: [anyNumber], returns: typeOfFirst, compile: ([value]) => value }],
  },
  {
    name: '-',
    syntax: 'a - b, -a',
    summary: 'The difference, or the negative.',
    examples: { '5 - 7.5': '-2.5', '-(2 - 5)': '3' },
    overloads: [binary(subtraction), negation],
  },
  {
    name: '*',
    syntax: 'a * b',
    summary: 'The product.',
    examples: { '19.99 * 3': '59.97' },
    overloads: [binary(multiplication)],
  },
  {
    name: '/',
    syntax: 'a / b',
    summary:
      'The quotient. Two integers give an integer, cut towards zero. Only a FLOAT or DOUBLE may be divided by zero.',
    examples: { '-7 / 2': '-3', '7.0 / 2': '3.500000000000' },
    overloads: [binary(division)],
  },
  {
    name: '%',
    aliases: ['MOD'],
    syntax: 'a % b, MOD(a, b)',
    summary: 'The remainder, with the sign of `a`.',
    examples: { '-7 % 3': '-1', 'MOD(7.5, 2)': '1.5' },
    overloads: [binary(remainder)],
  },
]);
