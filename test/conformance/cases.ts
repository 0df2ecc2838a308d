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
}

export function pipelineCases(suite: 'yaml' | 'sql' | 'input') {
  return readdirSync(join(casesFolder, suite)).map((name) => {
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
export function exactRows(path: string): string[] {
  const stringOrNumber = /"(?:[^"\\]|\\.)*"|(-?\d[\d.eE+-]*)/g;
  return linesOf(path)
    .map((line) =>
      line.replace(stringOrNumber, (text, number) => (number ? `{"number":"${exactNumber(number)}"}` : text)),
    )
    .map((line) => JSON.stringify(Object.entries(JSON.parse(line)).sort(([a], [b]) => (a < b ? -1 : 1))))
    .sort();
}
