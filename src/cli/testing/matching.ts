import type { YamlNode } from '../../config/yaml/node.js';
import type { DataType, Field } from '../../expressions/data-type.js';
import type { Value } from '../../expressions/value.js';
import { spellerOf } from '../../formats/text/value-spelling.js';
import type { Timestamp } from '../../time/instant.js';
import { parseTimestamp } from '../../time/parse.js';
import type { TimeZone } from '../../time/time-zone.js';
import { wallClockIn } from '../../time/timestamps.js';

/** The last digits of a floating-point sum depend on the order of adding. */
const floatTolerance = 1e-9;
const jsonLiteral = /^(-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?|true|false)$/;

/** The JSON that a piece of YAML stands for. Numbers keep every digit that they were written with. */
export function jsonOf(node: YamlNode): string {
  switch (node.kind) {
    case 'text':
      return node.style === 'plain' && jsonLiteral.test(node.text) ? node.text : JSON.stringify(node.text);
    case 'list':
      return `[${node.items.map(jsonOf).join(',')}]`;
    case 'map':
      return `{${node.entries.map(({ key, value }) => `${JSON.stringify(key)}:${jsonOf(value)}`).join(',')}}`;
    default:
      return 'null';
  }
}

function withoutTrailingZeros(number: string): string {
  return /^-?\d+\.\d+$/.test(number) ? number.replace(/\.?0*$/, '') : number;
}

/** Text without an offset is compared on the sink's wall clock, and text with one as an instant. */
function matchesTimestamp(text: string, value: Timestamp, isInstant: boolean, timeZone: TimeZone): boolean {
  const reading = parseTimestamp(text);
  if (reading === undefined) return text === String(value);
  if (!isInstant) return reading.isWallClock && reading.value === value;
  return reading.value === (reading.isWallClock ? wallClockIn(timeZone, value) : value);
}

function matchesText(text: string, value: Value, type: DataType, timeZone: TimeZone): boolean {
  const spelt = spellerOf(type, { timeZone })(value);
  switch (type.kind) {
    case 'timestamp':
    case 'timestamp-ltz':
      return matchesTimestamp(text, value as Timestamp, type.kind === 'timestamp-ltz', timeZone);
    case 'float':
    case 'double':
      return (
        text === spelt ||
        (text !== '' && Math.abs(Number(text) - Number(spelt)) <= floatTolerance * Math.abs(Number(text)))
      );
    case 'string':
    case 'bytes':
      return text === spelt;
    default:
      return withoutTrailingZeros(text) === withoutTrailingZeros(spelt);
  }
}

function matchesValue(expected: YamlNode, value: Value, type: DataType, timeZone: TimeZone): boolean {
  if (value === null)
    return (
      expected.kind === 'null' || (expected.kind === 'text' && expected.style === 'plain' && expected.text === 'NULL')
    );
  if (type.kind === 'row') return differingFields(expected, type.fields, value as Value[], timeZone)?.length === 0;
  if (type.kind === 'array') {
    const items = value as Value[];
    if (expected.kind !== 'list' || expected.items.length !== items.length) return false;
    return expected.items.every((item, index) => matchesValue(item, items[index], type.element, timeZone));
  }
  if (type.kind === 'map') {
    const entries = [...(value as Map<Value, Value>)];
    if (expected.kind !== 'map' || expected.entries.length !== entries.length) return false;
    return expected.entries.every(({ key, value: wanted }) =>
      entries.some(
        ([ownKey, own]) =>
          matchesText(key, ownKey, type.key, timeZone) && matchesValue(wanted, own, type.value, timeZone),
      ),
    );
  }
  return expected.kind === 'text' && matchesText(expected.text, value, type, timeZone);
}

/** The names in `expected` whose values differ. Fields that it leaves out are not compared. */
export function differingFields(
  expected: YamlNode,
  fields: readonly Field[],
  values: readonly Value[],
  timeZone: TimeZone,
): string[] | undefined {
  if (expected.kind !== 'map') return undefined;
  return expected.entries
    .filter(({ key, value }) => {
      const index = fields.findIndex(({ name }) => name === key);
      return index < 0 || !matchesValue(value, values[index], fields[index].type, timeZone);
    })
    .map(({ key }) => key);
}

/** Pairs as many as can be paired. Taking the first fit would let a loose expectation steal a strict one's row. */
export function pairUp<Expected, Actual>(
  expected: readonly Expected[],
  actual: readonly Actual[],
  matches: (wanted: Expected, found: Actual) => boolean,
): { missing: Expected[]; unexpected: Actual[] } {
  const owners = new Map<number, Expected>();
  const assign = (wanted: Expected, tried: Set<number>): boolean => {
    const fits = [...actual.keys()].filter((index) => !tried.has(index) && matches(wanted, actual[index]));
    for (const index of fits) tried.add(index);
    const chosen =
      fits.find((index) => !owners.has(index)) ?? fits.find((index) => assign(owners.get(index) as Expected, tried));
    if (chosen !== undefined) owners.set(chosen, wanted);
    return chosen !== undefined;
  };
  const missing = expected.filter((wanted) => !assign(wanted, new Set()));
  return { missing, unexpected: actual.filter((_, index) => !owners.has(index)) };
}
