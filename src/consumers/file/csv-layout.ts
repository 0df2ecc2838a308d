/** Works out from a file's first lines how it was saved: its delimiter, where its header is, and its decimal mark. */
import { CsvDecoder, positionalLayout, type CsvLayout } from '../../formats/csv/decoder.js';
import { splitFields, type Dialect } from '../../formats/csv/fields.js';
import { delimiterOf, type CsvOptions } from '../../formats/csv/format.js';
import { isNumeric, separatorShownBy, type DecimalSeparator } from '../../formats/csv/numbers.js';
import { findRowEnd } from '../../formats/csv/record-end.js';
import type { Decoder } from '../../formats/format.js';
import { fieldColumnsOf, type IndexedColumn } from '../../formats/rows/column.js';
import { censusOf } from '../../formats/rows/field-census.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { BadValueError, FatalError, quote } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { LineCursor, type RecordEndFinder } from './line-cursor.js';
import type { LineReader } from './line-reader.js';

const usualDelimiters = [',', ';', '\t', '|'];
const sampleBytes = 64 * 1024;
/** How many rows may stand above the header. */
const longestTitle = 50;

interface SampleRow {
  readonly line: number;
  readonly text: string;
  readonly fields: readonly string[];
}

interface Sample {
  readonly source: SourcePlan;
  readonly file: string;
  readonly delimiters: readonly string[];
  rows(dialect: Dialect, count?: number): SampleRow[];
}

const endFinderOf =
  (dialect: Dialect): RecordEndFinder =>
  (text, start, lineEnd, isLast) =>
    findRowEnd(dialect, text, start, lineEnd, isLast);

export async function prepareCsv(
  source: SourcePlan,
  file: string,
  reader: LineReader,
  log: Logger,
): Promise<{ decoder: Decoder; findRecordEnd: RecordEndFinder }> {
  const options: CsvOptions = source.format?.options ?? {};
  // The same bytes however they arrive, so that a resumed run comes to the same answer.
  const head = (await reader.peek(sampleBytes)).subarray(0, sampleBytes);
  const declared = /^"?sep=(.)"?(?=[\r\n])/i.exec(head.toString('utf8', 0, 16));
  const given = delimiterOf(options) ?? declared?.[1];
  const sample: Sample = {
    source,
    file,
    delimiters: given === undefined ? usualDelimiters : [given],
    rows: (dialect, count = Infinity) => rowsOf(head, dialect, count),
  };
  const found = options.header === false ? layoutWithoutHeader(sample) : layoutWithHeader(sample, log);
  const header = found.header ?? (declared === null ? undefined : { line: 1, text: declared[0] });
  const layout = { ...found, header, decimalSeparator: options.decimalSeparator ?? separatorOf(sample, found) };
  const onTotalRow = (line: number): void =>
    log.warn(
      `${file}:${line}: this row looks like a total of the others, but is read as a record; remove it if it is one`,
    );
  return { decoder: new CsvDecoder(source, layout, onTotalRow), findRecordEnd: endFinderOf(layout) };
}

/** The rows that are valid CSV and not blank. */
function rowsOf(head: Buffer, dialect: Dialect, count: number): SampleRow[] {
  const rows: SampleRow[] = [];
  const cursor = new LineCursor(head, 1, head.length < sampleBytes, endFinderOf(dialect));
  while (rows.length < count && cursor.next()) {
    const text = head.toString('utf8', cursor.valueStart, cursor.valueEnd);
    try {
      const fields = splitFields(text, dialect);
      if (fields.some((field) => field.trim() !== '')) rows.push({ line: cursor.offset, text, fields });
    } catch (error) {
      if (!(error instanceof BadValueError)) throw error;
    }
  }
  return rows;
}

function layoutWithoutHeader({ source, delimiters, rows }: Sample): CsvLayout {
  const layouts = delimiters.map((delimiter) => positionalLayout(source, delimiter));
  const fits = layouts.map((layout) => rows(layout, 20).filter(({ fields }) => fields.length === layout.mostFields));
  const counts = fits.map(({ length }) => length);
  return layouts[counts.indexOf(Math.max(...counts))];
}

/** "Order ID" is the column order_id. */
const fold = (name: string): string =>
  name
    .normalize()
    .toLowerCase()
    .replace(/[\s_-]+/g, '');

const headingOf = ({ path }: IndexedColumn): string => path.join('.');

interface Header {
  readonly dialect: CsvLayout;
  readonly row: SampleRow;
  readonly rowsAbove: number;
  /** How many of the columns it names. */
  readonly named: number;
}

/** The first row that names the most columns, under whichever delimiter gives the most. Undefined if there is no row. */
function findHeader({ source, delimiters, rows }: Sample, wanted: readonly string[]): Header | undefined {
  let best: Header | undefined;
  // Padding hides only quoted headings, and is slow to read, so it is tried last.
  for (const padded of [false, true]) {
    for (const delimiter of delimiters) {
      const dialect = { ...positionalLayout(source, delimiter), padded };
      for (const [rowsAbove, row] of rows(dialect, longestTitle + 1).entries()) {
        const names = new Set(row.fields.map(fold));
        const named = wanted.filter((name) => names.has(name)).length;
        if (best === undefined || named > best.named) best = { dialect, row, rowsAbove, named };
        if (named === wanted.length) return best;
      }
    }
  }
  return best;
}

function layoutWithHeader(sample: Sample, log: Logger): CsvLayout {
  const { source, file } = sample;
  const columns = fieldColumnsOf(source);
  const header = findHeader(
    sample,
    columns.map((column) => fold(headingOf(column))),
  );
  if (header === undefined) return positionalLayout(source, sample.delimiters[0]);
  const { dialect, row, rowsAbove, named } = header;
  if (named === 0 && columns.length > 0) {
    throw new FatalError(
      `${file}:${row.line}: no header names any column of source ${source.name}; the first row is ${quote(row.text)}. ` +
        'Name the columns as the header does, set `delimiter`, or set `header: false` if the file has none',
    );
  }
  if (rowsAbove > 0) log.info(`${file}: the header is on line ${row.line}, and the lines above it are not read`);

  const headings = row.fields.map((field) => field.trim());
  const positions = columns.map((column) => positionOf(column, headings, `${file}:${row.line}`));
  const census = censusOf(source);
  for (const heading of headings) census.saw([heading]);
  columns.forEach(({ path }, order) => positions[order] >= 0 && census.saw(path));
  return {
    ...dialect,
    padded: dialect.padded || (headings.length > 1 && row.fields.slice(1).every((field) => field.startsWith(' '))),
    positions,
    fewestFields: headings.findLastIndex((heading) => heading !== '') + 1,
    mostFields: headings.length,
    header: row,
  };
}

function positionOf(column: IndexedColumn, headings: readonly string[], place: string): number {
  const wanted = headingOf(column);
  const comparable = headings.includes(wanted) ? headings : headings.map(fold);
  const name = headings.includes(wanted) ? wanted : fold(wanted);
  if (comparable.indexOf(name) === comparable.lastIndexOf(name)) return comparable.indexOf(name);
  throw new FatalError(`${place}: the header has ${quote(wanted)} more than once; rename all but one in the file`);
}

/** The separator that most of the sampled numbers show, if any does. */
function separatorOf({ source, rows }: Sample, layout: CsvLayout): DecimalSeparator | undefined {
  const positions = fieldColumnsOf(source).flatMap(({ type }, order) =>
    isNumeric(type) ? layout.positions[order] : [],
  );
  const shown = rows(layout)
    .filter(({ line }) => line > (layout.header?.line ?? 0))
    .flatMap(({ fields }) => positions.map((position) => separatorShownBy(fields[position]?.trim() ?? '')));
  const [points, commas] = ['.', ','].map((mark) => shown.filter((separator) => separator === mark).length);
  return points + commas === 0 ? undefined : commas > points ? ',' : '.';
}
