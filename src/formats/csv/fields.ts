import { CsvError, parse } from 'csv-parse/sync';
import { BadValueError } from '../../support/errors.js';

export interface Dialect {
  readonly delimiter: string;
  /** Empty when nothing is quoted. */
  readonly quote: string;
  /** Whether the spaces around a field only line it up. */
  readonly padded: boolean;
}

/** The fields of one row. A quote in the middle of a field, as in `5" disk`, is text. */
export function parseFields(text: string, { delimiter, quote, padded }: Dialect): string[] {
  let rows: string[][];
  try {
    rows = parse(text, {
      delimiter,
      quote: quote || false,
      escape: quote || false,
      record_delimiter: ['\r\n', '\n', '\r'],
      relax_quotes: true,
      relax_column_count: true,
      trim: padded,
    });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const why = error.code === 'CSV_QUOTE_NOT_CLOSED' ? 'a quote is not closed' : 'text follows a closing quote';
    throw new BadValueError('undecodable', `the row is not valid CSV: ${why}`);
  }
  if (rows.length > 1) throw new BadValueError('undecodable', `a record must hold one row, and has ${rows.length}`);
  return rows.at(0) ?? [''];
}

/** The same as `parseFields`. Setting csv-parse up costs far more than a row, so plain rows go around it. */
export function splitFields(text: string, dialect: Dialect): string[] {
  const { delimiter, quote, padded } = dialect;
  if (padded || text.includes('\n') || text.includes('\r')) return parseFields(text, dialect);
  if (quote === '' || !text.includes(quote)) return text.split(delimiter);
  const fields: string[] = [];
  for (let start = 0, end = 0; end < text.length; start = end + delimiter.length) {
    const isQuoted = text[start] === quote;
    end = isQuoted ? text.indexOf(quote, start + 1) + 1 : text.indexOf(delimiter, start);
    if (end < 0) end = text.length;
    if (isQuoted && (end === 0 || (end < text.length && !text.startsWith(delimiter, end)))) {
      return parseFields(text, dialect);
    }
    fields.push(isQuoted ? text.slice(start + 1, end - 1) : text.slice(start, end));
  }
  return fields;
}
