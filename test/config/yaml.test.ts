import fc from 'fast-check';
import iconv from 'iconv-lite';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadPipeline } from '../../src/config/load-pipeline.js';
import { typeName } from '../../src/expressions/type-name.js';
import type { Plan } from '../../src/plan/nodes/plan.js';
import { folderWith } from '../support/files.js';
import { compile, dailyWindow, edited, errorsOf, revenue } from './pipeline-text.js';

const total = '      total: SUM(amount)';
const outputOf = ({ queries }: Plan) =>
  queries.at(-1)!.select.map(({ name, expression }) => `${name} ${typeName(expression.type)}`);
const withoutPlaces = (plan: Plan) =>
  JSON.stringify(plan, (key, value) => (/place$|^file$/i.test(key) ? undefined : value));
const mysqlSink = (options: string) =>
  edited([
    '{ connector: kafka, topic: totals }',
    `\n    connector: mysql\n    url: mysql://h/d\n    table: t\n    ${options}`,
  ]);

describe('values', () => {
  it.each(['0123', '1.10', '9007199254740993', 'no', '1e3', '0x10'])(
    'keeps the password %s as written',
    async (password) => {
      const plan = await compile(mysqlSink(`password: ${password}`));
      expect(plan.sinks[0].connector.options.password).toBe(password);
    },
  );

  it.each([
    ['${A}-${B:-b}', { A: 'a' }, 'a-b'],
    ['${A:-fallback}', { A: '' }, 'fallback'],
    ['${A}', { A: 'x: [${B}] # y' }, 'x: [${B}] # y'],
    ['$${A} $5', {}, '${A} $5'],
  ])('replaces variables in %s after parsing', async (written, env, password) => {
    const plan = await compile(mysqlSink(`password: ${written} # \${UNSET}`), env);
    expect(plan.sinks[0].connector.options.password).toBe(password);
  });

  it('puts back together what YAML cuts at a comma', async () => {
    const plan = await compile(
      edited(
        [
          'amount: DECIMAL(10, 2)',
          'amount: { type: DECIMAL(10, 2), path: a.b }\n      tags: { type: MAP<STRING, INT> }',
        ],
        ['TIMESTAMP_LTZ(3)', '{ pattern: MMM d, yyyy HH:mm, type: TIMESTAMP_LTZ(3) }'],
        ['[shop]', '[SUBSTR(shop, 1, 2) AS code, shop]'],
      ),
    );
    const [, amount, tags, placed] = plan.sources[0].columns;
    expect(amount).toMatchObject({ type: { precision: 10, scale: 2 }, path: ['a', 'b'] });
    expect(typeName(tags.type)).toBe('MAP<STRING, INT>');
    expect(placed).toMatchObject({ pattern: 'MMM d, yyyy HH:mm' });
    expect(outputOf(plan).slice(2, 4)).toEqual(['code STRING', 'shop STRING']);
  });

  it('follows anchors and merges, where own keys win', async () => {
    const text = edited(
      ['sources:', 'x-kafka: &kafka { connector: kafka, topic: other }\nsources:'],
      ['report: { connector: kafka,', 'report: { <<: *kafka,'],
    );
    expect(withoutPlaces(await compile(text))).toBe(withoutPlaces(await compile(revenue)));
  });

  it.each(['__proto__', 'constructor', 'toString'])('takes %s as a name like any other', async (name) => {
    const plan = await compile(revenue.replaceAll(/orders|shop|report/g, name));
    expect([plan.sources[0].name, plan.queries[0].select[2].name, plan.sinks[0].name]).toEqual([name, name, name]);
    expect(await errorsOf(edited(['name:', `${name}: 1\nname:`]))).toEqual([expect.stringContaining('has no key')]);
  });
});

describe('the plan', () => {
  it('sends bad and late Kafka records to topics named after the pipeline', async () => {
    const { sources, queries, sinks } = await compile(revenue);
    expect(sources[0].onError).toEqual({ action: 'reject', sink: 'revenue-rejected' });
    expect(queries[0]).toMatchObject({ lateInto: 'revenue-late' });
    expect(sinks.map(({ connector }) => connector.options.topic)).toEqual([
      'totals',
      'revenue-rejected',
      'revenue-late',
    ]);
  });

  it('stops at a bad record in a file, and reads .csv as CSV', async () => {
    const { sources, sinks } = await compile(edited(['kafka\n    topic: orders', 'file\n    path: in.csv.gz']));
    expect(sources[0]).toMatchObject({ onError: { action: 'fail' }, format: { name: 'csv' } });
    expect(sinks).toHaveLength(1);
  });

  it('has maxAhead of an hour unless it is off', async () => {
    const maxAheadOf = async (text: string) => (await compile(text)).sources[0].eventTime?.maxAhead;
    expect(await maxAheadOf(revenue)).toBe(3_600_000);
    expect(await maxAheadOf(edited(['maxDelay: 1m', 'maxDelay: 1m, maxAhead: off']))).toBeUndefined();
  });

  it("reads a startAt without an offset in the source's zone", async () => {
    const [source] = (
      await compile(edited(['topic: orders', 'topic: orders\n    timeZone: +08:00\n    startAt: 2025-01-01 08:00']))
    ).sources;
    expect(source.startTime).toBe(Date.UTC(2025, 0));
    expect(source.connector.options.startAt).toBe('2025-01-01T00:00:00.000Z');
  });

  it('puts the bounds first, then the groups and select, and is_final last', async () => {
    const plan = await compile(edited([total, `${total}\n      closed: window_time\n    allowedLateness: 1h`]));
    expect(outputOf(plan).map((column) => column.split(' ')[0])).toEqual([
      'window_start',
      'window_end',
      'shop',
      'total',
      'closed',
      'is_final',
    ]);
  });

  it('passes every column through a query with no select', async () => {
    const plan = await compile(
      edited([`    window: ${dailyWindow}\n    groupBy: [shop]\n    select:\n${total}\n`, '']),
    );
    expect(outputOf(plan)).toEqual(['shop STRING', 'amount DECIMAL(10, 2)', 'placed TIMESTAMP_LTZ(3)']);
  });

  it('orders queries so that each follows those it reads', async () => {
    const plan = await compile(
      edited(
        ['queries:', 'queries:\n  big: { from: daily, where: total > 9, into: report }'],
        ['    into: report\n', ''],
      ),
    );
    expect(plan.queries.map(({ name }) => name)).toEqual(['daily', 'big']);
  });

  it('makes TIMESTAMP an instant and the zone UTC+8 in the blink dialect', async () => {
    const plan = await compile(edited(['timeZone: Europe/Berlin', 'dialect: blink'], ['TIMESTAMP_LTZ', 'TIMESTAMP']));
    expect([plan.timeZone, plan.sources[0].columns[2].type.kind]).toEqual(['UTC+8', 'timestamp-ltz']);
  });
});

describe('a file as people save it', () => {
  const text = edited([total, `${total}\n    where: shop <> 'Köln'`]);
  it.each([
    ['a byte-order mark', Buffer.from(`\uFEFF${text}`)],
    ['UTF-16', iconv.encode(text, 'utf-16le', { addBOM: true })],
    ['Windows-1252', iconv.encode(text, 'windows-1252')],
    ['CRLF', Buffer.from(text.replaceAll('\n', '\r\n'))],
    ['a Markdown fence', Buffer.from(`\`\`\`yaml\n${text}\`\`\`\n`)],
    ['a capital in a choice', Buffer.from(text.replace('kafka', 'Kafka').replace('tumble', 'TUMBLE'))],
    ['CR', Buffer.from(text.replaceAll('\n', '\r'))],
    ['no-break spaces from a web page', Buffer.from(text.replace(/^ +/gm, (indent) => '\u00A0'.repeat(indent.length)))],
  ])('gives the same plan with %s', async (_name, bytes) => {
    const plan = await loadPipeline(join(folderWith({ 'p.yaml': bytes }), 'p.yaml'));
    expect(withoutPlaces(plan)).toBe(withoutPlaces(await compile(text)));
  });
});

describe('limits', () => {
  it('refuses queries that double the ways through them at each step', async () => {
    const layers = Array.from({ length: 40 }, (_, n) =>
      [...'ab'].map((side) => `  ${side}${n + 1}: { from: [a${n}, b${n}], into: report }\n`).join(''),
    );
    const errors = await errorsOf(
      edited(['sinks:', `  a0: { from: orders }\n  b0: { from: orders }\n${layers.join('')}sinks:`]),
    );
    expect(errors[0]).toContain('at most 100 others');
  });

  const aliases = [...'bcdefghij'].map(
    (name, index) => `${name}: &${name} [${Array(9).fill(`*${'abcdefghij'[index]}`)}]`,
  );
  it.each([
    ['brackets', `a: ${'[a,'.repeat(200_000)}`, 'nested more than 64 deep'],
    ['dashes', `${'- '.repeat(200_000)}x`, 'nested more than 64 deep'],
    [
      'indentation',
      Array.from({ length: 1300 }, (_, depth) => `${' '.repeat(depth)}a:`).join('\n'),
      'nested more than 64 deep',
    ],
    ['aliases', ['a: &a [x, x, x]', ...aliases].join('\n'), 'more than 100000 values'],
    ['text', `# ${'x'.repeat(1 << 20)}`, 'limit of 1 MiB'],
  ])('refuses too many %s', async (_name, text, rule) => {
    expect(await errorsOf(text)).toEqual([expect.stringContaining(rule)]);
  });
});

it('answers any damage to a pipeline with a plan or with placed errors, never with a crash', async () => {
  const rich = edited(
    ['      placed:', '      code: { expression: UPPER(shop) }\n      id: { header: id }\n      placed:'],
    ['size: 1d', 'size: 1d, timeZone: { column: shop }'],
    [
      'sinks:',
      '  best: { from: [daily], top: { limit: 1, orderBy: total DESC }, into: report }\n  roll: { from: daily, window: { type: hop, size: 2d, slide: 1d }, having: COUNT(*) > 1, into: report }\nsinks:',
    ],
    ['topic: totals', 'topic: totals, key: [window_end]'],
  );
  const words = rich.split(/(?<=[\s[{,])|(?=[\s\]},:])/);
  const replacement = fc.constantFrom(...words, '', '[]', '{}', '~', '0', '*x', '${X}');
  const damage = fc.array(
    fc.tuple(fc.constantFrom(...[...words.keys()].filter((index) => /\w/.test(words[index]))), replacement),
    { minLength: 1, maxLength: 3 },
  );
  expect(await errorsOf(rich)).toEqual([]);
  const property = fc.asyncProperty(damage, async (changes) => {
    const errors = await errorsOf(changes.reduce((all, [index, word]) => all.with(index, word), words).join(''));
    for (const error of errors) expect(error).toMatch(/^p\.yaml:/);
  });
  await fc.assert(property, { seed: 20_250_330, numRuns: 400 });
});

it('takes an epoch on a TIME column, as a change event with no schema needs', async () => {
  const plan = await compile(
    edited(['shop: STRING', 'shop: STRING\n      opens: { type: TIME, epoch: local-micros }']),
  );
  expect(plan.sources[0].columns[1]).toMatchObject({ name: 'opens', epoch: 'local-micros' });
});
