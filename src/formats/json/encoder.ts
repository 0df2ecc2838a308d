import type { DataType, Field } from '../../expressions/data-type.js';
import type { Value } from '../../expressions/value.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { BadValueError, quote } from '../../support/errors.js';
import { millisOf, type Timestamp } from '../../time/instant.js';
import type { Encoder, EncoderTarget } from '../format.js';
import { spellerOf, type SpellingOptions, type TimestampSpelling } from '../text/value-spelling.js';
import { decimalWriter, Fragment, timestampWriter, writeInteger, type ValueWriter } from './quick-writing.js';

export interface JsonEncoderOptions {
  readonly timestamps?: TimestampSpelling;
  readonly omitNulls?: boolean;
}

type Settings = SpellingOptions & JsonEncoderOptions;

const nullText = new Fragment('null');

function writeString(value: Value, output: ByteWriter): void {
  const text = value as string;
  output.reserve(text.length + 2);
  const { buffer } = output;
  let position = output.length;
  buffer[position++] = 0x22;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code < 0x20 || code > 0x7e || code === 0x22 /* " */ || code === 0x5c /* \ */) {
      output.utf8(JSON.stringify(text));
      return;
    }
    buffer[position++] = code;
  }
  buffer[position++] = 0x22;
  output.length = position;
}

function writeNullable(write: ValueWriter, value: Value, output: ByteWriter): void {
  if (value === null) nullText.write(output);
  else write(value, output);
}

function arrayWriter(name: string, element: DataType, settings: Settings): ValueWriter {
  const writeElement = valueWriterOf({ name, type: element }, settings);
  return (value, output) => {
    output.byte(0x5b /* [ */);
    (value as Value[]).forEach((item, index) => {
      if (index > 0) output.byte(0x2c /* , */);
      writeNullable(writeElement, item, output);
    });
    output.byte(0x5d /* ] */);
  };
}

function mapWriter(name: string, keyType: DataType, valueType: DataType, settings: Settings): ValueWriter {
  const spellKey = spellerOf(keyType, settings);
  const writeValue = valueWriterOf({ name, type: valueType }, settings);
  return (value, output) => {
    output.byte(0x7b /* { */);
    const start = output.length;
    for (const [key, item] of value as Map<Value, Value>) {
      if (key === null)
        throw new BadValueError('refused-by-sink', `column ${quote(name)} has a NULL key, which JSON cannot hold`);
      if (output.length > start) output.byte(0x2c /* , */);
      writeString(spellKey(key), output);
      output.byte(0x3a /* : */);
      writeNullable(writeValue, item, output);
    }
    output.byte(0x7d /* } */);
  };
}

function objectWriter(fields: readonly Field[], settings: Settings): ValueWriter {
  const leads = fields.map(({ name }) => new Fragment(`,${JSON.stringify(name)}:`));
  const writers = fields.map((field) => valueWriterOf(field, settings));
  const { omitNulls = false } = settings;
  return (value, output) => {
    const row = value as Value[];
    const start = output.length;
    for (let i = 0; i < writers.length; i++) {
      if (omitNulls && row[i] === null) continue;
      leads[i].write(output);
      writeNullable(writers[i], row[i], output);
    }
    // Every member was written behind a comma, and the first of those becomes the brace.
    if (output.length === start) output.byte(0);
    output.buffer[start] = 0x7b; /* { */
    output.byte(0x7d /* } */);
  };
}

export function valueWriterOf({ name, type }: Field, settings: Settings): ValueWriter {
  if (type.kind === 'array') return arrayWriter(name, type.element, settings);
  if (type.kind === 'map') return mapWriter(name, type.key, type.value, settings);
  if (type.kind === 'row') return objectWriter(type.fields, settings);
  const spell = spellerOf(type, settings);
  const writeBare: ValueWriter = (value, output) => output.utf8(spell(value));
  switch (type.kind) {
    case 'string':
      return writeString;
    case 'bytes':
    case 'date':
    case 'time':
      return (value, output) => writeString(spell(value), output);
    case 'null':
    case 'boolean':
      return writeBare;
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'bigint':
    case 'interval-months':
    case 'interval-millis':
      return writeInteger;
    case 'decimal':
      return decimalWriter(type.scale, spell);
    case 'float':
    case 'double':
      // JSON has no NaN or Infinity. Flink quotes them, and the reader takes them back.
      return (value, output) => (Number.isFinite(value) ? writeBare(value, output) : writeString(spell(value), output));
    case 'timestamp':
    case 'timestamp-ltz':
      if (settings.timestamps !== 'epoch-millis') return timestampWriter(spell, writeString);
      return (value, output) => writeInteger(millisOf(value as Timestamp), output);
  }
}

export function createJsonEncoder({ columns, timeZone }: EncoderTarget, options: JsonEncoderOptions = {}): Encoder {
  return objectWriter(columns, { ...options, timeZone });
}
