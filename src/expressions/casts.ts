import { quote } from '../support/errors.js';
import { characterCount, sliceCharacters } from './characters.js';
import { isSubtype } from './common-type.js';
import { INT, type DataType } from './data-type.js';
import { fail } from './failure.js';
import type { Environment } from './function-definition.js';
import { numberCast, textToNumber } from './number-casts.js';
import { isNumber } from './parameters.js';
import { temporalCast } from './temporal/casts.js';
import { valueTextOf } from './value-text.js';
import type { Value } from './value.js';

/** Converts a value that is not NULL. */
export type Converter = (value: Value) => Value;

export const unchanged: Converter = (value) => value;

const truthWords = new Map([
  ...['true', 't', 'yes', 'y', '1'].map((word) => [word, true] as const),
  ...['false', 'f', 'no', 'n', '0'].map((word) => [word, false] as const),
]);

/** What CAST does, or undefined where it is not allowed. */
export function converterOf(from: DataType, to: DataType, environment: Environment): Converter | undefined {
  if (from.kind === 'null' || isSubtype(from, to)) return unchanged;
  if (to.kind === 'string') return toText(from, to, environment);
  return (scalarCast(from, to) ?? collectionCast(from, to, environment) ?? temporalCast(from, to, environment)) as
    Converter | undefined;
}

function toText(from: DataType, to: DataType & { kind: 'string' }, environment: Environment): Converter {
  const spell = valueTextOf(from, environment);
  const { length, fixed } = to;
  if (length === undefined) return spell;
  return (value) => {
    const text = sliceCharacters(spell(value), 0, length);
    return fixed ? text + ' '.repeat(length - characterCount(text)) : text;
  };
}

function scalarCast(from: DataType, to: DataType): ((value: never) => Value) | undefined {
  if (isNumber(to)) {
    if (isNumber(from)) return numberCast(from, to);
    if (from.kind === 'string') return textToNumber(to);
    if (from.kind !== 'boolean') return undefined;
    const convert = numberCast(INT, to) as Converter;
    return (value: boolean) => convert(Number(value));
  }
  if (to.kind === 'boolean' && isNumber(from)) return (value: Value) => value !== 0;
  if (from.kind !== 'string') return undefined;
  if (to.kind === 'bytes') return (text: string) => Buffer.from(text);
  if (to.kind !== 'boolean') return undefined;
  return (text: string) => truthWords.get(text.toLowerCase()) ?? fail(`cannot read ${quote(text)} as BOOLEAN`);
}

function collectionCast(from: DataType, to: DataType, environment: Environment): ((value: never) => Value) | undefined {
  const part = (source: DataType, target: DataType): Converter | undefined => {
    const convert = converterOf(source, target, environment);
    return convert && ((value) => (value === null ? null : convert(value)));
  };
  if (from.kind === 'array' && to.kind === 'array') {
    const element = part(from.element, to.element);
    return element && ((values: Value[]) => values.map(element));
  }
  if (from.kind === 'map' && to.kind === 'map') {
    const [key, value] = [part(from.key, to.key), part(from.value, to.value)];
    return (
      key && value && ((map: Map<Value, Value>) => new Map([...map].map((entry) => [key(entry[0]), value(entry[1])])))
    );
  }
  if (from.kind === 'row' && to.kind === 'row' && from.fields.length === to.fields.length) {
    const fields = from.fields.map((field, index) => part(field.type, to.fields[index].type));
    if (!fields.every((field) => field !== undefined)) return undefined;
    return (values: Value[]) => fields.map((convert, index) => convert(values[index]));
  }
  return undefined;
}
