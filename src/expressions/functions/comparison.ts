import { commonType, digitsOf, isDateOrTime } from '../common-type.js';
import { comparatorOf, equalityOf, isPrimitive } from '../compare.js';
import { BOOLEAN, DOUBLE, type DataType } from '../data-type.js';
import { shiftDecimal } from '../decimal.js';
import type { Evaluator, Expression } from '../expression.js';
import type { Overload, ParameterTest } from '../function-definition.js';
import { constantEvaluator, constantValueOf } from '../leaves.js';
import { nullPropagating } from '../null-propagating.js';
import { anyValue, isFloating, isNumber } from '../parameters.js';
import type { Integer, Value } from '../value.js';
import { declare } from './declare.js';

type Test = (a: Value, b: Value) => boolean;

export const comparable: ParameterTest = { ...anyValue, description: 'a value' };
export const alike: ParameterTest = { ...anyValue, description: 'a value of the same kind' };

/**
 * The types in which values are compared. A string beside a date or a time is read as one.
 * Exact numbers stay as they are, since no DECIMAL of 38 digits need hold them all.
 */
export function comparedTypes(types: readonly DataType[]): DataType[] | undefined {
  const others = commonType(types.filter((type) => type.kind !== 'string'));
  const common = others !== undefined && isDateOrTime(others) ? others : commonType(types);
  if (common === undefined) return undefined;
  return types.map((type) => (common.kind === 'decimal' && isNumber(type) ? type : common));
}

/** Flink reads a string as a number for `<` and IN, though not for `=`. */
function orderedTypes(types: readonly DataType[]): DataType[] | undefined {
  if (!types.some(isNumber)) return comparedTypes(types);
  const textAs: DataType = types.some(isFloating) ? DOUBLE : { kind: 'decimal', precision: 38, scale: 18 };
  return comparedTypes(types.map((type) => (type.kind === 'string' ? textAs : type)));
}

/** Brings exact numbers to one scale. */
export function aligned(args: readonly Evaluator[], expressions: readonly Expression[]): Evaluator[] {
  const scales = expressions.map(({ type }) => digitsOf(type).scale);
  const largest = scales.reduce((a, b) => Math.max(a, b));
  return args.map((argument, index) => {
    const digits = largest - scales[index];
    if (digits === 0) return argument;
    const constant = constantValueOf(argument);
    if (constant === undefined) return nullPropagating([argument], (value: Integer) => shiftDecimal(value, digits));
    return constantEvaluator(constant === null ? null : shiftDecimal(constant as Integer, digits));
  });
}

export function equalityTest(type: DataType): Test {
  return isPrimitive(type) ? (a, b) => a === b : equalityOf(type);
}

/** `test` compares numbers, and is applied to other types through their comparator. */
function orderTest(type: DataType, test: (a: number, b: number) => boolean): Test {
  if (isNumber(type)) return test as Test;
  const compare = comparatorOf(type);
  return (a, b) => test(compare(a, b), 0);
}

function equality(testOf: (type: DataType) => Test): Overload {
  return {
    parameters: [comparable, alike],
    unify: comparedTypes,
    returns: BOOLEAN,
    compile: (args, call) => nullPropagating(aligned(args, call.args), testOf(call.args[0].type)),
  };
}

function ordering(test: (a: number, b: number) => boolean): Overload {
  return { ...equality((type) => orderTest(type, test)), unify: orderedTypes };
}

function inequalityTest(type: DataType): Test {
  const equals = equalityOf(type);
  return isPrimitive(type) ? (a, b) => a !== b : (a, b) => !equals(a, b);
}

function between(isSymmetric: boolean): Overload {
  return {
    parameters: [comparable, alike, alike],
    unify: orderedTypes,
    returns: BOOLEAN,
    compile(args, call) {
      const [subject, first, second] = aligned(args, call.args);
      const isAtMost = orderTest(call.args[0].type, (a, b) => a <= b);
      const within = (value: Value, low: Value, high: Value): boolean | null => {
        if ((low !== null && !isAtMost(low, value)) || (high !== null && !isAtMost(value, high))) return false;
        return low === null || high === null ? null : true;
      };
      return (row, context) => {
        const value = subject(row, context);
        if (value === null) return null;
        const low = first(row, context);
        const high = second(row, context);
        const forwards = within(value, low, high);
        if (!isSymmetric || forwards === true) return forwards;
        return low === null || high === null ? null : within(value, high, low);
      };
    },
  };
}

const membership: Overload = {
  parameters: [comparable, alike],
  variadic: true,
  unify: orderedTypes,
  returns: BOOLEAN,
  compile(args, call) {
    const [subject, ...candidates] = aligned(args, call.args);
    const { type } = call.args[0];
    const constants = candidates.map(constantValueOf);
    if (!constants.includes(undefined) && isPrimitive(type) && !isFloating(type)) {
      const values = new Set(constants);
      const otherwise = values.has(null) ? null : false;
      return nullPropagating([subject], (value: Value) => values.has(value) || otherwise);
    }
    const equals = equalityTest(type);
    return (row, context) => {
      const value = subject(row, context);
      if (value === null) return null;
      let otherwise: false | null = false;
      for (const candidate of candidates) {
        const other = candidate(row, context);
        if (other === null) otherwise = null;
        else if (equals(value, other)) return true;
      }
      return otherwise;
    };
  },
};

const distinction: Overload = {
  ...equality(equalityTest),
  compile(args, call) {
    const [left, right] = aligned(args, call.args);
    const equals = equalityTest(call.args[0].type);
    return (row, context) => !equals(left(row, context), right(row, context));
  },
};

export const comparisonOperators = declare('Comparison', [
  {
    name: '=',
    syntax: 'a = b',
    summary:
      "Whether both are equal. A string beside a date or a time is read as one, and a TIMESTAMP beside a TIMESTAMP_LTZ is read in the job's zone.",
    examples: { '1.50 = 1.5': 'TRUE', "DATE '2024-05-20' = '2024-05-20'": 'TRUE', '1 = NULL': null },
    overloads: [equality(equalityTest)],
  },
  {
    name: '<>',
    syntax: 'a <> b, a != b',
    summary: 'Whether they differ.',
    examples: { "'a' <> 'A'": 'TRUE' },
    overloads: [equality(inequalityTest)],
  },
  {
    name: '<',
    syntax: 'a < b',
    summary:
      'Whether `a` comes first. Strings are ordered by code point. A string beside a number is read as a number.',
    examples: { "'Z' < 'a'": 'TRUE' },
    overloads: [ordering((a, b) => a < b)],
  },
  {
    name: '<=',
    syntax: 'a <= b',
    summary: 'Whether `a` comes first or equals `b`.',
    examples: { '2 <= 2.0': 'TRUE' },
    overloads: [ordering((a, b) => a <= b)],
  },
  {
    name: '>',
    syntax: 'a > b',
    summary: 'Whether `a` comes last.',
    examples: { '9007199254740993 > 9007199254740992': 'TRUE' },
    overloads: [ordering((a, b) => a > b)],
  },
  {
    name: '>=',
    syntax: 'a >= b',
    summary: 'Whether `a` comes last or equals `b`.',
    examples: { '1 >= 1.01': 'FALSE' },
    overloads: [ordering((a, b) => a >= b)],
  },
  {
    name: 'BETWEEN',
    syntax: 'a [NOT] BETWEEN low AND high',
    summary: 'Whether `low <= a AND a <= high`.',
    examples: { '3 BETWEEN 1 AND 3': 'TRUE', '3 BETWEEN 4 AND NULL': 'FALSE' },
    overloads: [between(false)],
  },
  {
    name: 'BETWEEN SYMMETRIC',
    syntax: 'a [NOT] BETWEEN SYMMETRIC b AND c',
    summary: 'BETWEEN with its bounds in either order.',
    examples: { '2 BETWEEN SYMMETRIC 3 AND 1': 'TRUE' },
    overloads: [between(true)],
  },
  {
    name: 'IN',
    syntax: 'a [NOT] IN (b, …)',
    summary: 'Whether `a` equals one of the list. With no match and a NULL in the list, the result is NULL.',
    examples: { "'b' IN ('a', 'b')": 'TRUE', '3 NOT IN (1, NULL)': null },
    overloads: [membership],
  },
  {
    name: 'IS DISTINCT FROM',
    syntax: 'a IS [NOT] DISTINCT FROM b',
    summary: 'Whether they differ, taking NULL as a value like any other. Never NULL.',
    examples: { 'NULL IS DISTINCT FROM 1': 'TRUE' },
    overloads: [distinction],
  },
]);
