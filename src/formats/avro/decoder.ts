// Turns a writer's schema and the wanted columns into steps that read straight from bytes and pass over the rest.

import { STRING } from '../../expressions/data-type.js';
import type { Row, Value } from '../../expressions/value.js';
import { BadValueError, PipelineError, quote } from '../../support/errors.js';
import { oncePer } from '../../support/once-per.js';
import { SchemaError, type BodyDecoder } from '../registry/language.js';
import { partOf, type IndexedColumn, type ReadTarget } from '../rows/column.js';
import type { FieldCensus } from '../rows/field-census.js';
import { jsonTextReaderOf } from '../typed/json-text.js';
import { unscaledOf, variableScaleDecimalName } from '../typed/scalar.js';
import { anyScaleConverter, converterOf, refusal, unchanged } from '../typed/to-column.js';
import {
  nativeWallClockFlags,
  wantedNames,
  wantsInside,
  wantsOfColumns,
  wantsOfRow,
  type Want,
} from '../typed/wants.js';
import { AvroCursor, invalidAvro } from './cursor.js';
import { defaultBytesOf } from './encoder.js';
import { AvroResolver } from './resolution.js';
import { dataTypeOf, type AvroField, type AvroRecord, type AvroScalar, type AvroType } from './schema.js';

/** Takes one value from the cursor, and puts what is wanted of it into the row. */
type FieldReader = (row: Row) => void;
type Read = () => Value;
type OnField = ((path: readonly string[]) => void) | undefined;

const cursor = new AvroCursor();
const noRow: Row = [];

/** The steps as one function with a call written out for each, so that the engine can inline them. */
function inSequence(steps: readonly FieldReader[]): FieldReader {
  const names = steps.map((_, index) => `step${index}`);
  return new Function(
    'steps',
    `const [${names.join()}] = steps; return (row) => { ${names.map((name) => `${name}(row);`).join('')} };`,
  )(steps);
}

function byBranch<Result>(branches: readonly ((row: Row) => Result)[]): (row: Row) => Result {
  if (branches.length !== 2) return (row) => branches[cursor.choice(branches.length)](row);
  const [first, second] = branches;
  return (row) => (cursor.choice(2) === 0 ? first(row) : second(row));
}

/** Made when first used, because a record may contain itself. */
const recordSkipperOf = oncePer((record: AvroRecord): FieldReader => {
  let skipFields: FieldReader | undefined;
  return (row) => {
    skipFields ??= inSequence(record.fields.map((field) => skipperOf(field.type)));
    cursor.descend();
    skipFields(row);
    cursor.ascend();
  };
});

function skipperOf(type: AvroType): FieldReader {
  switch (type.kind) {
    case 'null':
      return () => undefined;
    case 'int':
    case 'long':
    case 'enum':
      return () => cursor.skipInteger();
    case 'boolean':
    case 'float':
    case 'double':
    case 'fixed': {
      const size = type.kind === 'fixed' ? type.size : { boolean: 1, float: 4, double: 8 }[type.kind];
      return () => cursor.take(size);
    }
    case 'bytes':
    case 'string':
      return () => cursor.take(cursor.length());
    case 'union':
      return byBranch(type.branches.map(skipperOf));
    case 'array':
    case 'map': {
      const skipItem = skipperOf(type.item);
      const skipEntry = (): void => {
        if (type.kind === 'map') cursor.take(cursor.length());
        skipItem(noRow);
      };
      return () => cursor.eachItem(skipEntry);
    }
    case 'record':
      return recordSkipperOf(type);
  }
}

function storedReaderOf(type: AvroScalar): Read {
  switch (type.kind) {
    case 'boolean':
      return () => cursor.boolean();
    case 'long':
      return () => cursor.integer();
    case 'int':
      return () => {
        const value = cursor.integer();
        if (typeof value !== 'number' || (value | 0) !== value) throw invalidAvro(`an int is ${value}`);
        return value;
      };
    case 'float':
      return () => cursor.view.getFloat32(cursor.take(4), true);
    case 'double':
      return () => cursor.view.getFloat64(cursor.take(8), true);
    case 'string':
      return () => cursor.string();
    case 'enum':
      return () => type.symbols[cursor.choice(type.symbols.length)];
    case 'bytes':
    case 'fixed': {
      const isDecimal = type.scalar.stored.kind === 'decimal';
      return () => {
        const start = cursor.take(type.kind === 'fixed' ? type.size : cursor.length());
        const { bytes, position } = cursor;
        return isDecimal ? unscaledOf(bytes, start, position) : Buffer.from(bytes.subarray(start, position));
      };
    }
  }
}

/** For a value with parts and a column of another kind. A STRING takes the writer's fields as they are. */
function wholeReaderOf(type: AvroType, target: ReadTarget, found: string): Read {
  const readJson = jsonTextReaderOf(
    target,
    (onLeftOut) => dataTypeOf(type, onLeftOut),
    (natural) => readerOf(type, natural, new AvroResolver()),
  );
  return readJson ?? refusal(target, found);
}

function recordReaderOf(record: AvroRecord, target: ReadTarget, resolver: AvroResolver): Read {
  const { type } = target;
  if (record.name === variableScaleDecimalName && type.kind !== 'row') {
    const convert = anyScaleConverter(target);
    return () => {
      const scale = Number(cursor.integer());
      const start = cursor.take(cursor.length());
      return convert(unscaledOf(cursor.bytes, start, cursor.position), scale);
    };
  }
  if (type.kind !== 'row') return wholeReaderOf(record, target, 'a record');
  const fill = innerStepOf(record, wantsOfRow(target, type.fields), resolver, undefined);
  return () => {
    const row: Row = type.fields.map(() => null);
    fill(row);
    return row;
  };
}

function readerOf(type: AvroType, target: ReadTarget, resolver: AvroResolver): Read {
  const wanted = target.type;
  switch (type.kind) {
    case 'null':
      return () => null;
    case 'union':
      return byBranch(type.branches.map((branch) => readerOf(branch, target, resolver))) as Read;
    case 'record':
      return recordReaderOf(type, target, resolver);
    case 'array': {
      if (wanted.kind !== 'array') return wholeReaderOf(type, target, 'an array');
      const readElement = readerOf(type.item, partOf(target, wanted.element), resolver);
      return () => {
        const elements: Value[] = [];
        cursor.eachItem(() => elements.push(readElement()));
        return elements;
      };
    }
    case 'map': {
      if (wanted.kind !== 'map') return wholeReaderOf(type, target, 'a map');
      const convertKey = converterOf({ stored: STRING }, partOf(target, wanted.key));
      const readValue = readerOf(type.item, partOf(target, wanted.value), resolver);
      return () => {
        const entries = new Map<Value, Value>();
        cursor.eachItem(() => entries.set(convertKey(cursor.string()), readValue()));
        return entries;
      };
    }
    default: {
      const read = storedReaderOf(type);
      const convert = converterOf(type.scalar, target);
      return convert === unchanged ? read : () => convert(read());
    }
  }
}

function within(onField: OnField, name: string): OnField {
  onField?.([name]);
  return onField && ((path) => onField([name, ...path]));
}

/** Gives the wants what the field's default holds. That is read once, from its encoding, as a record's value would be. */
function defaultStepOf(
  field: AvroField,
  wants: readonly Want[],
  resolver: AvroResolver,
  onField: OnField,
): FieldReader {
  const values: Row = [];
  try {
    const bytes = defaultBytesOf(field);
    const step = stepOf(field.type, wants, resolver, onField);
    cursor.open(bytes, 0, bytes.length);
    step(values);
  } catch (error) {
    if (!(error instanceof BadValueError || error instanceof PipelineError)) throw error;
    throw new SchemaError(`it lacks the field ${quote(field.name)}, whose default does not fit: ${error.message}`);
  }
  return (row) => {
    for (const { index } of wants) row[index] = values[index] ?? null;
  };
}

function recordStepOf(
  record: AvroRecord,
  wants: readonly Want[],
  resolver: AvroResolver,
  onField: OnField,
): FieldReader {
  const written = new Map(wantedNames(wants).map((name) => [name, resolver.writtenField(record, name)]));
  const namesOf = (field: AvroField | undefined): string[] =>
    [...written.keys()].filter((name) => written.get(name) === field);
  const fieldSteps = record.fields.map((field) => {
    const names = namesOf(field);
    const listeners = (names.length > 0 ? names : [field.name]).map((name) => within(onField, name));
    const onInner: OnField = onField && ((path) => listeners.forEach((listen) => listen!(path)));
    return stepOf(field.type, wantsInside(wants, names), resolver, onInner);
  });
  const defaultSteps = namesOf(undefined).flatMap((name) => {
    const field = resolver.defaultedField(record, name);
    return field ? [defaultStepOf(field, wantsInside(wants, [name]), resolver, within(onField, name))] : [];
  });
  return inSequence([...fieldSteps, ...defaultSteps]);
}

/** For wants whose paths all lead further in. */
function innerStepOf(type: AvroType, wants: readonly Want[], resolver: AvroResolver, onField: OnField): FieldReader {
  switch (type.kind) {
    case 'null':
      return skipperOf(type);
    case 'union':
      return byBranch(type.branches.map((branch) => innerStepOf(branch, wants, resolver, onField)));
    case 'record':
      return recordStepOf(type, wants, resolver, onField);
    case 'map': {
      const stepsByKey = new Map(
        wants.map(({ path: [key] }) => [
          key,
          stepOf(type.item, wantsInside(wants, [key]), resolver, within(onField, key)),
        ]),
      );
      const skipItem = skipperOf(type.item);
      return (row) => cursor.eachItem(() => (stepsByKey.get(cursor.string()) ?? skipItem)(row));
    }
    default:
      return refusal(wants[0].target, `a part of an Avro ${type.kind}`);
  }
}

function stepOf(type: AvroType, wants: readonly Want[], resolver: AvroResolver, onField: OnField): FieldReader {
  const inner = wants.filter(({ path }) => path.length > 0);
  const steps = wants
    .filter(({ path }) => path.length === 0)
    .map(({ index, target }): FieldReader => {
      const read = readerOf(type, target, resolver);
      return (row) => (row[index] = read());
    });
  if (inner.length > 0) steps.push(innerStepOf(type, inner, resolver, onField));
  if (steps.length > 1) return (row) => cursor.repeatedly(steps, row);
  return steps[0] ?? skipperOf(type);
}

export function avroDecoderOf(
  type: AvroType,
  columns: readonly IndexedColumn[],
  resolver: AvroResolver,
  census?: Pick<FieldCensus, 'saw'>,
): BodyDecoder {
  const hasFields = type.kind === 'record' || type.kind === 'union' || type.kind === 'map';
  if (!hasFields && columns.some(({ path }) => path.length > 0)) {
    throw new SchemaError(`it describes an Avro ${type.kind}, not a record`);
  }
  const step = stepOf(type, wantsOfColumns(columns), resolver, census && ((path) => census.saw(path)));
  const indexes = Int32Array.from(columns, ({ index }) => index);
  return {
    isWallClock: nativeWallClockFlags(columns),
    decodeRange(bytes, start, end, row) {
      for (let i = 0; i < indexes.length; i++) row[indexes[i]] = null;
      cursor.open(bytes, start, end);
      step(row);
      if (cursor.position !== end) throw invalidAvro(`${end - cursor.position} bytes are left over`);
      return true;
    },
  };
}
