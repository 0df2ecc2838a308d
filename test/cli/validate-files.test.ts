import { describe, expect, it } from 'vitest';
import { runDaymark } from '../support/cli.js';
import { folderWith } from '../support/files.js';

const sale = (hour: number, amount: unknown = 1) => `${amount},2025-06-01T${String(hour).padStart(2, '0')}:00:00Z\n`;
const csv = (...lines: string[]) => `amount,placed\n${lines.join('')}`;

function validate(files: Record<string, string>, { onError = 'skip', output = 'out.jsonl' } = {}) {
  const hourly = { from: 'sales', window: { type: 'tumble', size: '1h' }, select: { n: 'SUM(amount)' }, into: 'out' };
  const columns = { amount: 'INT', placed: 'TIMESTAMP_LTZ(3)' };
  const eventTime = { column: 'placed', maxDelay: '0s' };
  const pipeline = {
    sources: { sales: { connector: 'file', path: '*.csv', columns, eventTime, onError } },
    queries: { hourly, again: hourly },
    sinks: { out: { connector: 'file', path: output } },
  };
  const cwd = folderWith({ ...files, 'p.yaml': JSON.stringify(pipeline) });
  return runDaymark(['validate', '--connect', 'p.yaml'], { cwd });
}

describe('validate --connect on files', () => {
  const good = csv(sale(1), sale(2), sale(3));

  it.each([
    ['good records', { 'a.csv': good, 'b.csv': 'placed;amount\n2025-06-01T01:00:00Z;1\n' }, 0, /ok {3}trial/],
    ['a bad one', { 'a.csv': good, 'b.csv': csv(sale(1, 'x')) }, 0, /warn trial: 1 of 4 [^]*b\.csv, line 2: /],
    ['half bad', { 'a.csv': csv(sale(1), sale(2, 'x')) }, 1, /FAIL trial: 1 of 2 records of source sales/],
    ['one late for two queries', { 'a.csv': good + sale(1) }, 0, /warn trial: 1 of 4 /],
    ['most late', { 'a.csv': csv(sale(9), sale(1), sale(2)) }, 1, /FAIL trial: 2 of 3 [^]*as late/],
    ['a binary second file', { 'a.csv': good, 'b.csv': 'PAR1\x15\0' }, 1, /FAIL source sales .*b\.csv.*Parquet/],
  ])('tells of %s', async (_, files, code, report) => {
    expect(await validate(files)).toMatchObject({ code, stdout: expect.stringMatching(report) });
  });

  it('fails for one bad record that would stop the run', async () => {
    expect(await validate({ 'a.csv': good + sale(4, 'x') }, { onError: 'fail' })).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('would stop the run'),
    });
  });

  it('fails for an output that cannot be made', async () => {
    expect(await validate({ 'a.csv': good, taken: '' }, { output: 'taken/out.jsonl' })).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/FAIL sink out .*is a file, not a folder/),
    });
  });
});
