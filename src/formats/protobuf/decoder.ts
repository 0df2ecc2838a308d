import protobufjs, { type Field as ProtoField, type Long, type Type } from 'protobufjs';
import { INT, STRING } from '../../expressions/data-type.js';
import { integerOf, type Integer, type Row, type Value } from '../../expressions/value.js';
import { BadValueError, messageOf } from '../../support/errors.js';
import { daysFromCivil, isRealDate } from '../../time/calendar.js';
import { AvroCursor } from '../avro/cursor.js';
import { checkedString } from '../bytes/string-cache.js';
import type { BodyDecoder } from '../registry/language.js';
import { partOf, wrongType, type IndexedColumn, type ReadTarget } from '../rows/column.js';
import type { FieldCensus } from '../rows/field-census.js';
import { jsonTextReaderOf } from '../typed/json-text.js';
import { timeNamed, unscaledOf } from '../typed/scalar.js';
import { anyScaleConverter, converterOf, integerWidthOf, refusal } from '../typed/to-column.js';
import {
  nativeWallClockFlags,
  wantedNames,
  wantsInside,
  wantsOfColumns,
  wantsOfRow,
  type Want,
} from '../typed/wants.js';
import { ProtobufResolver } from './resolution.js';
import {
  columnsOfMessage,
  fieldTypeOf,
  keyTypeOf,
  messagesIn,
  messageTypeOf,
  scalarTypes,
  symbolsOf,
  wellKnownNameOf,
  wrappedFieldOf,
  type WellKnownName,
} from './schema.js';

/** A message as protobufjs decodes it. Only the fields that the record had are its own properties. */
type Decoded = Readonly<Record<string, unknown>>;
type Read = (decoded: unknown) => Value;
type Fill = (message: Decoded, row: Row) => void;
type OnField = ((path: readonly string[]) => void) | undefined;

/** Message indexes are zigzag numbers, as in Avro. */
const cursor = new AvroCursor();

function invalidProtobuf(why: string): BadValueError {
  return new BadValueError('undecodable', `not valid Protobuf for its schema: ${why}`);
}

/** The library's own readers accept a string that is cut off, or is not UTF-8. */
class StrictReader extends protobufjs.Reader {
  override string(): string {
    const length = this.uint32();
    const start = this.pos;
    this.skip(length);
    const text = checkedString(cursor.bytes, cursor.view, start, this.pos);
    if (text === undefined) throw new Error('a string is not UTF-8');
    return text;
  }
}

function integerOfLong({ low, high, unsigned }: Long): Integer {
  const top = unsigned ? high >>> 0 : high;
  if (Math.abs(top) < 2 ** 20) return top * 2 ** 32 + (low >>> 0);
  return integerOf((BigInt(top) << 32n) + BigInt(low >>> 0));
}

function storedValueOf(decoded: unknown): Value {
  if (typeof decoded !== 'object') return decoded as Value;
  return decoded instanceof Uint8Array || Array.isArray(decoded)
    ? Buffer.from(decoded)
    : integerOfLong(decoded as Long);
}

const wellKnownReaders: Record<WellKnownName, (target: ReadTarget) => (message: Decoded) => Value> = {
  '.google.protobuf.Timestamp'(target) {
    const fromMillis = converterOf(timeNamed('timestamp-millis')!, target);
    // A number has no unit of its own here, so it always takes milliseconds.
    const fromNanos =
      /^(timestamp|string)/.test(target.type.kind) && converterOf(timeNamed('timestamp-nanos')!, target);
    return (message) => {
      const seconds = integerOfLong(message.seconds as Long);
      const nanos = message.nanos as number;
      if (nanos < 0 || nanos >= 1e9) throw wrongType(target, `a time with ${nanos} nanoseconds`);
      if (fromNanos && nanos % 1e6 !== 0) return fromNanos(BigInt(seconds) * 1_000_000_000n + BigInt(nanos));
      return fromMillis(Number(seconds) * 1000 + Math.floor(nanos / 1e6));
    };
  },
  '.google.type.Date'(target) {
    const convert = converterOf(timeNamed('date')!, target);
    return (message) => {
      const { year, month, day } = message as Record<string, number>;
      if (year === 0 && month === 0 && day === 0) return null;
      if (!isRealDate(year, month, day)) throw wrongType(target, `${year}-${month}-${day}`, 'there is no such date');
      return convert(daysFromCivil(year, month, day));
    };
  },
  '.google.type.TimeOfDay'(target) {
    const convert = converterOf(timeNamed('time-millis')!, target);
    return (message) => {
      const { hours, minutes, seconds, nanos } = message as Record<string, number>;
      return convert(((hours * 60 + minutes) * 60 + seconds) * 1000 + Math.floor(nanos / 1e6));
    };
  },
  '.confluent.type.Decimal'(target) {
    const convert = anyScaleConverter(target);
    return ({ value, scale }) => convert(unscaledOf(storedValueOf(value) as Buffer), scale as number);
  },
};

function messageReaderOf(message: Type, target: ReadTarget, resolver: ProtobufResolver): (message: Decoded) => Value {
  const { type } = target;
  if (type.kind === 'row') {
    const fill = fillerOf(message, wantsOfRow(target, type.fields), resolver, undefined);
    return (decoded) => {
      const row: Row = type.fields.map(() => null);
      fill(decoded, row);
      return row;
    };
  }
  const wellKnown = wellKnownNameOf(message);
  if (wellKnown !== undefined) return wellKnownReaders[wellKnown](target);
  const wrapped = wrappedFieldOf(message);
  if (wrapped !== undefined) {
    const read = elementReaderOf(wrapped, target, resolver);
    return ({ value }) => read(value);
  }
  const readJson = jsonTextReaderOf(
    target,
    (onLeftOut) => ({ kind: 'row', fields: columnsOfMessage(message, onLeftOut) }),
    (natural) => messageReaderOf(message, natural, new ProtobufResolver()),
  );
  return readJson ?? refusal(target, `the message ${message.name}`);
}

function elementReaderOf(field: ProtoField, target: ReadTarget, resolver: ProtobufResolver): Read {
  const message = messageTypeOf(field);
  if (message !== undefined) {
    const read = messageReaderOf(message, target, resolver);
    return (decoded) => (decoded === null ? null : read(decoded as Decoded));
  }
  const symbols = symbolsOf(field);
  if (symbols !== undefined && integerWidthOf(target.type) === undefined) {
    const convert = converterOf({ stored: STRING }, target);
    return (number) => convert(symbols.valuesById[number as number] ?? String(number));
  }
  const convert = converterOf({ stored: scalarTypes.get(field.type) ?? INT }, target);
  return (decoded) => convert(storedValueOf(decoded));
}

/** An object's keys are text, and protobufjs packs a 64-bit key into eight characters. */
function keyReaderOf(keyType: string, target: ReadTarget): (key: string) => Value {
  const convert = converterOf({ stored: STRING }, target);
  if (!keyType.endsWith('64')) return convert;
  const isUnsigned = keyType === 'uint64' || keyType === 'fixed64';
  return (key) =>
    convert(key === '0' ? key : String(integerOfLong(protobufjs.util.longFromHash(key, isUnsigned) as Long)));
}

function collectionTextReaderOf(field: ProtoField, target: ReadTarget): Read | undefined {
  return jsonTextReaderOf(
    target,
    (onLeftOut) => fieldTypeOf(field, onLeftOut),
    (natural) => fieldReaderOf(field, natural, new ProtobufResolver()),
  );
}

function fieldReaderOf(field: ProtoField, target: ReadTarget, resolver: ProtobufResolver): Read {
  const { type } = target;
  const keyType = keyTypeOf(field);
  if (keyType !== undefined) {
    if (type.kind !== 'map') return collectionTextReaderOf(field, target) ?? refusal(target, 'a map');
    const readKey = keyReaderOf(keyType, partOf(target, type.key));
    const readValue = elementReaderOf(field, partOf(target, type.value), resolver);
    return (decoded) =>
      new Map(Object.entries(decoded as Decoded).map(([key, value]) => [readKey(key), readValue(value)]));
  }
  if (!field.repeated) return elementReaderOf(field, target, resolver);
  if (type.kind !== 'array') return collectionTextReaderOf(field, target) ?? refusal(target, 'a repeated field');
  const readElement = elementReaderOf(field, partOf(target, type.element), resolver);
  return (decoded) => (decoded as unknown[]).map(readElement);
}

/** For wants whose paths lead on into a message, or to one key of a map of values. */
function innerFillerOf(field: ProtoField, wants: readonly Want[], resolver: ProtobufResolver, onField: OnField): Fill {
  const message = messageTypeOf(field);
  if (message !== undefined && !field.repeated && !field.map) return fillerOf(message, wants, resolver, onField);
  if (keyTypeOf(field) !== 'string' || wants.some(({ path }) => path.length > 1)) {
    return refusal(wants[0].target, `a part of the field ${field.name}`);
  }
  wants.forEach(({ path }) => onField?.(path));
  const readers = wants.map(({ target }) => elementReaderOf(field, target, resolver));
  return (entries, row) =>
    wants.forEach(({ path: [key], index }, place) => {
      if (Object.hasOwn(entries, key)) row[index] = readers[place](entries[key]);
    });
}

function fillerOf(message: Type, wants: readonly Want[], resolver: ProtobufResolver, onField: OnField): Fill {
  const written = new Map(wantedNames(wants).map((name) => [name, resolver.writtenField(message, name)]));
  const fills = message.fieldsArray.flatMap((field): Fill[] => {
    const { name } = field;
    const names = [...written.keys()].filter((wanted) => written.get(wanted) === field);
    const onInner: OnField = onField && ((path) => [name, ...names].forEach((known) => onField([known, ...path])));
    onInner?.([]);
    const own = wantsInside(wants, names);
    const inner = own.filter(({ path }) => path.length > 0);
    const steps = own
      .filter(({ path }) => path.length === 0)
      .map(({ index, target }): Fill => {
        const read = fieldReaderOf(field, target, resolver);
        return (value, row) => (row[index] = read(value));
      });
    if (inner.length > 0) steps.push(innerFillerOf(field, inner, resolver, onInner));
    // A plain proto3 field is left out when it is zero or empty, so there absence is a value, not NULL.
    const absenceIsNull = field.hasPresence || (messageTypeOf(field) !== undefined && !field.repeated && !field.map);
    return steps.map((step) => (decoded, row) => {
      if (!absenceIsNull || Object.hasOwn(decoded, name)) step(decoded[name] as Decoded, row);
    });
  });
  return (decoded, row) => fills.forEach((fill) => fill(decoded, row));
}

/** A count and then that many indexes lead to the record's message. A lone 0 stands for the first. */
function readMessageIndexes(messages: readonly Type[]): Type {
  try {
    let message = messages[0];
    for (let left = cursor.length(), choices = messages; left > 0; left--, choices = messagesIn(message)) {
      message = choices[cursor.choice(choices.length)];
    }
    return message;
  } catch (error) {
    throw error instanceof BadValueError ? invalidProtobuf('its message indexes name no message') : error;
  }
}

function decodeMessage(message: Type): Decoded {
  const reader = new StrictReader(cursor.bytes);
  reader.pos = cursor.position;
  reader.len = cursor.end;
  try {
    const decoded = message.decode(reader);
    if (reader.pos > cursor.end) throw new RangeError('index out of range');
    return decoded as unknown as Decoded;
  } catch (error) {
    const why = messageOf(error);
    throw invalidProtobuf(why.startsWith('index out of range') ? 'the record ends too soon' : why);
  }
}

/** For columns of which one, with no path, may want the whole message. */
function rootFillerOf(
  message: Type,
  columns: readonly IndexedColumn[],
  resolver: ProtobufResolver,
  onField: OnField,
): Fill {
  const whole = columns.find(({ path }) => path.length === 0);
  if (whole === undefined) return fillerOf(message, wantsOfColumns(columns), resolver, onField);
  const read = messageReaderOf(message, whole, resolver);
  return (decoded, row) => (row[whole.index] = read(decoded));
}

/** `pathIn` says where a column's value is in one of the messages. */
export function protobufDecoderOf(
  messages: readonly Type[],
  columns: readonly IndexedColumn[],
  resolver: ProtobufResolver,
  census: Pick<FieldCensus, 'saw'> | undefined,
  pathIn: (message: Type, column: IndexedColumn) => readonly string[],
): BodyDecoder {
  const fillers = new Map<Type, Fill>();
  return {
    isWallClock: nativeWallClockFlags(columns),
    decodeRange(bytes, start, end, row) {
      cursor.open(bytes, start, end);
      const message = readMessageIndexes(messages);
      if (!fillers.has(message)) {
        const placed = columns.map((column) => ({ ...column, path: pathIn(message, column) }));
        fillers.set(
          message,
          rootFillerOf(message, placed, resolver, (path) => census?.saw(path)),
        );
      }
      for (const { index } of columns) row[index] = null;
      fillers.get(message)!(decodeMessage(message), row);
      return true;
    },
  };
}
