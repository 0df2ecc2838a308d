import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runDaymark } from '../support/cli.js';
import { folderWith, parseJsonLines, readJsonLines } from '../support/files.js';

/** Through the command line, since the test runner would load a module in its own way. */
async function answers(module: string, expressions: string[], file = 'functions.mjs') {
  const args = ['eval', '--json', '--time-zone', 'Asia/Shanghai', '--functions', file];
  const outcome = await runDaymark(args, {
    cwd: folderWith({ [file]: module }),
    stdin: expressions.join('\n'),
    env: { TZ: 'America/Chicago' },
  });
  return { ...outcome, values: parseJsonLines(outcome.stdout).map((answer) => answer.error ?? answer.value) };
}

const declare = (name, parameters, returns, evaluate, rest = '') =>
  `export const ${name} = { parameters: ${JSON.stringify(parameters)}, returns: '${returns}', evaluate: ${evaluate}, ${rest} };\n`;

describe("a user's function", () => {
  it('gets times as objects with no hidden offset', async () => {
    const module = declare(
      'show',
      ['TIMESTAMP_LTZ(9)', 'TIMESTAMP(9)', 'DATE', 'TIME(3)'],
      'STRING',
      '(...times) => JSON.stringify(times)',
    );
    const wallClock = "TIMESTAMP '1969-12-31 08:00:01.002000003'";
    const { values } = await answers(module, [
      `show(${wallClock}, ${wallClock}, DATE '2024-02-29', TIME '23:59:58.5')`,
    ]);
    expect(JSON.parse(values[0])).toEqual([
      { kind: 'instant', epochMillis: -86_398_998, nanosOfMilli: 3 },
      { kind: 'wall-clock', year: 1969, month: 12, day: 31, hour: 8, minute: 0, second: 1, nanosecond: 2_000_003 },
      { kind: 'date', year: 2024, month: 2, day: 29 },
      { kind: 'time-of-day', hour: 23, minute: 59, second: 58, nanosecond: 500_000_000 },
    ]);
  });

  it('can return every kind of value that it gets', async () => {
    const samples = {
      BIGINT: '9007199254740993',
      'DECIMAL(30, 2)': '-123456789012345678901.50',
      'TIMESTAMP(9)': "TIMESTAMP '1969-12-31 23:59:59.999999999'",
      'TIMESTAMP_LTZ(9)': "TIMESTAMP '2024-05-20 10:30:00.000000001'",
      DATE: "DATE '0001-01-01'",
      'TIME(3)': "TIME '01:02:03.004'",
      BYTES: "x'6869'",
      'INTERVAL MONTH': "INTERVAL '-14' MONTH",
      'MAP<STRING, ARRAY<BOOLEAN>>': "MAP['a', ARRAY[TRUE, NULL]]",
      'ROW<__proto__ INT, b DOUBLE>': 'ROW(1, 2.5)',
    };
    const entries = Object.entries(samples);
    const module = entries.map(([type], index) => declare(`same${index}`, [type], type, '(value) => value')).join('');
    const { values } = await answers(
      module,
      entries.map(([type, text], index) => `same${index}(${text}) = CAST(${text} AS ${type})`),
    );
    expect(values).toEqual(entries.map(() => 'TRUE'));
  });

  it('is not called with NULL unless it accepts that', async () => {
    const module =
      declare('strict', ['INT'], 'STRING', 'String') +
      declare('lenient', ['INT'], 'STRING', 'String', 'acceptsNull: true');
    expect((await answers(module, ['strict(NULL)', 'lenient(NULL)'])).values).toEqual([null, 'null']);
  });

  it('fails when its result is not of the declared type', async () => {
    const module = [
      declare('half', [], 'INT', '() => 0.5'),
      declare('mixed', [], 'TIMESTAMP(3)', '() => new Date(0)'),
      declare('leap', [], 'DATE', '() => ({ year: 2023, month: 2, day: 29 })'),
      declare('later', [], 'STRING', "() => Promise.reject(new Error('no'))"),
    ].join('');
    const { values, code } = await answers(module, ['half()', 'mixed()', 'leap()', 'later()']);
    expect(values[0]).toBe(
      'the function half failed: it returned 0.5, but INT needs a whole number that is exact, or a bigint',
    );
    expect(values[1]).toContain('needs a valid wall-clock object');
    expect(values[2]).toContain('needs a valid date object');
    expect(values[3]).toContain('it returned Promise');
    expect(code).toBe(0);
  });

  it('may come from a CommonJS module', async () => {
    const module =
      "module.exports = { twice: { parameters: ['BIGINT'], returns: 'BIGINT', evaluate: (n) => n * 2n } };";
    expect((await answers(module, ['TWICE(21)'], 'functions.cjs')).values).toEqual(['42']);
  });

  it('is refused at the start, with all that is wrong in its module', async () => {
    const module = [
      declare('upper', [], 'INT', '() => 1'),
      declare('slow', [], 'INT', 'async () => 1'),
      declare('odd', ['STRNG'], 'INT', '() => 1'),
      declare('typo', [], 'INT', '() => 1', 'acceptNull: true'),
    ].join('');
    const { code, stderr } = await answers(module, ['1']);
    expect(code).toBe(2);
    for (const words of [
      'a built-in function has this name',
      'cannot be async',
      'did you mean "STRING"',
      'did you mean "acceptsNull"',
    ]) {
      expect(stderr).toContain(words);
    }
  });

  it('makes a bad record of the row on which it throws', async () => {
    const folder = folderWith({
      'functions.mjs': declare(
        'checked',
        ['INT'],
        'INT',
        "(n) => { if (n < 0) throw new Error('negative'); return n; }",
      ),
      'in.jsonl': '{"n":1}\n{"n":-1}\n{"n":2}\n',
      'pipeline.yaml': `
name: checked
functions: functions.mjs
sources: { numbers: { connector: file, path: in.jsonl, columns: { n: INT }, rejectInto: bad } }
queries: { good: { from: numbers, select: { n: checked(n) }, into: out } }
sinks: { out: { connector: file, path: out.jsonl }, bad: { connector: file, path: bad.jsonl } }
`,
    });
    expect(await runDaymark(['run', 'pipeline.yaml'], { cwd: folder })).toMatchObject({ code: 0 });
    expect(readJsonLines(join(folder, 'out.jsonl'))).toEqual([{ n: 1 }, { n: 2 }]);
    expect(readJsonLines(join(folder, 'bad.jsonl'))).toMatchObject([
      { reason: 'failing-expression', message: expect.stringContaining('the function checked failed: negative') },
    ]);
  });
});
