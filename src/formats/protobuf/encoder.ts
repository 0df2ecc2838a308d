import type { Field as ProtoField, Type } from 'protobufjs';
import { STRING, type Field } from '../../expressions/data-type.js';
import type { Integer, Value } from '../../expressions/value.js';
import { PipelineError, quote } from '../../support/errors.js';
import { civilFromDays, floorModulo } from '../../time/calendar.js';
import { millisOf, millisPerDay, nanosOfMilli, type Timestamp } from '../../time/instant.js';
import type { TimeZone } from '../../time/time-zone.js';
import { instantIn } from '../../time/timestamps.js';
import type { Encoder, EncoderTarget } from '../format.js';
import { checkAllPlaced, mismatch, refusedValue, storedValueOf } from '../typed/from-column.js';
import { timeNamed, twosComplementOf } from '../typed/scalar.js';
import {
  keyTypeOf,
  messageTypeOf,
  scalarTypes,
  symbolsOf,
  wellKnownNameOf,
  wrappedFieldOf,
  type WellKnownName,
} from './schema.js';

/** Gives what protobufjs encodes, for a value that is not NULL. */
type Prepare = (value: Value) => unknown;

const unsignedLimits = new Map([
  ['uint32', 2 ** 32],
  ['fixed32', 2 ** 32],
  ['uint64', 2 ** 64],
  ['fixed64', 2 ** 64],
]);

const wellKnownWriters: Record<WellKnownName, (column: Field, zone: TimeZone) => Prepare> = {
  '.google.protobuf.Timestamp'(column, zone) {
    const { kind } = column.type;
    if (kind !== 'timestamp-ltz' && kind !== 'timestamp' && kind !== 'date') throw mismatch(column, 'a Timestamp');
    return (value) => {
      const time = kind === 'date' ? (value as number) * millisPerDay : (value as Timestamp);
      const instant = kind === 'timestamp-ltz' ? time : instantIn(zone, time);
      const millis = millisOf(instant);
      return { seconds: Math.floor(millis / 1000), nanos: floorModulo(millis, 1000) * 1e6 + nanosOfMilli(instant) };
    };
  },
  '.google.type.Date'(column, zone) {
    const daysOf = storedValueOf(column, timeNamed('date')!, zone);
    return (value) => civilFromDays(daysOf(value) as number);
  },
  '.google.type.TimeOfDay'(column, zone) {
    const millisOfDay = storedValueOf(column, timeNamed('time-millis')!, zone);
    return (value) => {
      const millis = millisOfDay(value) as number;
      const seconds = Math.floor(millis / 1000);
      return {
        hours: Math.floor(seconds / 3600),
        minutes: Math.floor(seconds / 60) % 60,
        seconds: seconds % 60,
        nanos: (millis % 1000) * 1e6,
      };
    };
  },
  '.confluent.type.Decimal'(column) {
    const { type } = column;
    if (type.kind !== 'decimal') throw mismatch(column, 'a Decimal');
    return (value) => ({ value: twosComplementOf(value as Integer), precision: type.precision, scale: type.scale });
  },
};

function scalarWriter(typeName: string, column: Field, zone: TimeZone): Prepare {
  const convert = storedValueOf(column, { stored: scalarTypes.get(typeName)! }, zone);
  const limit = unsignedLimits.get(typeName);
  return (value) => {
    const stored = convert(value);
    if (limit !== undefined && ((stored as Integer) < 0 || (stored as Integer) >= limit)) {
      throw refusedValue(column.name, `${typeName} cannot hold ${String(stored)}`);
    }
    if (typeof stored === 'string') return Buffer.from(stored).toString();
    return typeof stored === 'bigint' ? String(stored) : stored;
  };
}

function elementWriter(field: ProtoField, column: Field, zone: TimeZone): Prepare {
  const symbols = symbolsOf(field);
  if (symbols !== undefined) {
    const spell = storedValueOf(column, { stored: STRING }, zone);
    const numbers = new Map(
      Object.entries(symbols.values).flatMap(([name, number]) => [
        [name, number],
        [String(number), number],
      ]),
    );
    return (value) => {
      const number = numbers.get(spell(value) as string);
      if (number === undefined)
        throw refusedValue(column.name, `${quote(spell(value) as string)} is not among its symbols`);
      return number;
    };
  }
  const message = messageTypeOf(field);
  if (message === undefined) return scalarWriter(field.type, column, zone);
  if (column.type.kind === 'row') return messageWriter(message, column.type.fields, zone);
  const wellKnown = wellKnownNameOf(message);
  if (wellKnown !== undefined) return wellKnownWriters[wellKnown](column, zone);
  const wrapped = wrappedFieldOf(message);
  if (wrapped === undefined) throw mismatch(column, `the message ${message.name}`);
  const prepare = scalarWriter(wrapped.type, column, zone);
  return (value) => ({ value: prepare(value) });
}

function fieldWriter(field: ProtoField, column: Field, zone: TimeZone): Prepare {
  const { name, type } = column;
  const nonNull =
    (prepare: Prepare): Prepare =>
    (value) => {
      if (value === null) throw refusedValue(name, 'a repeated field or a map cannot hold NULL');
      return prepare(value);
    };
  const keyType = keyTypeOf(field);
  if (keyType !== undefined) {
    if (type.kind !== 'map') throw mismatch(column, 'a map');
    const prepareKey = nonNull(scalarWriter(keyType, { name, type: type.key }, zone));
    const prepareValue = nonNull(elementWriter(field, { name, type: type.value }, zone));
    return (value) =>
      Object.fromEntries([...(value as Map<Value, Value>)].map(([key, item]) => [prepareKey(key), prepareValue(item)]));
  }
  if (!field.repeated) return elementWriter(field, column, zone);
  if (type.kind !== 'array') throw mismatch(column, 'repeated');
  const prepareElement = nonNull(elementWriter(field, { name, type: type.element }, zone));
  return (value) => (value as Value[]).map(prepareElement);
}

function messageWriter(message: Type, columns: readonly Field[], zone: TimeZone): Prepare {
  checkAllPlaced(
    columns,
    message.fieldsArray.map(({ name }) => name),
  );
  const unfilled = message.fieldsArray.find(
    (field) => field.required && !columns.some(({ name }) => name === field.name),
  );
  if (unfilled !== undefined)
    throw new PipelineError(
      `the schema's field ${quote(unfilled.name)} is required, and there is no column of that name`,
    );
  const fields = columns.map(({ name }) => message.fields[name]);
  const writers = columns.map((column, index) => fieldWriter(fields[index], column, zone));
  return (row) => {
    const prepared: Record<string, unknown> = Object.create(null);
    fields.forEach(({ name, required }, index) => {
      const value = (row as Value[])[index];
      if (value !== null) prepared[name] = writers[index](value);
      else if (required) throw refusedValue(name, 'it may not be NULL');
    });
    return prepared;
  };
}

/** Writes the schema's first message, whose message indexes are a lone 0. */
export function protobufEncoderOf(message: Type, { columns, timeZone }: EncoderTarget): Encoder {
  const prepare = messageWriter(message, columns, timeZone);
  return (row, output) => {
    output.byte(0);
    output.bytes(message.encode(prepare(row) as object).finish());
  };
}
