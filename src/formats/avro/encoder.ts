import { STRING, type Field } from '../../expressions/data-type.js';
import type { Integer, Value } from '../../expressions/value.js';
import { ByteWriter } from '../../support/byte-writer.js';
import { PipelineError, quote } from '../../support/errors.js';
import type { TimeZone } from '../../time/time-zone.js';
import type { Encoder, EncoderTarget } from '../format.js';
import { SchemaError } from '../registry/language.js';
import { checkAllPlaced, mismatch, refusedValue, storedValueOf } from '../typed/from-column.js';
import { twosComplementOf } from '../typed/scalar.js';
import { dataTypeOf, type AvroField, type AvroRecord, type AvroScalar, type AvroType } from './schema.js';

type Write = (value: Value, output: ByteWriter) => void;

function writeInteger(value: Integer, output: ByteWriter): void {
  if (typeof value === 'number' && Math.abs(value) < 2 ** 52)
    return output.unsigned(value < 0 ? -2 * value - 1 : 2 * value);
  let zigzag = (BigInt(value) << 1n) ^ (BigInt(value) >> 63n);
  for (; zigzag > 0x7fn; zigzag >>= 7n) output.byte(Number(zigzag & 0x7fn) | 0x80);
  output.byte(Number(zigzag));
}

function writeString(text: string, output: ByteWriter): void {
  writeInteger(Buffer.byteLength(text), output);
  output.utf8(text);
}

function writeBytes(type: AvroScalar, name: string, bytes: Uint8Array, output: ByteWriter): void {
  if (type.kind !== 'fixed') writeInteger(bytes.length, output);
  else if (bytes.length !== type.size) throw refusedValue(name, `it takes ${bytes.length} bytes, not ${type.size}`);
  output.bytes(bytes);
}

function storedWriterOf(type: AvroScalar, name: string): Write {
  switch (type.kind) {
    case 'boolean':
      return (value, output) => output.byte(value ? 1 : 0);
    case 'int':
    case 'long':
      return (value, output) => writeInteger(value as Integer, output);
    case 'float':
      return (value, output) => {
        output.reserve(4);
        output.length = output.buffer.writeFloatLE(value as number, output.length);
      };
    case 'double':
      return (value, output) => output.double(value as number);
    case 'string':
      return (value, output) => writeString(value as string, output);
    case 'enum':
      return (value, output) => {
        const index = type.symbols.indexOf(value as string);
        if (index < 0) throw refusedValue(name, `${quote(value as string)} is not among its symbols`);
        writeInteger(index, output);
      };
    case 'bytes':
    case 'fixed': {
      if (type.scalar.stored.kind !== 'decimal')
        return (value, output) => writeBytes(type, name, value as Uint8Array, output);
      const size = type.kind === 'fixed' ? type.size : 1;
      return (value, output) => writeBytes(type, name, twosComplementOf(value as Integer, size), output);
    }
  }
}

/** Writes a field's default, which the schema gives in Avro's JSON. For a union it is of the first branch. */
function writeDefault(type: AvroType, json: unknown, name: string, output: ByteWriter): void {
  if (json === undefined)
    throw new PipelineError(`the schema's field ${quote(name)} has no default, and there is no column of that name`);
  switch (type.kind) {
    case 'null':
      return;
    case 'union': {
      const index = Math.max(
        0,
        type.branches.findIndex(({ kind }) => (kind === 'null') === (json === null)),
      );
      writeInteger(index, output);
      return writeDefault(type.branches[index], json, name, output);
    }
    case 'record':
      for (const field of type.fields) {
        const given = Object.entries(json ?? {}).find(([key]) => key === field.name);
        writeDefault(field.type, given === undefined ? field.default : given[1], `${name}.${field.name}`, output);
      }
      return;
    case 'array':
    case 'map':
      for (const [key, item] of Object.entries(json ?? {})) {
        writeInteger(1, output);
        if (type.kind === 'map') writeString(key, output);
        writeDefault(type.item, item, name, output);
      }
      return output.byte(0);
    case 'bytes':
    case 'fixed':
      return writeBytes(type, name, Buffer.from(String(json), 'latin1'), output);
    default: {
      const expected = type.kind === 'boolean' ? 'boolean' : type.scalar.stored.kind === 'string' ? 'string' : 'number';
      const given = typeof json === 'bigint' && type.kind !== 'long' ? Number(json) : json;
      if ((typeof given === 'bigint' ? 'number' : typeof given) !== expected)
        throw new SchemaError(`the default of ${quote(name)} is not a ${expected}`);
      return storedWriterOf(type, name)(given as Value, output);
    }
  }
}

/** The field's default in Avro's binary encoding. A field that may be null needs none. */
export function defaultBytesOf({ name, type, default: given }: AvroField): Buffer {
  const isNullable = type.kind === 'union' && type.branches.some(({ kind }) => kind === 'null');
  const writer = new ByteWriter();
  writeDefault(type, given === undefined && isNullable ? null : given, name, writer);
  return writer.take();
}

function absentFieldWriter(field: AvroField): Write {
  const bytes = defaultBytesOf(field);
  return (_, output) => output.bytes(bytes);
}

function recordWriter(record: AvroRecord, columns: readonly Field[], zone: TimeZone): Write {
  checkAllPlaced(
    columns,
    record.fields.map(({ name }) => name),
  );
  const indexes = record.fields.map((field) => columns.findIndex(({ name }) => name === field.name));
  const writers = record.fields.map((field, place) =>
    indexes[place] < 0 ? absentFieldWriter(field) : writerOf(field.type, columns[indexes[place]], zone),
  );
  return (row, output) => {
    for (let i = 0; i < writers.length; i++) writers[i](indexes[i] < 0 ? null : (row as Value[])[indexes[i]], output);
  };
}

/** Takes the branch of the column's own kind, or else the first that can hold it. */
function unionWriter(branches: readonly AvroType[], column: Field, zone: TimeZone): Write {
  const nullIndex = branches.findIndex(({ kind }) => kind === 'null');
  const isExact = (branch: AvroType): number => Number(dataTypeOf(branch)?.kind === column.type.kind);
  let firstFault: unknown;
  for (const branch of branches.filter(({ kind }) => kind !== 'null').sort((a, b) => isExact(b) - isExact(a))) {
    try {
      const write = writerOf(branch, column, zone);
      const index = branches.indexOf(branch);
      return (value, output) => {
        const isNull = value === null && nullIndex >= 0;
        writeInteger(isNull ? nullIndex : index, output);
        if (!isNull) write(value, output);
      };
    } catch (error) {
      if (!(error instanceof PipelineError)) throw error;
      firstFault ??= error;
    }
  }
  throw firstFault ?? mismatch(column, 'null');
}

function nonNullWriterOf(type: Exclude<AvroType, { kind: 'union' }>, column: Field, zone: TimeZone): Write {
  const { name, type: given } = column;
  if (type.kind === 'record' && given.kind === 'row') return recordWriter(type, given.fields, zone);
  if (type.kind === 'array' && given.kind === 'array') {
    const writeElement = writerOf(type.item, { name, type: given.element }, zone);
    return (value, output) => {
      const elements = value as Value[];
      if (elements.length > 0) writeInteger(elements.length, output);
      for (const element of elements) writeElement(element, output);
      output.byte(0);
    };
  }
  if (type.kind === 'map' && given.kind === 'map') {
    const writeKey = writerOf({ kind: 'string', scalar: { stored: STRING } }, { name, type: given.key }, zone);
    const writeValue = writerOf(type.item, { name, type: given.value }, zone);
    return (value, output) => {
      const entries = value as Map<Value, Value>;
      if (entries.size > 0) writeInteger(entries.size, output);
      for (const [key, item] of entries) {
        writeKey(key, output);
        writeValue(item, output);
      }
      output.byte(0);
    };
  }
  if (!('scalar' in type)) throw mismatch(column, `an Avro ${type.kind}`);
  const convert = storedValueOf(column, type.scalar, zone);
  const write = storedWriterOf(type, name);
  return (value, output) => write(convert(value), output);
}

function writerOf(type: AvroType, column: Field, zone: TimeZone): Write {
  if (type.kind === 'union') return unionWriter(type.branches, column, zone);
  const write = nonNullWriterOf(type, column, zone);
  return (value, output) => {
    if (value === null) throw refusedValue(column.name, 'it may not be NULL');
    write(value, output);
  };
}

export function avroEncoderOf(type: AvroType, { columns, timeZone }: EncoderTarget): Encoder {
  if (type.kind !== 'record') throw new SchemaError(`it describes an Avro ${type.kind}, not a record`);
  return recordWriter(type, columns, timeZone);
}
