import { isUtf8 } from 'node:buffer';
import type { DataType } from '../../expressions/data-type.js';
import { fitsPrecision, powerOfTen, shiftDecimal } from '../../expressions/decimal.js';
import type { Integer, Value } from '../../expressions/value.js';
import type { EpochUnit } from '../../plan/nodes/source-plan.js';
import { millisOf, millisPerDay } from '../../time/instant.js';
import { readEpoch, TimeReading } from '../../time/parse.js';
import { utc } from '../../time/zones.js';
import { integerWidths, wrongType, type ReadTarget } from '../rows/column.js';
import { textReaderOf } from '../text/text-value.js';
import { spellerOf } from '../text/value-spelling.js';
import { TimeSettler } from '../times/time-settler.js';
import { badTime } from '../times/time-text.js';
import { unzonedTime } from '../times/unzoned-time.js';
import { decimalScalar, type Scalar } from './scalar.js';

/** Takes a value that is not NULL. A timestamp comes out bare only if it is already of the column's kind. */
export type Converter = (value: Value) => Value;

export const unchanged: Converter = (value) => value;

const reading = new TimeReading();
/** No DECIMAL column holds a number this long, whatever its scale, and spelling one out is slow. */
const absurdMagnitude = 1n << 140_000n;

export function integerWidthOf({ kind }: DataType): number | undefined {
  return (integerWidths as Partial<Record<string, number>>)[kind];
}

export function isTemporal({ kind }: DataType): boolean {
  return kind === 'date' || kind === 'time' || kind === 'timestamp' || kind === 'timestamp-ltz';
}

export function refusal(target: ReadTarget, found: string): () => never {
  return () => {
    throw wrongType(target, found);
  };
}

function epochConverter(unit: EpochUnit, target: ReadTarget, isTimeOfDay: boolean): Converter {
  const { kind } = target.type;
  return (count) => {
    const outcome = readEpoch(count as Integer, unit, reading);
    if (outcome !== 'read') throw badTime(target, String(count), outcome);
    const { value, isWallClock } = reading;
    if (isTimeOfDay && (value < 0 || millisOf(value) >= millisPerDay))
      throw badTime(target, String(count), 'impossible');
    return kind === (isWallClock ? 'timestamp' : 'timestamp-ltz') ? value : unzonedTime(value, isWallClock);
  };
}

/** A number takes the count as it is, and a STRING the time in ISO-8601. */
function timeConverter(scalar: Scalar, unit: EpochUnit, target: ReadTarget): Converter {
  const { stored, meaning = stored } = scalar;
  const isTimeOfDay = meaning.kind === 'time';
  if (target.type.kind === 'string') {
    const toTime = epochConverter(unit, { name: target.name, type: meaning }, isTimeOfDay);
    const settler = new TimeSettler(target.name, 'earlier');
    const spell = spellerOf(meaning, { timeZone: utc });
    return (count) => spell(settler.settle(toTime(count), meaning, meaning.kind === 'timestamp', utc, 0));
  }
  if (!isTemporal(target.type)) return converterOf({ stored }, target);
  if (isTimeOfDay && target.type.kind !== 'time') return refusal(target, 'a time of day');
  if (!scalar.isKindAssumed || target.epoch === undefined) return epochConverter(unit, target, isTimeOfDay);
  return epochConverter(target.epoch.startsWith('local-') ? 'local-millis' : 'millis', target, false);
}

export function withoutFalseZone(text: string): string {
  return text.endsWith('Z') ? text.slice(0, -1) : text;
}

/** The schema says that the text is ISO-8601, so the column's `pattern` and `epoch` play no part. */
function isoStringConverter({ name, type }: ReadTarget): Converter {
  const readText = textReaderOf({ name, type });
  return (text) => readText(withoutFalseZone(text as string));
}

function bytesConverter(target: ReadTarget): Converter {
  if (target.type.kind !== 'string') return target.type.kind === 'bytes' ? unchanged : refusal(target, 'bytes');
  return (bytes) => {
    if (isUtf8(bytes as Buffer)) return (bytes as Buffer).toString();
    throw wrongType(target, 'bytes that are not UTF-8', 'declare it as BYTES');
  };
}

/** The general way: whatever the value's text would give in JSON or CSV, errors included. */
function throughText(stored: DataType, target: ReadTarget): Converter {
  const readText = textReaderOf(target);
  if (stored.kind !== 'decimal') {
    const spell = spellerOf(stored, { timeZone: utc });
    return (value) => readText(spell(value));
  }
  const spell = spellerOf({ ...stored, scale: Math.max(0, stored.scale) }, { timeZone: utc });
  return (value) => {
    const unscaled = value as Integer;
    if (unscaled > absurdMagnitude || unscaled < -absurdMagnitude) throw wrongType(target, 'so long a number');
    return readText(spell(stored.scale < 0 ? BigInt(unscaled) * powerOfTen(-stored.scale) : unscaled));
  };
}

/** Turns a stored value into one of the column's type. A value that does not fit throws a BadValueError. */
export function converterOf(scalar: Scalar, target: ReadTarget): Converter {
  const { stored, unit } = scalar;
  const { type } = target;
  if (unit !== undefined) return timeConverter(scalar, unit, target);
  if (stored.kind === 'bytes') return bytesConverter(target);
  if (type.kind === 'bytes')
    return stored.kind === 'string' ? (text) => Buffer.from(text as string) : refusal(target, 'a number');
  if (scalar.hasFalseZone) return isoStringConverter(target);
  if (stored.kind === type.kind && type.kind !== 'decimal') return unchanged;
  if (stored.kind === 'float' && type.kind === 'double') return unchanged;

  const general = throughText(stored, target);
  const storedWidth = integerWidthOf(stored);
  if (type.kind === 'decimal' && (storedWidth !== undefined || stored.kind === 'decimal')) {
    const shift = type.scale - (stored.kind === 'decimal' ? stored.scale : 0);
    return (value) => {
      const shifted = shiftDecimal(value as Integer, shift);
      return fitsPrecision(shifted, type.precision) ? shifted : general(value);
    };
  }
  if (storedWidth === undefined) return general;
  if ((type.kind === 'timestamp' || type.kind === 'timestamp-ltz') && target.pattern === undefined) {
    return epochConverter(target.epoch ?? 'millis', target, false);
  }
  if (type.kind === 'double') return Number;
  const width = integerWidthOf(type);
  if (width === undefined) return general;
  const limit = 2 ** (width - 1);
  return width >= storedWidth
    ? unchanged
    : (value) => ((value as Integer) >= -limit && (value as Integer) < limit ? value : general(value));
}

/** For a decimal that carries its own scale. */
export function anyScaleConverter(target: ReadTarget): (unscaled: Integer, scale: number) => Value {
  let lastScale = NaN;
  let convert = unchanged;
  return (unscaled, scale) => {
    if (scale !== lastScale) {
      const scalar = decimalScalar(undefined, scale);
      convert = scalar === undefined ? refusal(target, `a decimal of scale ${scale}`) : converterOf(scalar, target);
      lastScale = scale;
    }
    return convert(unscaled);
  };
}
