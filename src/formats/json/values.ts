import type { DataType, Field } from '../../expressions/data-type.js';
import type { Value } from '../../expressions/value.js';
import { BadValueError, quote } from '../../support/errors.js';
import { partOf, wrongType, type ReadTarget } from '../rows/column.js';
import { scalarReaderOf } from '../text/scalar-text.js';
import type { JsonScanner } from './scanner.js';

/** Converts the value at the scanner, which is known to be valid JSON. It may leave the scanner anywhere. */
export type JsonReader = (scanner: JsonScanner) => Value;

export interface JsonReadOptions {
  readonly failOnMissingField?: boolean;
}

/** What a schema says of a JSON value and of those inside it. */
export interface ValueSchema {
  /** For a target with no parts. Undefined if the usual reader does the job. */
  readerOf(target: ReadTarget): JsonReader | undefined;
  field(name: string): ValueSchema | undefined;
  /** An array's elements, or a map's values. */
  item(): ValueSchema | undefined;
}

/** Makes the reader for an element or a map's value or, given its name, for a field. */
type PartReaderOf = (type: DataType, fieldName?: string) => JsonReader;

export function missingField(name: string): BadValueError {
  return new BadValueError('wrong-type', `the field ${quote(name)} is missing, and \`failOnMissingField\` is set`);
}

export function wrongKind(target: Field, scanner: JsonScanner): BadValueError {
  const kind = scanner.peekKind();
  if (kind === 'object' || kind === 'array') return wrongType(target, `an ${kind}`);
  return wrongType(target, `the ${kind} ${quote(kind === 'string' ? scanner.readString() : scanner.readSource())}`);
}

/** An object or an array as JSON without white space, so that equal values make equal text. Numbers keep their digits. */
function compactText(scanner: JsonScanner): string {
  const kind = scanner.peekKind();
  if (kind === 'string') return JSON.stringify(scanner.readString());
  if (kind !== 'object' && kind !== 'array') return scanner.readSource();
  const closer = scanner.peek() + 2;
  const parts: string[] = [];
  for (let more = scanner.enter(closer); more; more = scanner.hasMore(closer)) {
    parts.push((kind === 'object' ? `${JSON.stringify(scanner.readKey())}:` : '') + compactText(scanner));
  }
  return kind === 'object' ? `{${parts.join(',')}}` : `[${parts.join(',')}]`;
}

function scalarReader(target: ReadTarget): JsonReader {
  const readText = scalarReaderOf(target);
  return (scanner) => {
    const kind = scanner.peekKind();
    if (kind === 'string') return readText(scanner.readString());
    if (target.type.kind === 'string') return compactText(scanner);
    if (kind === 'object' || kind === 'array' || target.type.kind === 'bytes') throw wrongKind(target, scanner);
    return readText(scanner.readSource());
  };
}

function arrayReader(target: ReadTarget, readElement: JsonReader): JsonReader {
  return (scanner) => {
    if (scanner.peekKind() !== 'array') throw wrongKind(target, scanner);
    const elements: Value[] = [];
    for (let more = scanner.enter(0x5d); more; more = scanner.hasMore(0x5d)) {
      const { position } = scanner;
      elements.push(readElement(scanner));
      scanner.position = position;
      scanner.skipValue(0);
    }
    return elements;
  };
}

function mapReader(target: ReadTarget, key: DataType, readValue: JsonReader): JsonReader {
  const readKey = scalarReaderOf(partOf(target, key));
  return (scanner) => {
    if (scanner.peekKind() !== 'object') throw wrongKind(target, scanner);
    const entries = new Map<Value, Value>();
    for (const [name, start] of scanner.locateMembers()) {
      scanner.position = start;
      entries.set(readKey(name), readValue(scanner));
    }
    return entries;
  };
}

function rowReader(
  target: ReadTarget,
  fields: readonly Field[],
  partReaderOf: PartReaderOf,
  options: JsonReadOptions,
): JsonReader {
  const readers = fields.map(({ name, type }) => partReaderOf(type, name));
  return (scanner) => {
    if (scanner.peekKind() !== 'object') throw wrongKind(target, scanner);
    const starts = scanner.locateMembers();
    return fields.map(({ name }, index) => {
      const start = starts.get(name);
      if (start === undefined && options.failOnMissingField) throw missingField(`${target.name}.${name}`);
      if (start === undefined) return null;
      scanner.position = start;
      return readers[index](scanner);
    });
  };
}

function nonNullReaderOf(target: ReadTarget, options: JsonReadOptions, schema: ValueSchema | undefined): JsonReader {
  const { type } = target;
  const partReaderOf: PartReaderOf = (part, name) =>
    jsonReaderOf(partOf(target, part, name), options, name === undefined ? schema?.item() : schema?.field(name));
  switch (type.kind) {
    case 'array':
      return arrayReader(target, partReaderOf(type.element));
    case 'map':
      return mapReader(target, type.key, partReaderOf(type.value));
    case 'row':
      return rowReader(target, type.fields, partReaderOf, options);
    default:
      return schema?.readerOf(target) ?? scalarReader(target);
  }
}

/** The general way from JSON to a value. The decoder's short cuts must agree with it. */
export function jsonReaderOf(target: ReadTarget, options: JsonReadOptions = {}, schema?: ValueSchema): JsonReader {
  const read = nonNullReaderOf(target, options, schema);
  return (scanner) => (scanner.peekKind() === 'null' ? null : read(scanner));
}
