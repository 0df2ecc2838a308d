/** The stored form of values in the shuffle and the changelog. Equal values have equal bytes. */
import type { DataType } from '../expressions/data-type.js';
import type { Row, Value } from '../expressions/value.js';
import { cachedString } from '../formats/bytes/string-cache.js';
import { ByteReader, MalformedDataError } from '../support/byte-reader.js';
import { ByteWriter } from '../support/byte-writer.js';

const enum Tag {
  Null,
  False,
  True,
  Whole,
  NegativeWhole,
  Double,
  BigInteger,
  Text,
  Bytes,
  List,
  Map,
}

export function writeNumber(output: ByteWriter, value: number): void {
  if (Number.isSafeInteger(value)) {
    output.byte(value < 0 ? Tag.NegativeWhole : Tag.Whole);
    output.unsigned(Math.abs(value));
  } else {
    output.byte(Tag.Double);
    output.double(Number.isNaN(value) ? NaN : value);
  }
}

export function writeValue(output: ByteWriter, value: Value): void {
  if (typeof value === 'number') {
    writeNumber(output, value);
  } else if (typeof value === 'string') {
    output.byte(Tag.Text);
    output.text(value);
  } else writeRarerValue(output, value);
}

/** Stands apart, so that `writeValue` is short enough to be inlined. */
function writeRarerValue(output: ByteWriter, value: Exclude<Value, number | string>): void {
  if (value === null || typeof value === 'boolean') {
    output.byte(value === null ? Tag.Null : value ? Tag.True : Tag.False);
  } else if (typeof value === 'bigint') {
    output.byte(Tag.BigInteger);
    output.text(value.toString());
  } else if (value instanceof Uint8Array) {
    output.byte(Tag.Bytes);
    output.block(value);
  } else if (Array.isArray(value)) {
    output.byte(Tag.List);
    output.unsigned(value.length);
    for (const element of value) writeValue(output, element);
  } else {
    output.byte(Tag.Map);
    output.unsigned(value.size);
    const entries = [...value].map(([key, element]) => ({ order: keyOf([key]), key, element }));
    for (const { key, element } of entries.sort((a, b) => (a.order < b.order ? -1 : 1))) {
      writeValue(output, key);
      writeValue(output, element);
    }
  }
}

export function readValue(input: ByteReader): Value {
  const tag: Tag = input.byte();
  if (tag === Tag.Whole) return input.unsigned();
  return tag === Tag.Null ? null : readRarerValue(input, tag);
}

function readRarerValue(input: ByteReader, tag: Tag): Value {
  switch (tag) {
    case Tag.NegativeWhole:
      return -input.unsigned();
    case Tag.Text:
      return input.text();
    case Tag.False:
    case Tag.True:
      return tag === Tag.True;
    case Tag.Double:
      return input.double();
    case Tag.BigInteger:
      return BigInt(input.text());
    case Tag.Bytes:
      return Buffer.from(input.block());
    case Tag.List:
      return readList(input);
    case Tag.Map:
      return readMap(input);
    default:
      throw new MalformedDataError(`${String(tag)} is not a value's tag`);
  }
}

/** These two stand apart, since a function that has a closure allocates at every call. */
function readList(input: ByteReader): Value {
  return Array.from({ length: input.unsigned() }, () => readValue(input));
}

function readMap(input: ByteReader): Value {
  return new Map(Array.from({ length: input.unsigned() }, () => [readValue(input), readValue(input)]));
}

/** As `readValue`, for values that repeat. */
export function readRepeatingValue(input: ByteReader): Value {
  if ((input.buffer[input.position] as Tag) !== Tag.Text) return readValue(input);
  input.position++;
  const start = input.skip(input.unsigned());
  return cachedString(input.buffer, input.view, start, input.position);
}

/** The values' bytes as a string of one character to the byte, which a Map can hash and compare. */
export type Key = string;

export function keyOf(values: readonly Value[]): Key {
  const output = new ByteWriter(64);
  for (const value of values) writeValue(output, value);
  return output.buffer.toString('latin1', 0, output.length);
}

export function writeKey(output: ByteWriter, key: Key): void {
  output.unsigned(key.length);
  output.reserve(key.length);
  for (let i = 0; i < key.length; i++) output.buffer[output.length++] = key.charCodeAt(i);
}

export function readKey(input: ByteReader): Key {
  return input.text('latin1');
}

export function valuesOfKey(key: Key): Row {
  return readValues(Buffer.from(key, 'latin1'), 0, key.length);
}

export function readValues(bytes: Buffer, start: number, end: number): Row {
  const input = new ByteReader(bytes, start);
  const values: Row = [];
  while (input.position < end) values.push(readValue(input));
  return values;
}

/** Whether values of this type are objects, which a Map or a Set would tell apart by identity. */
export function isComposite({ kind }: DataType): boolean {
  return kind === 'bytes' || kind === 'array' || kind === 'map' || kind === 'row';
}
