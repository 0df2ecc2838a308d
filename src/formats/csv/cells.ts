import type { Value } from '../../expressions/value.js';
import { BadValueError, quote } from '../../support/errors.js';
import { wrongType, type ReadTarget } from '../rows/column.js';
import type { TextReader } from '../text/scalar-text.js';
import { textReaderOf } from '../text/text-value.js';
import { isNumeric, numberReader, type DecimalSeparator } from './numbers.js';

/** Days since 1900 from 1982 on. As epoch days or milliseconds they would be read as quite another time. */
const serialDates: Partial<Record<string, RegExp>> = {
  date: /^[3-6]\d{4}$/,
  timestamp: /^[3-6]\d{4}[.,]\d+$/,
  'timestamp-ltz': /^[3-6]\d{4}[.,]\d+$/,
};

const wordsForNull = /^\s*(#?n\/?a|null|none|nil|nan|\\N|-+|\?)\s*$/i;

function valueReaderOf(column: ReadTarget, separator: DecimalSeparator | undefined, delimiter: string): TextReader {
  const read = textReaderOf(column);
  // Semicolons are what a spreadsheet writes where the comma is the decimal separator.
  if (isNumeric(column.type)) return numberReader(column, read, separator, delimiter === ';');
  const serialDate = serialDates[column.type.kind];
  if (serialDate === undefined || (column.epoch ?? column.pattern) !== undefined) return read;
  const why = "it looks like a spreadsheet's serial number; format the cells as dates, or set the column's `epoch`";
  return (text) => {
    if (serialDate.test(text)) throw wrongType(column, quote(text), why);
    return read(text);
  };
}

/** Reads one column's fields. What a spreadsheet leaves that cannot be read is refused with its likely cure. */
export function cellReaderOf(
  column: ReadTarget,
  separator: DecimalSeparator | undefined,
  delimiter: string,
): TextReader {
  const read = valueReaderOf(column, separator, delimiter);
  return (text): Value => {
    try {
      return read(text);
    } catch (error) {
      if (!(error instanceof BadValueError) || !wordsForNull.test(text)) throw error;
      throw wrongType(column, quote(text), 'if that means NULL, set `nullText` to it');
    }
  };
}
