import { PipelineError } from '../support/errors.js';
import { isPrimitive } from './compare.js';
import { BIGINT, DOUBLE, type DataType } from './data-type.js';
import { largestPrecision } from './decimal.js';
import type { AggregateName } from './expression.js';
import { isInteger, isNumber } from './parameters.js';
import { typeName } from './type-name.js';

/** Flink keeps the type of the integers that it aggregates. YAML widens it, so that a sum has room and a mean a fraction. */
export type AggregateRules = 'flink' | 'yaml';

interface AggregateDefinition {
  readonly syntax: string;
  readonly summary: string;
  readonly takes: 'any value' | 'a single value' | 'a number';
  readonly returns: (argument: DataType, rules: AggregateRules) => DataType;
}

function sumType(argument: DataType, rules: AggregateRules): DataType {
  if (argument.kind === 'decimal') return { ...argument, precision: largestPrecision };
  if (rules === 'flink') return argument;
  return isInteger(argument) ? BIGINT : DOUBLE;
}

function meanType(argument: DataType, rules: AggregateRules): DataType {
  if (argument.kind === 'decimal')
    return { kind: 'decimal', precision: largestPrecision, scale: Math.max(6, argument.scale) };
  return rules === 'flink' ? argument : DOUBLE;
}

function spreadType(argument: DataType, rules: AggregateRules): DataType {
  return rules === 'flink' ? meanType(argument, rules) : DOUBLE;
}

const itsOwnType = (argument: DataType): DataType => argument;

export const aggregateDefinitions: Readonly<Record<AggregateName, AggregateDefinition>> = {
  COUNT: {
    syntax: 'COUNT(*), COUNT(value)',
    summary: 'The number of rows, or of values that are not NULL, as a BIGINT.',
    takes: 'any value',
    returns: () => BIGINT,
  },
  SUM: {
    syntax: 'SUM(number)',
    summary: 'The sum. Of integers it is a BIGINT in YAML and has their own type in SQL. Of DECIMALs it has 38 digits.',
    takes: 'a number',
    returns: sumType,
  },
  MIN: { syntax: 'MIN(value)', summary: 'The smallest value.', takes: 'a single value', returns: itsOwnType },
  MAX: { syntax: 'MAX(value)', summary: 'The largest value.', takes: 'a single value', returns: itsOwnType },
  AVG: {
    syntax: 'AVG(number)',
    summary:
      'The mean. Of integers it is a DOUBLE in YAML, and in SQL it is cut to an integer. Of DECIMALs it has six fractional digits or more.',
    takes: 'a number',
    returns: meanType,
  },
  FIRST_VALUE: {
    syntax: 'FIRST_VALUE(value)',
    summary: 'The value with the earliest event time.',
    takes: 'any value',
    returns: itsOwnType,
  },
  LAST_VALUE: {
    syntax: 'LAST_VALUE(value)',
    summary: 'The value with the latest event time.',
    takes: 'any value',
    returns: itsOwnType,
  },
  VAR_POP: {
    syntax: 'VAR_POP(number)',
    summary: 'The variance of a population. This and the next three are DOUBLE in YAML, and typed like AVG in SQL.',
    takes: 'a number',
    returns: spreadType,
  },
  VAR_SAMP: {
    syntax: 'VAR_SAMP(number), VARIANCE(number)',
    summary: 'The variance of a sample; NULL for one value.',
    takes: 'a number',
    returns: spreadType,
  },
  STDDEV_POP: {
    syntax: 'STDDEV_POP(number)',
    summary: 'The standard deviation of a population.',
    takes: 'a number',
    returns: spreadType,
  },
  STDDEV_SAMP: {
    syntax: 'STDDEV_SAMP(number), STDDEV(number)',
    summary: 'The standard deviation of a sample; NULL for one value.',
    takes: 'a number',
    returns: spreadType,
  },
  APPROX_COUNT_DISTINCT: {
    syntax: 'APPROX_COUNT_DISTINCT(value)',
    summary: 'An estimate of the number of different values, in bounded memory, as a BIGINT.',
    takes: 'any value',
    returns: () => BIGINT,
  },
  APPROX_PERCENTILE: {
    syntax: 'APPROX_PERCENTILE(number, fraction)',
    summary: 'An estimate of the value at a rank from 0 to 1, such as 0.5 for the median, as a DOUBLE.',
    takes: 'a number',
    returns: () => DOUBLE,
  },
};

const aggregateNames = new Map<string, AggregateName>([
  ...(Object.keys(aggregateDefinitions) as AggregateName[]).map((name) => [name, name] as const),
  ['VARIANCE', 'VAR_SAMP'],
  ['STDDEV', 'STDDEV_SAMP'],
]);

export function aggregateNameOf(name: string): AggregateName | undefined {
  return aggregateNames.get(name);
}

/** The type of an aggregate's result. An argument that it cannot take is a PipelineError that has no place yet. */
export function aggregateType(name: AggregateName, argument: DataType, rules: AggregateRules): DataType {
  const { takes, returns } = aggregateDefinitions[name];
  const isTaken = { 'any value': true, 'a single value': isPrimitive(argument), 'a number': isNumber(argument) }[takes];
  if (!isTaken) throw new PipelineError(`${name} takes ${takes}, not ${typeName(argument)}`);
  return returns(argument, rules);
}
