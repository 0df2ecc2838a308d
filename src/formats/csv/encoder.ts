import { stringify } from 'csv-stringify/sync';
import type { Field } from '../../expressions/data-type.js';
import { BadValueError, quote } from '../../support/errors.js';
import type { Encoder, EncoderTarget } from '../format.js';
import { textSpellerOf } from '../text/text-spelling.js';
import type { Speller } from '../text/value-spelling.js';
import { delimiterOf, type CsvWritingOptions } from './format.js';
import { isNumeric } from './numbers.js';

/** A signed number or an offset, such as -5 or +08:00, runs nothing. */
const formula = /^(?:[\t\r]|\s*[=@＝＠＋－]|\s*[+-](?![\d.,:]*$))/;

function asText(text: string, { escapeFormulas = true }: CsvWritingOptions): string {
  return escapeFormulas && formula.test(text) ? `'${text}` : text;
}

function fieldSpellerOf(column: Field, { timeZone }: EncoderTarget, options: CsvWritingOptions): Speller {
  if (column.type.kind === 'string') return (value) => asText(value as string, options);
  const spell = textSpellerOf(column, { timeZone, timestamps: options.timestamps });
  return isNumeric(column.type) && options.decimalSeparator === ',' ? (value) => spell(value).replace('.', ',') : spell;
}

/** Setting csv-stringify up costs far more than a row, so it is given only the rows that need quotes. */
function joinerOf(columns: readonly Field[], options: CsvWritingOptions): (fields: string[]) => string {
  const delimiter = delimiterOf(options) ?? ',';
  const mark = options.quote ?? '"';
  const special = [delimiter, mark, '\r', '\n'].join('').replace(/[\\\]^-]/g, '\\$&');
  const needsQuotes = new RegExp(`[${special}]`, 'u');
  return (fields) => {
    // A lone empty field would be a blank line, which is no row.
    if (fields.length === 1 && fields[0].trim() === '') return mark + fields[0] + mark;
    const index = fields.findIndex((field) => needsQuotes.test(field));
    if (index < 0) return fields.join(delimiter);
    if (mark !== '')
      return stringify([fields], { delimiter, quote: mark, escape: mark, quoted_match: /[\r\n]/, eof: false });
    const message = `column ${quote(columns[index].name)} holds ${quote(fields[index])}, which needs quotes, and quote is ""`;
    throw new BadValueError('refused-by-sink', message);
  };
}

export function createCsvEncoder(target: EncoderTarget, options: CsvWritingOptions): Encoder {
  const spellers = target.columns.map((column) => fieldSpellerOf(column, target, options));
  const join = joinerOf(target.columns, options);
  const { nullText = '' } = options;
  const fields = spellers.map(() => '');
  return (row, output) => {
    for (let i = 0; i < spellers.length; i++) fields[i] = row[i] === null ? nullText : spellers[i](row[i]);
    output.utf8(join(fields));
  };
}

/** The line that names the columns, with no line ending. */
export function csvHeaderOf(columns: readonly Field[], options: CsvWritingOptions): string {
  return joinerOf(columns, options)(columns.map(({ name }) => asText(name, options)));
}
