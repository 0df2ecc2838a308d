import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { PipelineError, runPipeline, testPipeline, validatePipeline } from '../../src/cli/api.js';
import { runTestFile } from '../../src/cli/testing/test-file.js';
import { silentLogger } from '../../src/support/logger.js';
import { edited, revenue } from '../config/pipeline-text.js';
import { runDaymark } from '../support/cli.js';
import { folderWith, readJsonLines } from '../support/files.js';

const sale = (day: number, amount: string | number = 1, shop = 'a') =>
  `{ shop: ${shop}, amount: ${amount}, placed: 2025-06-0${day}T12:00:00Z }`;
const testFile = (steps: string[]) =>
  `tests:\n  - name: one\n    steps:\n${steps.map((step) => `      - ${step}\n`).join('')}`;
const total = '      total: SUM(amount)';

async function failureOf(steps: string[], pipeline = revenue) {
  const folder = folderWith({ 'p.yaml': pipeline, 'p.test.yaml': testFile(steps) });
  const [{ failure }] = await runTestFile(join(folder, 'p.test.yaml'), { env: {} });
  return failure?.replace(`${folder}/`, '');
}

describe('a test file', () => {
  const twoShops = [`send: [${sale(1, 1.5)}, ${sale(1, 1.5, 'b')}]`, 'finish'];

  it.each([
    ['in any order', '[{ shop: b }, { shop: a }]'],
    ['where a loose row could take the place of a strict one', '[{ total: 1.5 }, { shop: a, total: 1.500 }]'],
    ['in any spelling of a time', '[{ window_start: 2025-06-01 }, { window_start: "2025-06-01T00:00:00.000" }]'],
  ])('passes with the right rows %s', async (_name, rows) => {
    expect(await failureOf([...twoShops, `expect: { report: ${rows} }`])).toBeUndefined();
  });

  it.each([
    ['a row too few', '[{ shop: a }]', '+ {"window_start"'],
    ['a row too many', '[{ shop: a }, { shop: b }, { shop: b }]', 'expected 3 rows and got 2'],
    ['a digit beyond the scale', '[{ shop: a, total: 1.501 }, { shop: b }]', 'differs in total'],
    ['null for a value', '[{ shop: a, total: null }, { shop: b }]', 'differs in total'],
    [
      'an instant for a wall clock',
      '[{ shop: a, window_start: 2025-06-01T00:00:00Z }, { shop: b }]',
      'differs in window_start',
    ],
  ])('fails on %s', async (_name, rows, difference) => {
    const failure = await failureOf([...twoShops, `expect: { report: ${rows} }`]);
    expect(failure).toMatch(/^p\.test\.yaml:6:9: sink report/);
    expect(failure).toContain(difference);
  });

  it('fails on a late or rejected record that nothing expects, even after the last check', async () => {
    expect(await failureOf(['late: 0', `send: [${sale(2)}, ${sale(1)}]`])).toContain(
      'late: expected 0 records and got 1',
    );
    expect(await failureOf([`send: [${sale(1, 'x')}]`, 'expect: { report: [] }'])).toContain('wrong-type');
    expect(await failureOf([`send: [${sale(2)}, ${sale(1, 10)}]`, 'late: [{ amount: 1 }]'])).toContain(
      '- {"amount":1}',
    );
  });

  it('keeps every digit of a big number', async () => {
    const pipeline = edited(['DECIMAL(10, 2)', 'BIGINT']);
    const steps = (expected: string) => [
      `send: ${sale(1, '9007199254740993')}`,
      'finish',
      `expect: { report: { total: ${expected} } }`,
    ];
    expect(await failureOf(steps('9007199254740993'), pipeline)).toBeUndefined();
    expect(await failureOf(steps('9007199254740992'), pipeline)).toContain('differs in total');
  });

  it('sees running results and their withdrawal as the clock moves', async () => {
    const pipeline = edited([total, `${total}\n    having: total > 0\n    emit: { every: 5s }`]);
    const steps = [
      `send: ${sale(1)}`,
      'wait: 5s',
      'expect: { report: { total: 1, is_final: false } }',
      `send: ${sale(1, -1)}`,
      'wait: 5s',
    ];
    expect(await failureOf([...steps, 'expect: { report: { shop: a, $withdrawn: true } }'], pipeline)).toBeUndefined();
    expect(await failureOf([...steps, 'expect: { report: { shop: a } }'], pipeline)).toContain('differs in $withdrawn');
  });

  it("ranks a query's own windows, and rolls them up", async () => {
    const pipeline = edited(
      [total, `${total}\n    top: { limit: 1, orderBy: total DESC }`],
      [
        'sinks:',
        '  monthly: { from: daily, window: { type: tumble, size: 1 month }, select: { best: SUM(total) }, into: months }\nsinks:\n  months: { connector: print }',
      ],
    );
    const expected = 'expect: { report: [{ shop: b, rank: 1 }, { shop: a, rank: 1 }], months: { best: 12 } }';
    expect(
      await failureOf([`send: [${sale(1, 1)}, ${sale(1, 5, 'b')}, ${sale(2, 7)}]`, 'finish', expected], pipeline),
    ).toBeUndefined();
  });

  it.each(['csv', 'avro'])('sends maps to a source in %s, with keys and headers', async (format) => {
    const pipeline = edited(
      ['topic: orders', `topic: orders\n    format: ${format}`],
      ['shop: STRING', 'shop: { metadata: key }\n      till: { header: till }'],
      ['[shop]', '[shop, till]'],
    );
    const steps = [
      `{ send: ${sale(1)}, key: k, headers: { till: 7 } }`,
      'finish',
      'expect: { report: { shop: k, till: 7 } }',
    ];
    expect(await failureOf(steps, pipeline)).toBeUndefined();
  });

  it.each([
    [['expect: { reprot: [] }'], 'did you mean "report"?'],
    [['expect: { report: [{ totl: 1 }] }'], 'did you mean "total"?'],
    [[`send: ${sale(1)}`], 'checks nothing'],
    [['finish', `send: ${sale(1)}`, 'late: 0'], 'only expect can follow'],
    [['{ wait: 1m, late: 0 }'], 'a step does one of'],
    [['clock: 2025-01-01', 'late: 0'], 'cannot go back'],
  ])('is refused for %j', async (steps, fix) => {
    await expect(failureOf(steps)).rejects.toThrow(fix);
  });

  it('makes the command exit 1 when it fails', async () => {
    const cwd = folderWith({
      'p.yaml': revenue,
      'p.test.yaml': testFile([`send: ${sale(1)}`, 'expect: { report: { shop: a } }']),
    });
    expect(await runDaymark(['test', '.'], { cwd })).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/FAIL one[^]*send a later event[^]*0 passed, 1 failed/),
    });
  });
});

describe('the API', () => {
  const fileWith = (text: string) => join(folderWith({ 'p.yaml': text }), 'p.yaml');

  it('gives rows with their digits, and what was set aside', async () => {
    const pipeline = await testPipeline(fileWith(edited(['DECIMAL(10, 2)', 'BIGINT'])), {
      clock: '2025-06-03',
      partitions: { orders: 1 },
    });
    const events = [1, 2, 1, 9].map((day) => ({
      shop: 'a',
      amount: 9007199254740993n,
      placed: new Date(Date.UTC(2025, 5, day, 12)),
    }));
    await pipeline.send('orders', events);
    expect(pipeline.rows('report')).toMatchObject([{ window_start: '2025-06-01T00:00:00', total: '9007199254740993' }]);
    expect([...pipeline.late(), ...pipeline.rejected()].map(({ reason }) => reason)).toEqual(['late', 'too-far-ahead']);
    await expect(pipeline.send('order', [])).rejects.toThrow('did you mean "orders"?');
  });

  it('rejects with the problems of a wrong pipeline or setting', async () => {
    const error = await validatePipeline(fileWith(edited(['into: report', 'into: x']))).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(PipelineError);
    expect(error.problems).toMatchObject([{ place: { line: 19 } }]);
    await expect(validatePipeline(fileWith(revenue), { settings: { worker: 2 } })).rejects.toThrow(
      'did you mean "workers"?',
    );
  });

  it('runs a pipeline to its end', async () => {
    const folder = folderWith({ 'in.jsonl': '{"shop":"a","amount":2,"placed":1748779200000}' });
    const file = fileWith(
      edited(
        ['kafka\n    topic: orders', 'file\n    path: ${FOLDER}/in.jsonl'],
        ['kafka, topic: totals', 'file, path: "${FOLDER}/out.jsonl"'],
      ),
    );
    await runPipeline(file, { env: { FOLDER: folder }, log: silentLogger });
    expect(readJsonLines(join(folder, 'out.jsonl'))).toMatchObject([{ shop: 'a', total: 2 }]);
  });
});
