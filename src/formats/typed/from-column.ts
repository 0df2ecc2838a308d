import type { DataType, Field } from '../../expressions/data-type.js';
import { typeName } from '../../expressions/type-name.js';
import { integerOf, type Value } from '../../expressions/value.js';
import type { EpochUnit } from '../../plan/nodes/source-plan.js';
import { BadValueError, PipelineError, quote } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import { millisOf, millisPerDay, nanosOfMilli, type Timestamp } from '../../time/instant.js';
import type { TimeZone } from '../../time/time-zone.js';
import { utc } from '../../time/zones.js';
import { spellerOf } from '../text/value-spelling.js';
import { TimeSettler } from '../times/time-settler.js';
import { unzonedTime } from '../times/unzoned-time.js';
import { columnTypeOf, type Scalar } from './scalar.js';
import { converterOf, integerWidthOf, isTemporal, unchanged, type Converter } from './to-column.js';

const schemaName = /^[A-Za-z_]\w*$/;

export function refusedValue(name: string, why: string): BadValueError {
  return new BadValueError('refused-by-sink', `column ${quote(name)} does not fit the schema: ${why}`);
}

export function mismatch({ name, type }: Field, wanted: string): PipelineError {
  return new PipelineError(`column ${quote(name)} is ${typeName(type)}, but the schema's field is ${wanted}; use CAST`);
}

export function checkSchemaName(name: string, language: string): string {
  if (schemaName.test(name)) return name;
  const rule = 'a name has only letters, digits and _, and starts with no digit';
  throw new PipelineError(`${quote(name)} cannot name a field in ${language}, where ${rule}; rename the column`);
}

/** A column that the schema has no place for would be lost without a word. */
export function checkAllPlaced(columns: readonly Field[], fieldNames: readonly string[]): void {
  const stray = columns.find(({ name }) => !fieldNames.includes(name));
  if (stray === undefined) return;
  throw new PipelineError(
    `the schema has no field for column ${quote(stray.name)}${didYouMean(stray.name, fieldNames)}`,
  );
}

function isNumeric(type: DataType): boolean {
  return (
    integerWidthOf(type) !== undefined || type.kind === 'decimal' || type.kind === 'float' || type.kind === 'double'
  );
}

function countOf(time: Timestamp, unit: EpochUnit): Value {
  if (!unit.endsWith('micros') && !unit.endsWith('nanos')) return millisOf(time);
  const perMilli = unit.endsWith('micros') ? 1000 : 1_000_000;
  return integerOf(
    BigInt(millisOf(time)) * BigInt(perMilli) + BigInt(Math.floor((nanosOfMilli(time) * perMilli) / 1e6)),
  );
}

/** Where the column and the field differ in kind, the sink's zone relates instants to wall clocks. */
function countConverter({ name, type }: Field, meaning: DataType, unit: EpochUnit, zone: TimeZone): Converter {
  const settler = new TimeSettler(name, 'earlier');
  return (value) => {
    const time = type.kind === 'date' ? (value as number) * millisPerDay : (value as Timestamp);
    const settled = settler.settle(unzonedTime(time, type.kind !== 'timestamp-ltz'), meaning, false, zone, 0);
    const count = countOf(settled as Timestamp, unit);
    if (typeof count === 'bigint' && BigInt.asIntN(64, count) !== count) {
      throw refusedValue(name, 'nanoseconds in 64 bits reach only from 1677 to 2262');
    }
    return count;
  };
}

function numberConverter({ name, type }: Field, stored: DataType): Converter {
  const convert = converterOf({ stored: type }, { name, type: stored });
  if (convert === unchanged) return convert;
  const spell = spellerOf(type, { timeZone: utc });
  return (value) => {
    try {
      return convert(value);
    } catch (error) {
      if (!(error instanceof BadValueError)) throw error;
      throw refusedValue(name, `${typeName(stored)} cannot hold ${spell(value)}`);
    }
  };
}

/** Turns a column's value into what the schema stores. Throws a PipelineError if no value could fit. */
export function storedValueOf(column: Field, scalar: Scalar, timeZone: TimeZone): Converter {
  const { type } = column;
  const { stored, unit } = scalar;
  const meaning = columnTypeOf(scalar);
  if (unit !== undefined && isTemporal(type)) {
    if (type.kind !== 'time' || meaning.kind === 'time') return countConverter(column, meaning, unit, timeZone);
  } else if (stored.kind === 'string') {
    if (type.kind !== 'array' && type.kind !== 'map' && type.kind !== 'row') return spellerOf(type, { timeZone });
  } else if (isNumeric(stored)) {
    if (isNumeric(type)) return numberConverter(column, stored);
    if (type.kind === 'interval-months' || type.kind === 'interval-millis') {
      return numberConverter({ ...column, type: { kind: 'bigint' } }, stored);
    }
  } else if (stored.kind === type.kind) return unchanged;
  else if (stored.kind === 'bytes' && type.kind === 'string') return (text) => Buffer.from(text as string);
  throw mismatch(column, typeName(meaning));
}
