import { bufferOf } from '../characters.js';
import type { DataType } from '../data-type.js';
import { formatDecimal, shiftDecimal } from '../decimal.js';
import type { Environment } from '../function-definition.js';
import { isNumber } from '../parameters.js';
import { valueTextOf } from '../value-text.js';
import type { Value } from '../value.js';
import { formatIsoWallClock } from '../../time/format.js';
import type { Timestamp } from '../../time/instant.js';
import { objectText } from './json-text.js';

/** Writes values of a type as JSON, in the spellings of Flink's JSON functions. */
export function jsonWriterOf(type: DataType, environment: Environment): (value: Value) => string {
  const write = writerOf(type, environment) as (value: Value) => string;
  return (value) => (value === null ? 'null' : write(value));
}

function withoutExponent(number: string): string {
  const [, sign, whole, fraction, exponent] = /^(-?)(\d)\.(\d*?)0?E(-?\d+)$/.exec(number) ?? [];
  if (exponent === undefined) return number;
  const scale = fraction.length - Number(exponent);
  return formatDecimal(shiftDecimal(BigInt(sign + whole + fraction), Math.max(-scale, 0)), Math.max(scale, 0));
}

function writerOf(type: DataType, environment: Environment): (value: never) => string {
  switch (type.kind) {
    case 'boolean':
      return String;
    case 'bytes':
      return (bytes: Uint8Array) => `"${bufferOf(bytes).toString('base64')}"`;
    case 'timestamp':
      return (time: Timestamp) => `"${formatIsoWallClock(time)}"`;
    case 'timestamp-ltz':
      return (time: Timestamp) => `"${formatIsoWallClock(time)}Z"`;
    case 'array': {
      const element = jsonWriterOf(type.element, environment);
      return (values: Value[]) => `[${values.map(element).join(',')}]`;
    }
    case 'map': {
      const [key, value] = [valueTextOf(type.key, environment), jsonWriterOf(type.value, environment)];
      return (map: Map<Value, Value>) => objectText(new Map([...map].map((entry) => [key(entry[0]), value(entry[1])])));
    }
    case 'row': {
      const writers = type.fields.map((field) => jsonWriterOf(field.type, environment));
      return (values: Value[]) =>
        objectText(new Map(type.fields.map(({ name }, index) => [name, writers[index](values[index])])));
    }
    default: {
      const spell = valueTextOf(type, environment);
      return (value: Value) =>
        isNumber(type) && Number.isFinite(Number(value)) ? withoutExponent(spell(value)) : JSON.stringify(spell(value));
    }
  }
}
