import { inspect } from 'node:util';
import { characterCount } from '../../expressions/characters.js';
import type { DataType } from '../../expressions/data-type.js';
import { formatDecimal, parseDecimal } from '../../expressions/decimal.js';
import { fail } from '../../expressions/failure.js';
import { integerCheck } from '../../expressions/integers.js';
import { largestInterval } from '../../expressions/temporal/literals.js';
import { typeName } from '../../expressions/type-name.js';
import { integerOf, type Integer, type Value } from '../../expressions/value.js';
import { truncateTimestamp } from '../../time/timestamps.js';
import { timeObjects } from './time-objects.js';

/** How values of one type go into a user's function and come back. Both ways copy, so neither side sees later changes. */
export interface Crossing {
  readonly toJavaScript: (value: Value) => unknown;
  /** Throws a BadValueError for anything that is not of the type. */
  readonly fromJavaScript: (result: unknown) => Value;
}

/** A Crossing for values that are not NULL. */
interface Rule {
  readonly expected: string;
  readonly give: (value: never) => unknown;
  readonly take: (result: unknown) => Value | undefined;
}

const asItIs = (value: Value): Value => value;

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && !Array.isArray(value) && !(value instanceof Promise);
}

export function crossingOf(type: DataType): Crossing {
  const { expected, give, take } = ruleOf(type);
  const refuse = (result: unknown): never => {
    const shown = inspect(result, { depth: 1, breakLength: Infinity, maxStringLength: 80, maxArrayLength: 5 });
    return fail(`it returned ${shown.slice(0, 200)}, but ${typeName(type)} needs ${expected}`);
  };
  return {
    toJavaScript: (value) => (value === null ? null : give(value as never)),
    fromJavaScript: (result) => (result === null || result === undefined ? null : (take(result) ?? refuse(result))),
  };
}

function ruleOf(type: DataType): Rule {
  switch (type.kind) {
    case 'null':
    case 'boolean':
      return {
        expected: 'true or false',
        give: asItIs,
        take: (result) => (typeof result === 'boolean' ? result : undefined),
      };
    case 'string': {
      const fits = (text: string): boolean => type.length === undefined || characterCount(text) <= type.length;
      const take: Rule['take'] = (result) => (typeof result === 'string' && fits(result) ? result : undefined);
      return {
        expected: type.length === undefined ? 'a string' : 'a string of at most that length',
        give: asItIs,
        take,
      };
    }
    case 'bytes':
      return {
        expected: 'a Uint8Array',
        give: (bytes: Uint8Array) => Buffer.from(bytes),
        take: (result) => (result instanceof Uint8Array ? Buffer.from(result) : undefined),
      };
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'bigint':
      return integerRule(type);
    case 'float':
    case 'double': {
      const round = type.kind === 'float' ? Math.fround : Number;
      return {
        expected: 'a number',
        give: asItIs,
        take: (result) => (typeof result === 'number' ? round(result) : undefined),
      };
    }
    case 'decimal':
      return {
        expected: 'a string of digits, a number or a bigint that it can hold',
        give: (unscaled: Integer) => formatDecimal(unscaled, type.scale),
        take: (result) =>
          typeof result === 'object' ? undefined : parseDecimal(String(result), type.precision, type.scale),
      };
    case 'date':
    case 'time':
    case 'timestamp':
    case 'timestamp-ltz':
      return timeRule(type.kind, 'precision' in type ? type.precision : undefined);
    case 'interval-months':
    case 'interval-millis': {
      const fits = (size: unknown): size is number =>
        Number.isInteger(size) && Math.abs(size as number) <= largestInterval[type.kind];
      const unit = type.kind === 'interval-months' ? 'months' : 'milliseconds';
      return {
        expected: `a whole number of ${unit}`,
        give: asItIs,
        take: (result) => (fits(result) ? result + 0 : undefined),
      };
    }
    case 'array': {
      const { toJavaScript, fromJavaScript } = crossingOf(type.element);
      return {
        expected: 'an array',
        give: (values: Value[]) => values.map(toJavaScript),
        take: (result) => (Array.isArray(result) ? Array.from(result, fromJavaScript) : undefined),
      };
    }
    case 'map':
      return mapRule(crossingOf(type.key), crossingOf(type.value));
    case 'row':
      return rowRule(type.fields.map(({ name, type: fieldType }) => ({ name, ...crossingOf(fieldType) })));
  }
}

function integerRule(type: DataType): Rule {
  const check = integerCheck(type);
  return {
    expected: 'a whole number that is exact, or a bigint',
    give: type.kind === 'bigint' ? BigInt : asItIs,
    take(result) {
      if (typeof result === 'bigint') return check(integerOf(result));
      return Number.isSafeInteger(result) ? check((result as number) + 0) : undefined;
    },
  };
}

function timeRule(typeKind: keyof typeof timeObjects, precision: number | undefined): Rule {
  const { kind, shape, fieldsOf, valueOf } = timeObjects[typeKind];
  return {
    expected: `a valid ${kind} object: ${shape}`,
    give: (value: never) => ({ kind, ...fieldsOf(value) }),
    take(result) {
      const value = isObject(result) && (result.kind ?? kind) === kind ? valueOf(result) : undefined;
      return value === undefined || precision === undefined ? value : truncateTimestamp(value, precision);
    },
  };
}

function mapRule(keys: Crossing, values: Crossing): Rule {
  return {
    expected: 'a Map or a plain object',
    give: (map: Map<Value, Value>) =>
      new Map([...map].map(([key, value]) => [keys.toJavaScript(key), values.toJavaScript(value)])),
    take(result) {
      if (!isObject(result)) return undefined;
      const entries = result instanceof Map ? [...result] : Object.entries(result);
      return new Map(entries.map(([key, value]) => [keys.fromJavaScript(key), values.fromJavaScript(value)]));
    },
  };
}

function rowRule(fields: readonly (Crossing & { readonly name: string })[]): Rule {
  return {
    expected: 'an object with its fields',
    give: (values: Value[]) =>
      Object.fromEntries(fields.map((field, index) => [field.name, field.toJavaScript(values[index])])),
    take(result) {
      if (!isObject(result) || result instanceof Map) return undefined;
      return fields.map(({ name, fromJavaScript }) =>
        fromJavaScript(Object.hasOwn(result, name) ? result[name] : null),
      );
    },
  };
}
