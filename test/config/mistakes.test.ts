import { describe, expect, it } from 'vitest';
import { dailyWindow, edited, errorsOf, revenue, warningsOf } from './pipeline-text.js';

const total = '      total: SUM(amount)';
const placed = 'TIMESTAMP_LTZ(3)';

describe('a likely mistake gets one message, with its line and the fix', () => {
  it.each([
    ['a key in the wrong case', 'timeZone:', 'timezone:', 2, 'did you mean "timeZone"?'],
    ['a misspelt zone', 'Europe/Berlin', 'Europe/Berlim', 2, 'did you mean "Europe/Berlin"?'],
    ['an abbreviation for a zone', 'Europe/Berlin', 'IST', 2, 'Asia/Kolkata'],
    ['a name that no topic can have', 'name: revenue', 'name: My revenue', 1, 'try "My-revenue"'],
    ['no name, with Kafka', 'name: revenue\n', '', 1, 'needs "name"'],
    ['a misspelt connector', 'connector: kafka', 'connector: kafak', 5, 'did you mean "kafka"?'],
    ['a misspelt option', 'topic: orders', 'topics: orders', 6, 'did you mean "topic"?'],
    ['brokers in the pipeline', 'topic: orders', 'topic: orders\n    brokers: a:1', 7, 'DAYMARK_KAFKA_BROKERS'],
    ["another format's option", 'topic: orders', 'topic: orders\n    delimiter: x', 7, 'the csv format'],
    ['a start that is no time', 'topic: orders', 'topic: orders\n    startAt: today', 7, 'earliest, latest or a time'],
    ['an unset variable', 'topic: orders', 'topic: ${TOPIC}', 6, '${TOPIC:-default}'],
    ['a bare variable in braces', 'topic: totals', 'topic: ${TOPIC}', 21, 'a variable needs quotes'],
    ['a tab', '    topic: orders', '\ttopic: orders', 6, 'indent with spaces'],
    ['no space after a colon', 'topic: orders', 'topic:orders', 6, 'put a space after the colon'],
    ['a list of sources', '  orders:', '  - orders:', 3, 'remove the dashes'],
    ['a misspelt type', 'STRING', 'STRNG', 8, 'did you mean "STRING"?'],
    ['a column with no type', ' STRING', '', 8, 'a type such as STRING'],
    ['a number as the event time', placed, 'BIGINT', 10, 'declare it as TIMESTAMP_LTZ(3)'],
    ['the week-based year', placed, `{ type: ${placed}, pattern: YYYY-MM-dd }`, 10, 'yyyy'],
    ['no maxDelay', ', maxDelay: 1m', '', 11, 'needs "maxDelay"'],
    ['a duration with no unit', 'maxDelay: 1m', 'maxDelay: 60', 11, 'as in 60s'],
    ['a misspelt event time', 'column: placed', 'column: place', 11, 'did you mean "placed"?'],
    ["Flink's word for the event time", 'eventTime:', 'watermark:', 11, 'write eventTime:'],
    ['a window with no event time', '    eventTime: { column: placed, maxDelay: 1m }\n', '', 14, 'give it eventTime'],
    ['a misspelt input', 'from: orders', 'from: order', 14, 'did you mean "orders"?'],
    ['a query that reads itself', 'from: orders', 'from: daily', 14, 'daily -> daily'],
    ['a size in place of a window', dailyWindow, '1d', 15, 'write { type: tumble, size: 1h }'],
    ['a longer name for a window type', 'tumble', 'tumbling', 15, 'did you mean "tumble"?'],
    ['a list without brackets', '[shop]', 'shop, amount', 16, 'groupBy: [shop, amount]'],
    ['a misspelt column', 'SUM(amount)', 'SUM(amout)', 18, 'did you mean "amount"?'],
    ['a misspelt aggregate', 'SUM(amount)', 'SUMM(amount)', 18, 'did you mean "SUM"?'],
    ['a column that is not grouped', 'SUM(amount)', 'amount', 18, 'MAX(amount)'],
    ['an expression that starts with a quote', 'SUM(amount)', "'a' || shop", 18, 'in double quotes'],
    ['a name used twice', total, `${total}\n      total: COUNT(*)`, 19, 'the first is on line 18'],
    ['a name that hides a group', total, `${total}\n      shop: MAX(shop)`, 19, 'choose another name'],
    ['a key with no value', total, `${total}\n    where:`, 19, 'remove the key'],
    ['a misspelt sink', 'into: report', 'into: reprot', 19, 'did you mean "report"?'],
    ['results that go nowhere', '    into: report\n', '', 13, 'add into: report'],
    ['a misspelt key column', 'topic: totals', 'topic: totals, key: shp', 21, 'did you mean "shop"?'],
    ['a sink that rejects into itself', 'topic: totals', 'topic: totals, rejectInto: report', 21, 'report -> report'],
  ])('%s', async (_name, right, wrong, line, fix) => {
    const errors = await errorsOf(edited([right, wrong]));
    expect(errors).toEqual([expect.stringContaining(fix)]);
    expect(errors[0]).toMatch(new RegExp(`^p\\.yaml:${line}:\\d+: `));
  });
});

describe('a window that cannot work is refused with a value that would', () => {
  it.each([
    ['{ type: tumble, size: 0s }', 'more than zero', 'try 1m'],
    ['{ type: tumble, size: -1h }', 'more than zero', 'try 1m'],
    ['{ type: session, gap: 0s }', 'more than zero', 'try 30m'],
    ['{ type: hop, size: 1h, slide: 0s }', 'more than zero', 'try 5m or 10m'],
    ['{ type: hop, size: 1d, slide: 1ms }', '86400000 windows', 'try a slide of 1s'],
    ['{ type: hop, size: 1d, slide: 3600001ms }', '86400000 slices', 'try a slide of 1h or 2h'],
    ['{ type: hop, size: 1 month, slide: 1d }', 'both be months', 'try a size of 30d'],
    ['{ type: cumulate, size: 10m, step: 3m }', 'does not divide', 'try a step of 2m or 5m'],
    ['{ type: cumulate, size: 1 year, step: 5 months }', 'does not divide', '4 months or 6 months'],
    ['{ type: cumulate, size: 1 month, step: 1 week }', 'must divide a day', 'try a step of 1d'],
    ['{ type: cumulate, size: 1 year, step: 1s }', 'the limit is 100000', 'try a step of 10m'],
    ['{ type: tumble, size: 1d, offset: 1 month }', 'needs a size in months', 'days or hours'],
    ['{ type: tumble, size: 1h, repeatedHour: split }', 'same wall clock', 'add bounds: instant'],
    ['{ type: tumble, size: 1h, slide: 1m }', 'has no slide', 'type: hop'],
    ['{ type: tumble, size: 1d, timeZone: { column: amount } }', 'zone column', 'must be a STRING'],
  ])('%s', async (window, rule, fix) => {
    const [error, ...others] = await errorsOf(edited([dailyWindow, window]));
    expect(error).toContain(rule);
    expect(error).toContain(fix);
    expect(others).toEqual([]);
  });

  it.each([
    '{ type: hop, size: 10m, slide: 3m }',
    '{ type: hop, size: 1 year, slide: 3 months, offset: 1 month }',
    '{ type: cumulate, size: 1 month, step: 6h, offset: -2h }',
    '{ type: cumulate, size: 1 week, step: 1d }',
    '{ type: tumble, size: 7d, offset: 4d }',
    '{ type: tumble, size: 1m, time: processing }',
    '{ type: session, gap: 30m, bounds: instant }',
  ])('but %s passes without a warning', async (window) => {
    expect(await warningsOf(edited([dailyWindow, window]))).toEqual([]);
  });
});

describe('parts that do not fit together', () => {
  const secondSource = (timeType: string, amountType = 'INT'): [string, string] => [
    'queries:',
    `  refunds:
    connector: kafka
    topic: refunds
    columns: { shop: STRING, amount: ${amountType}, placed: ${timeType} }
    eventTime: { column: placed, maxDelay: 1m }
queries:`,
  ];
  const secondQuery = (body: string): [string, string] => ['sinks:', `  second: { ${body}, into: report }\nsinks:`];

  it.each<[string, [string, string][], string]>([
    [
      'instants beside wall clocks',
      [secondSource('TIMESTAMP(3)'), ['from: orders', 'from: [orders, refunds]']],
      'the same type from all its inputs',
    ],
    [
      'a column of two types',
      [secondSource(placed, 'STRING'), ['from: orders', 'from: [orders, refunds]']],
      'but STRING in "refunds"',
    ],
    ['records beside results', [secondQuery('from: [orders, daily], select: [shop]')], 'must all be of one kind'],
    [
      'a ranking of records',
      [secondQuery('from: orders, top: { limit: 1, orderBy: amount }')],
      'exactly one input with a window, a groupBy or a key',
    ],
    [
      'a live ranking of final results',
      [secondQuery('from: daily, emit: { every: 1s }, top: { limit: 1, orderBy: total }')],
      'its input writes only final rows',
    ],
    ['a circle of queries', [secondQuery('from: daily'), ['from: orders', 'from: second']], 'daily -> second -> daily'],
    [
      'instant bounds over a wall clock',
      [
        [placed, 'TIMESTAMP(3)'],
        ['size: 1d', 'size: 1d, bounds: instant'],
      ],
      'declare it as TIMESTAMP_LTZ',
    ],
    [
      'a zone over a wall clock',
      [
        [placed, 'TIMESTAMP(3)'],
        ['size: 1d', 'size: 1d, timeZone: UTC'],
      ],
      'no zone applies',
    ],
    [
      'a session whose zone column is not grouped',
      [
        ['tumble, size: 1d', 'session, gap: 1h, timeZone: { column: shop }'],
        ['[shop]', '[]'],
      ],
      'to groupBy',
    ],
    [
      'a stop before the start',
      [['topic: orders', 'topic: orders\n    startAt: 2025-02-01\n    stopAt: 2025-01-01']],
      'must be after startAt',
    ],
    [
      'windows kept where there is no Kafka',
      [
        ['kafka\n    topic: orders', 'file\n    path: in'],
        ['kafka, topic: totals', 'print'],
        ['sources:', 'onStop: keep\nsources:'],
      ],
      'onStop: keep',
    ],
    ...['data/out.jsonl', 'data', 'data/*.jsonl', '**/o?t.{csv,jsonl}'].map(
      (input): [string, [string, string][], string] => [
        `a sink file that the input ${input} takes in`,
        [
          ['kafka\n    topic: orders', `file\n    path: "${input}"`],
          ['kafka, topic: totals', 'file, path: ./data/../data/out.jsonl'],
        ],
        'which source "orders" reads',
      ],
    ),
    [
      'two sinks on one file',
      [['kafka, topic: totals }', 'file, path: a }\n  other: { connector: file, path: a }']],
      'sink "report" also writes',
    ],
  ])('refuses %s', async (_name, edits, rule) => {
    expect(await errorsOf(edited(...edits))).toEqual([expect.stringContaining(rule)]);
  });

  it.each<[string, [string, string][], string]>([
    ['weeks that start on Thursday', [['size: 1d', 'size: 7d']], 'use 1 week'],
    ['an event time that is a wall clock', [[placed, 'TIMESTAMP(3)']], 'an hour of records will be late'],
    ["Etc's reversed sign", [['Europe/Berlin', 'Etc/GMT+8']], 'is UTC-8'],
    ['a partial first window', [['topic: orders', 'topic: orders\n    startAt: latest']], 'first windows are partial'],
    ["a sink's zone that affects nothing", [['topic: totals', 'topic: totals, timeZone: UTC']], 'affects no column'],
    ['a key without the window', [['topic: totals', 'topic: totals, key: shop']], 'add window_start to the key'],
    ['a key without a group', [['topic: totals', 'topic: totals, key: window_end']], 'add shop to the key'],
    [
      'a key that cumulating windows share',
      [
        ['tumble', 'cumulate, step: 1h'],
        ['topic: totals', 'topic: totals, key: [window_start, shop]'],
      ],
      'add window_end',
    ],
    ['sessions in a repeated hour', [[dailyWindow, '{ type: session, gap: 5m }']], 'use bounds: instant'],
    ['two queries under one key', [secondQuery('from: daily')], 'use two sinks'],
    ['hops with gaps', [['tumble', 'hop, slide: 2d']], 'records between windows are in none'],
    ['an uneven roll-up', [secondQuery('from: daily, window: { type: tumble, size: 36h }')], 'do not fit evenly'],
    ['a topic that feeds itself', [['topic: totals', 'topic: orders']], 'come back as input'],
    ['a source that nothing reads', [secondSource(placed)], 'no query reads source "refunds"'],
  ])('warns of %s', async (_name, edits, warning) => {
    expect(await warningsOf(edited(...edits))).toEqual([expect.stringContaining(warning)]);
  });

  it('has no warning for a sound pipeline', async () => {
    expect(await warningsOf(revenue)).toEqual([]);
  });
});

it("gives all of a file's errors together, in its order, and none that only follows from another", async () => {
  const errors = await errorsOf(
    edited(
      ['Europe/Berlin', 'Berlin'],
      ['DECIMAL', 'DECMAL'],
      ['size: 1d', 'size: 0d'],
      ['[shop]', '[shp]'],
      ['topic: totals', 'topic: totals, compression: zip'],
    ),
  );
  expect(errors.map((error) => Number(error.split(':')[1]))).toEqual([2, 9, 15, 16, 21]);
});

it.each([
  'url: "mysql://u:hunter2@"',
  'url: [mysql://u:hunter2@h/d]',
  'url: "mysql://u:hunter2${@h/d"',
  'url: mysql://h/d, password: @hunter2',
  'url: mysql://h/d, password: a,hunter2',
])('keeps the secret out of the error for %s', async (options) => {
  const errors = await errorsOf(edited(['kafka, topic: totals', `mysql, table: t, ${options}`]));
  expect(errors).toHaveLength(1);
  expect(errors[0]).not.toContain('hunter2');
});
