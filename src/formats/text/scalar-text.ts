import { parseDecimal } from '../../expressions/decimal.js';
import { integerOf, type Value } from '../../expressions/value.js';
import { quote } from '../../support/errors.js';
import { integerWidths, wrongType, type ReadTarget } from '../rows/column.js';
import { timeReaderOf } from '../times/time-text.js';

export type TextReader = (text: string) => Value;

const numberPattern = /^[+-]?(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/;
const shortInteger = /^-?\d{1,15}$/;
const namedFloat = /^(?:NaN|[+-]?Infinity)$/;
const base64Pattern = /^[\w+/-]*={0,2}$/;
const booleans = new Map([
  ['true', true],
  ['false', false],
  ['1', true],
  ['0', false],
]);

function notANumber(target: ReadTarget, text: string): Error {
  const hasComma = /^[+-]?[\d.]*,[\d.,]+$/.test(text);
  const why = hasComma
    ? 'a comma may mark decimals or thousands; in CSV, `decimalSeparator` says which'
    : 'it is not a number';
  return wrongType(target, quote(text), why);
}

/** 12, 12.0 and 1.2e1 are whole; 12.5 is refused, because cutting it would change a total without a word. */
function integerReader(target: ReadTarget, width: number): TextReader {
  const limit = 2n ** BigInt(width - 1);
  const shortLimit = Number(limit);
  return (text) => {
    if (shortInteger.test(text) && Math.abs(Number(text)) < shortLimit) return Number(text) + 0;
    const match = numberPattern.exec(text);
    if (match === null) throw notANumber(target, text);
    const [, whole, fraction = '', exponent = '0'] = match;
    const afterPoint = (whole + fraction).slice(Math.max(0, whole.length + Number(exponent)));
    if (/[1-9]/.test(afterPoint))
      throw wrongType(target, quote(text), 'it has a fraction, which needs DECIMAL or DOUBLE');
    const value = parseDecimal(text, 19, 0);
    if (value === undefined || value < -limit || value >= limit)
      throw wrongType(target, quote(text), 'it is out of range');
    return integerOf(BigInt(value));
  };
}

function floatReader(target: ReadTarget, round: (value: number) => number): TextReader {
  return (text) => {
    if (namedFloat.test(text)) return Number(text);
    if (!numberPattern.test(text)) throw notANumber(target, text);
    const value = round(Number(text));
    if (!Number.isFinite(value)) throw wrongType(target, quote(text), 'it is out of range');
    return value;
  };
}

function decimalReader(target: ReadTarget, precision: number, scale: number): TextReader {
  return (text) => {
    const value = parseDecimal(text, precision, scale);
    if (value !== undefined) return value;
    if (!numberPattern.test(text)) throw notANumber(target, text);
    throw wrongType(target, quote(text), `it has more than ${precision - scale} digits before the point`);
  };
}

function trimmedReaderOf(target: ReadTarget): TextReader {
  const { type } = target;
  switch (type.kind) {
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'bigint':
      return integerReader(target, integerWidths[type.kind]);
    case 'interval-months':
    case 'interval-millis':
      return integerReader(target, type.kind === 'interval-months' ? 32 : 53);
    case 'float':
    case 'double':
      return floatReader(target, type.kind === 'float' ? Math.fround : Number);
    case 'decimal':
      return decimalReader(target, type.precision, type.scale);
    case 'boolean':
      return (text) => {
        const value = booleans.get(text.toLowerCase());
        if (value === undefined) throw wrongType(target, quote(text), 'it is not true, false, 1 or 0');
        return value;
      };
    case 'bytes':
      return (text) => {
        if (!base64Pattern.test(text) || text.length % 4 === 1)
          throw wrongType(target, quote(text), 'it is not base64');
        return Buffer.from(text, 'base64');
      };
    case 'date':
    case 'time':
    case 'timestamp':
    case 'timestamp-ltz':
      return timeReaderOf(target);
    default:
      return (text) => {
        throw wrongType(target, quote(text));
      };
  }
}

/** Reads text as a value that has no parts. Blank text is NULL, except as a STRING. */
export function scalarReaderOf(target: ReadTarget): TextReader {
  if (target.type.kind === 'string') return (text) => text;
  const read = trimmedReaderOf(target);
  return (text) => {
    const trimmed = text.trim();
    return trimmed === '' ? null : read(trimmed);
  };
}
