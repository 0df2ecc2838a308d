import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { linesOf } from '../sql/run-script.js';

export const casesFolder = fileURLToPath(new URL('cases', import.meta.url));

/** How many records are set aside, and the words with which the pipeline is warned of or refused. */
interface Facts {
  readonly rejected?: number;
  readonly late?: number;
  readonly warns?: string[];
  readonly refused?: string[];
  /** Only the rows whose is_final is true count. */
  readonly final?: boolean;
  /** The output is change events, and what they leave counts. */
  readonly changes?: boolean;
}

export function pipelineCases(suite: 'yaml' | 'sql' | 'input' | 'relational') {
  const names = readdirSync(join(casesFolder, suite)).filter((name) => !name.endsWith('.jsonl'));
  return names.map((name) => {
    const folder = join(casesFolder, suite, name);
    const factsFile = join(folder, 'expected.json');
    const facts: Facts = existsSync(factsFile) ? JSON.parse(readFileSync(factsFile, 'utf8')) : {};
    return {
      name,
      facts,
      file: join(
        folder,
        readdirSync(folder).find((file) => file.startsWith('pipeline.'))!,
      ),
      expectedRows: () => exactRows(join(folder, 'expected.jsonl')),
      variablesFor: (scratch: string) => ({
        CASE: folder,
        CASES: join(casesFolder, suite),
        INPUT: join(folder, 'input.jsonl'),
        OUTPUT: join(scratch, 'output'),
        REJECTED: join(scratch, 'rejected'),
        LATE: join(scratch, 'late'),
      }),
    };
  });
}

/** One spelling for each number, with every digit kept: 100, 100.00 and 1E+2 are all 1e2. */
function exactNumber(text: string): string {
  const [, sign, whole, fraction = '', exponent = '0'] = /^(-?)(\d+)(?:\.(\d+))?(?:e(.+))?$/i.exec(text)!;
  const digits = (whole + fraction).replace(/^0+/, '');
  const significant = digits.replace(/0+$/, '');
  const power = Number(exponent) - fraction.length + digits.length - significant.length;
  return significant === '' ? '0' : `${sign}${significant}e${power}`;
}

/** A file's rows in a form that ignores their order and spelling. JSON.parse alone would round large numbers. */
export function exactRows(path: string, { final, changes }: Facts = {}): string[] {
  const stringOrNumber = /"(?:[^"\\]|\\.)*"|(-?\d[\d.eE+-]*)/g;
  const textOf = (row: object) => JSON.stringify(Object.entries(row).sort(([a], [b]) => (a < b ? -1 : 1)));
  const rows: string[] = [];
  for (const line of linesOf(path)) {
    const row = JSON.parse(
      line.replace(stringOrNumber, (text, number) => (number ? `{"number":"${exactNumber(number)}"}` : text)),
    );
    const { before, after } = changes ? row : { before: null, after: row };
    if (before !== null && !rows.includes(textOf(before)))
      throw new Error(`it takes back a row that it lacks: ${line}`);
    if (before !== null) rows.splice(rows.indexOf(textOf(before)), 1);
    if (after !== null && (!final || after.is_final)) rows.push(textOf(after));
  }
  return rows.sort();
}
