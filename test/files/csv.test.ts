import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { LineReader } from '../../src/consumers/file/line-reader.js';
import { STRING } from '../../src/expressions/data-type.js';
import { createCsvEncoder, csvHeaderOf } from '../../src/formats/csv/encoder.js';
import { parseFields, splitFields } from '../../src/formats/csv/fields.js';
import { findRowEnd } from '../../src/formats/csv/record-end.js';
import { ByteWriter } from '../../src/support/byte-writer.js';
import { utc } from '../../src/time/zones.js';
import { folderWith } from '../support/files.js';
import { openSource } from '../support/sources.js';

const columns = { shop_name: 'STRING', amount: 'DECIMAL(10, 3)', sold: 'DATE' };

async function read(content: string | Buffer, options = {}) {
  const source = await openSource({
    connector: 'file',
    path: join(folderWith({ 'in.csv': content }), 'in.csv'),
    columns,
    ...options,
  });
  return { ...(await source.readAll()), logged: source.logged };
}

const clean = 'shop_name,amount,sold\nZürich,19.99,2025-04-03\nKöln,1234.5,2025-04-04\n';
const cleanRows = [
  { shop_name: 'Zürich', amount: 19.99, sold: '2025-04-03' },
  { shop_name: 'Köln', amount: 1234.5, sold: '2025-04-04' },
];
const semicolons = clean.replaceAll(',', ';');

describe('a CSV file', () => {
  it.each([
    ['a byte-order mark and CRLF', `\ufeff${clean.replaceAll('\n', '\r\n')}`],
    ['tabs in UTF-16', iconv.encode(clean.replaceAll(',', '\t'), 'utf-16le', { addBOM: true })],
    ['semicolons in Windows-1252', iconv.encode(semicolons, 'windows-1252')],
    ['decimal commas', semicolons.replaceAll('.', ',')],
    ['decimal commas and thousands', semicolons.replaceAll('.', ',').replace('1234', '1.234')],
    ['quoted thousands', clean.replace('1234.5', '"1,234.5"')],
    ['thousands set off by a narrow space', clean.replace('1234', '1\u202f234')],
    ['every field quoted', clean.replace(/[^,\n]+/g, '"$&"')],
    ['spaces after the commas', clean.replaceAll(',', ', ')],
    ['spaces before quoted fields', clean.replace(/,([^,\n]+)/g, ', "$1"')],
    ['blank rows', `\n${clean.replace('\nK', '\n\n,,\n  \nK')},,\n`],
    ['a title above the header', `Sales, by shop_name\n"Amount\nin EUR",,\n\n${clean}`],
    ["Excel's sep line", `sep=:\n${clean.replaceAll(',', ':')}`],
    ['other letter case and spaces in the header', clean.replace('shop_name,amount', 'Shop Name,AMOUNT ')],
    [
      'other columns, in another order',
      'sold,note,amount,shop_name\n2025-04-03,"a,\nb",19.99,Zürich\n2025-04-04,5" disk,1234.5,Köln',
    ],
    ['a delimiter at the end of each line', clean.replaceAll('\n', ',\n')],
    ['its header again', clean.replace('\nK', '\nshop_name,amount,sold\nK')],
  ])('with %s gives the rows of the clean file', async (_, content) => {
    expect(await read(content)).toMatchObject({ rows: cleanRows, bad: [] });
  });

  it('is read by position with header: false', async () => {
    expect((await read(semicolons.replace(/.*\n/, ''), { header: false })).rows).toEqual(cleanRows);
    expect(await read(semicolons.replace(/.*/, 'sep=;'), { header: false })).toMatchObject({
      rows: cleanRows,
      bad: [],
    });
    await expect(read(clean.replace(/.*\n/, ''))).rejects.toThrow(
      /in\.csv:1: no header names any column.*header: false/,
    );
  });

  it.each([
    ['shop_name,amount\na,"1,234"', '"1,234".*decimalSeparator'],
    ['shop_name;amount\na;1.234', '"1.234".*decimalSeparator'],
    ['shop_name;amount\na;1,5\na;2,5\na;3.5', '"3.5".*decimalSeparator'],
    ['shop_name,amount\na,n/a', '"n/a".*nullText'],
    ['shop_name,sold\na,45750', 'serial number'],
    ['shop_name,sold\na,03/04/2025', '"03/04/2025".*pattern'],
  ])('names the option that settles %j', async (content, message) => {
    expect((await read(content)).bad).toMatchObject([
      { reason: 'wrong-type', message: expect.stringMatching(message) },
    ]);
  });

  it("settles 1,234 by the option, or by the file's other numbers", async () => {
    const amounts = async (content: string, options = {}) =>
      (await read(`amount;x\n${content}`, options)).rows.map(({ amount }) => amount);
    expect(await amounts('1,234;', { decimalSeparator: ',' })).toEqual([1.234]);
    expect(await amounts('1,234;', { decimalSeparator: '.' })).toEqual([1234]);
    expect(await amounts('1,234;\n1.234;\n0,5;')).toEqual([1.234, 1234, 0.5]);
    expect(await amounts('1,234;\n1.234;\n0.5;')).toEqual([1234, 1.234, 0.5]);
  });

  it('gives each bad row its own bytes and line, and reads the rows after it', async () => {
    const badRows = ['"two\r\nlines",x,', 'short,1', 'long,1,,2', '"open,1,'];
    const { bad, offsets } = await read(
      ['shop_name,amount,sold', ...badRows, 'good,1,', '"also, good",2,', '"last'].join('\n'),
    );
    expect(bad.map(({ offset, value }) => [offset, String(value)])).toEqual([
      [2, badRows[0]],
      [4, badRows[1]],
      [5, badRows[2]],
      [6, badRows[3]],
      [9, '"last'],
    ]);
    expect(offsets).toEqual([7, 8]);
  });

  it('refuses text in a code page that it cannot guess, naming encoding', async () => {
    const content = iconv.encode('shop_name,amount\nМосква,1', 'windows-1251');
    expect((await read(content)).bad).toMatchObject([{ message: expect.stringContaining('encoding') }]);
    expect((await read(content, { encoding: 'windows-1251' })).rows).toMatchObject([{ shop_name: 'Москва' }]);
  });

  it('refuses a line of UTF-8 with a stray byte, and does not take it for a code page', async () => {
    const content = Buffer.concat([
      Buffer.from('shop_name,amount\nZ\xfcrich ', 'latin1'),
      Buffer.from('Süd,1\nKöln,2'),
    ]);
    expect(await read(content)).toMatchObject({ rows: [{ shop_name: 'Köln' }], bad: [{ offset: 2 }] });
  });

  it('warns of a row of totals, which would count everything twice', async () => {
    expect((await read(`${clean}Total,1254.49,`)).logged).toEqual([expect.stringMatching(/in\.csv:4: .*a total/)]);
  });

  it('warns of a column that the header lacks, and stops for one that it has twice', async () => {
    const { rows, logged } = await read('shop_name,amont,sold\na,1,');
    expect(rows).toEqual([{ shop_name: 'a', amount: null, sold: null }]);
    expect(logged).toEqual([expect.stringMatching(/"amount".*did you mean "amont"/)]);
    await expect(read('amount,amount\n1,2')).rejects.toThrow('"amount" more than once');
  });

  it('keeps an empty STRING unless nullText says otherwise', async () => {
    const names = async (options = {}) =>
      (await read('shop_name,amount\n,1\n\\N,2', options)).rows.map((row) => row.shop_name);
    expect(await names()).toEqual(['', '\\N']);
    expect(await names({ nullText: '' })).toEqual([null, '\\N']);
    expect(await names({ nullText: '\\N' })).toEqual(['', null]);
  });

  it('resumes past its header with the same layout', async () => {
    const path = join(
      folderWith({ 'in.csv': `Title\nAMOUNT;shop_name\n${`1,5;"a\n${'b'.repeat(990)}"\n`.repeat(900)}` }),
      'in.csv',
    );
    const source = await openSource({ connector: 'file', path, columns });
    const whole = await source.readAll();
    const [first] = whole.polls;
    const rest = await source.readAll(first.position);
    expect(whole.offsets).toEqual(Array.from({ length: 900 }, (_, row) => 3 + 2 * row));
    expect(Math.min(first.rows.length, rest.rows.length)).toBeGreaterThan(0);
    expect([...first.lines, ...rest.lines]).toEqual(whole.lines);
  });
});

const dialect = { delimiter: ',', quote: '"', padded: false };
const awkwardText = (maxLength: number) =>
  fc.string({ unit: fc.constantFrom('a', 'é', ',', '"', ' ', '\n', '\r'), maxLength });

describe('the fast paths of CSV', () => {
  it('split a row as csv-parse does', () => {
    const outcome = (split: typeof splitFields, text: string) => {
      try {
        return split(text, dialect);
      } catch (error) {
        return error.message;
      }
    };
    const property = fc.property(
      awkwardText(8),
      (text) => void expect(outcome(splitFields, text)).toEqual(outcome(parseFields, text)),
    );
    fc.assert(property, { seed: 2, numRuns: 5000 });
  });

  it('find the rows that csv-stringify wrote, wherever the chunks end', async () => {
    const tables = fc.array(fc.tuple(awkwardText(4), awkwardText(4)));
    const property = fc.asyncProperty(tables, fc.integer({ min: 1, max: 9 }), async (rows, size) => {
      const bytes = Buffer.from(stringify(rows, { quoted_match: /\r/ }));
      const reader = new LineReader(
        (async function* () {
          for (let start = 0; start < bytes.length; start += size) yield bytes.subarray(start, start + size);
        })(),
      );
      const found = [];
      while (!reader.ended) {
        const cursor = await reader.read((...place) => findRowEnd(dialect, ...place));
        while (cursor.next())
          found.push(splitFields(cursor.bytes.toString('utf8', cursor.valueStart, cursor.valueEnd), dialect));
      }
      expect(found).toEqual(rows);
    });
    await fc.assert(property, { seed: 3, numRuns: 500 });
  });

  it('write rows that csv-parse reads back', () => {
    const property = fc.property(fc.array(awkwardText(4), { minLength: 1, maxLength: 3 }), (row) => {
      expect(parse(write(row, { escapeFormulas: false }))).toEqual([row]);
    });
    fc.assert(property, { seed: 4, numRuns: 1000 });
  });
});

function write(row: unknown[], options = {}, types = row.map(() => STRING)) {
  const output = new ByteWriter();
  createCsvEncoder({ columns: types.map((type, index) => ({ name: `c${index}`, type })), timeZone: utc }, options)(
    row,
    output,
  );
  return output.take().toString();
}

describe('CSV output', () => {
  it('keeps formulas as text, in values and in the header, and leaves numbers alone', () => {
    const formulas = ['=1+1', '+A1', '-2+3', '@SUM(A1)', '\t=1', ' =cmd|"/c"!A0'];
    expect(parse(write(formulas))).toEqual([formulas.map((formula) => `'${formula}`)]);
    expect(write(['-5', '+08:00', -5], {}, [STRING, STRING, { kind: 'int' }])).toBe('-5,+08:00,-5');
    expect(csvHeaderOf([{ name: '=a,"b"', type: STRING }], {})).toBe('"\'=a,""b"""');
  });

  it('follows its options', () => {
    const types = [
      { kind: 'decimal', precision: 5, scale: 2 },
      STRING,
      { kind: 'timestamp', precision: 3 },
      { kind: 'array', element: STRING },
    ];
    const options = { delimiter: 'tab', decimalSeparator: ',', nullText: '\\N', timestamps: 'sql', quote: "'" };
    expect(write([1999, null, 0, ["it's"]], options, types)).toBe(`19,99\t\\N\t1970-01-01 00:00:00\t'["it''s"]'`);
    expect(() => write(['a', 'b,c'], { quote: '' })).toThrow('column "c1" holds "b,c", which needs quotes');
  });
});
