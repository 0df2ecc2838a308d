import { isUtf8 } from 'node:buffer';
import type { Row } from '../../expressions/value.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { BadValueError } from '../../support/errors.js';
import type { Decoder } from '../format.js';
import type { RecordView } from '../record.js';
import { fieldColumnsOf } from '../rows/column.js';
import type { TextReader } from '../text/scalar-text.js';
import { cellReaderOf } from './cells.js';
import { splitFields, type Dialect } from './fields.js';
import type { CsvOptions } from './format.js';
import type { DecimalSeparator } from './numbers.js';

export interface CsvLayout extends Dialect {
  /** For each of the source's field columns, its place in a row, or -1 if the rows lack it. */
  readonly positions: readonly number[];
  /** A row has at least `fewestFields`, and any beyond `mostFields` are empty. */
  readonly fewestFields: number;
  readonly mostFields: number;
  readonly decimalSeparator?: DecimalSeparator;
  /** No line up to the header's is a row. */
  readonly header?: { readonly line: number; readonly text: string };
}

/** Rows with no header hold the declared columns, in order. */
export function positionalLayout(source: SourcePlan, delimiter: string): CsvLayout {
  const { quote = '"', decimalSeparator }: CsvOptions = source.format?.options ?? {};
  const positions = fieldColumnsOf(source).map((_column, position) => position);
  const count = positions.length;
  return { delimiter, quote, padded: false, positions, fewestFields: count, mostFields: count, decimalSeparator };
}

const isBlank = (field: string): boolean => field.trim() === '';

const totalLabel = /^\s*((grand |sub-?)?totals?|sum|summe|gesamt|合计|总计|合計):?\s*$/i;

export class CsvDecoder implements Decoder {
  /** Times are read as UnzonedTime, so no flag is ever set. */
  readonly isWallClock: Uint8Array;
  private readonly columns: readonly { index: number; position: number; read: TextReader }[];
  private readonly nullText: string | undefined;

  constructor(
    source: SourcePlan,
    private readonly layout: CsvLayout,
    /** Hears of the first row that looks like the sum of others. It is read all the same, since Total may be a name. */
    private onTotalRow?: (line: number) => void,
  ) {
    const { decimalSeparator, delimiter, positions } = layout;
    this.isWallClock = new Uint8Array(source.columns.length);
    this.nullText = (source.format?.options as CsvOptions | undefined)?.nullText;
    this.columns = fieldColumnsOf(source).map((column, order) => ({
      index: column.index,
      position: positions[order],
      read: cellReaderOf(column, decimalSeparator, delimiter),
    }));
  }

  decode({ bytes, valueStart, valueEnd, offset }: RecordView, row: Row): boolean {
    const { layout, columns, nullText } = this;
    if (layout.header !== undefined && offset <= layout.header.line) return false;
    const text = bytes.toString('utf8', valueStart, valueEnd);
    // Joined files repeat their header.
    if (text === layout.header?.text) return false;
    if (text.includes('\ufffd') && !isUtf8(bytes.subarray(valueStart, valueEnd))) {
      throw new BadValueError(
        'undecodable',
        'the row is not UTF-8; for a file in another character set, set `encoding`',
      );
    }
    const fields = splitFields(text, layout);
    // A blank line, or the row of bare delimiters that a spreadsheet writes for one.
    if (fields.every(isBlank) && (fields.length > 1 ? layout.header !== undefined : isBlank(text))) return false;
    if (fields.length !== layout.mostFields) this.checkFieldCount(fields);
    if (this.onTotalRow !== undefined && totalLabel.test(fields[0]) && fields.some(isBlank)) {
      this.onTotalRow(offset);
      this.onTotalRow = undefined;
    }
    for (let i = 0; i < columns.length; i++) {
      const { index, position, read } = columns[i];
      row[index] = position < 0 || fields[position] === nullText ? null : read(fields[position]);
    }
    return true;
  }

  private checkFieldCount(fields: readonly string[]): void {
    const { fewestFields, mostFields, header, delimiter } = this.layout;
    if (fields.length >= fewestFields && fields.slice(mostFields).every(isBlank)) return;
    const expected = header === undefined ? `${fewestFields} columns are declared` : `the header has ${fewestFields}`;
    const counted = fields.length === 1 ? '1 field' : `${fields.length} fields`;
    const hint =
      fields.length > mostFields
        ? `; a value with ${JSON.stringify(delimiter)} in it needs quotes`
        : fields.length === 1 && header === undefined
          ? '; check `delimiter`'
          : '';
    throw new BadValueError('undecodable', `the row has ${counted}, but ${expected}${hint}`);
  }
}
