// Times that are valid but easy to misread, through whole pipelines.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compilePipeline } from '../../src/config/load-pipeline.js';
import { silentLogger } from '../../src/support/logger.js';
import { linesOf, refusalOf, runPlan } from '../sql/run-script.js';
import { folderWith } from '../support/files.js';

const ltz = 'TIMESTAMP_LTZ(3)';
const eventTime = { column: 't', maxDelay: '0s' };
const perDay = { window: { type: 'tumble', size: '1d' }, select: { n: 'COUNT(*)' } };

/** Records that are not text are written as the field `t`. */
async function run(source, records, { timeZone = 'UTC', query = {}, format = 'jsonl' } = {}) {
  const lines = records.map((record) =>
    format === 'csv' ? record : JSON.stringify(record?.t ? record : { t: record }),
  );
  const folder = folderWith({ [`in.${format}`]: `${lines.join('\n')}\n` });
  const file = (name: string) => ({ connector: 'file', path: join(folder, name) });
  const pipeline = {
    timeZone,
    sources: { s: { ...file(`in.${format}`), rejectInto: 'bad', ...source } },
    queries: { q: { from: 's', into: 'out', ...query } },
    sinks: { out: { ...file('out'), timeZone: 'UTC' }, bad: file('bad') },
  };
  const plan = await compilePipeline(JSON.stringify(pipeline), 'p.yaml');
  const warnings = plan.warnings.map(({ message }) => message).filter((text) => !text.includes('affects no column'));
  await runPlan(plan, { ...silentLogger, warn: (message) => void warnings.push(message) });
  const [rows, bad] = ['out', 'bad'].map((name) => linesOf(join(folder, name)).map((line) => JSON.parse(line)));
  return { rows, times: [...new Set(rows.map(({ t }) => t))], bad, warnings };
}

/** Enough for the compiled readers and the blocks to take over. */
const often = (record) => Array.from({ length: 3000 }, () => record);

describe('a zone that a pattern spells as plain text', () => {
  const shanghai = { timeZone: 'Asia/Shanghai' };
  const quotedZ = "yyyy-MM-dd'T'HH:mm:ss'Z'";

  test.each([
    [quotedZ, '2025-03-04T20:15:30Z', '2025-03-04T20:15:30Z'],
    ["EEE, dd MMM yyyy HH:mm:ss 'GMT'", 'Tue, 04 Mar 2025 20:15:30 GMT', '2025-03-04T20:15:30Z'],
    ["yyyyMMddHHmm' UTC'", '202503042015 UTC', '2025-03-04T20:15:00Z'],
    ["MMM dd HH:mm 'UTC' yyyy", 'Mar 04 20:15 UTC 2025', '2025-03-04T20:15:00Z'],
    ["yyyy-MM-dd HH:mm:ss'.000Z'", '2025-03-04 20:15:30.000Z', '2025-03-04T20:15:30Z'],
    ['yyyy-MM-dd HH:mm+05:30', '2025-03-04 20:15+05:30', '2025-03-04T14:45:00Z'],
    ["yyyy-MM-dd HH:mm['Z']", '2025-03-04 20:15Z', '2025-03-04T20:15:00Z'],
    ["yyyy-MM-dd HH:mm['Z']", '2025-03-04 20:15', '2025-03-04T12:15:00Z'],
    ["yyyy-MM-dd HH:mm 'GMT'XXX", '2025-03-04 20:15 GMT+01:00', '2025-03-04T19:15:00Z'],
    ["yyyy-MM-dd HH:mm 'MEZ'", '2025-03-04 20:15 MEZ', '2025-03-04T12:15:00Z'],
    ['yyyy-0101 HH:mm', '2025-0101 20:15', '2025-01-01T12:15:00Z'],
  ])('%s reads %s as %s in a job in Shanghai', async (pattern, text, instant) => {
    const { times, warnings } = await run({ columns: { t: { type: ltz, pattern } } }, often(text), shanghai);
    expect({ times, warnings }).toEqual({ times: [instant], warnings: [] });
  });

  test.each([
    ['TIMESTAMP(0)', quotedZ, '2025-03-04T02:00:00Z', '2025-03-03T21:00:00'],
    ['DATE', "yyyy-MM-dd'Z'", '2025-03-04Z', '2025-03-04'],
    ['TIME(0)', "HH:mm'Z'", '02:00Z', '02:00:00'],
  ])('a %s in New York reads by %s', async (type, pattern, text, value) => {
    const { times } = await run({ columns: { t: { type, pattern } } }, [text], { timeZone: 'America/New_York' });
    expect(times).toEqual([value]);
  });

  test("gives way to the source's own zone, with a warning unless they agree", async () => {
    const columns = { t: { type: ltz, pattern: quotedZ } };
    expect(await run({ columns, ...shanghai }, often('2025-03-04T20:15:30Z'))).toMatchObject({
      times: ['2025-03-04T12:15:30Z'],
      warnings: [expect.stringMatching(/'Z' as plain text.*read in Asia\/Shanghai/)],
    });
    expect((await run({ columns, timeZone: 'Etc/UTC' }, ['2025-03-04T20:15:30Z'], shanghai)).warnings).toEqual([]);
  });
});

describe('a zone abbreviation', () => {
  const t = { type: ltz, pattern: 'yyyy-MM-dd HH:mm z' };
  const meanings = [
    ['Asia/Manila', '2025-03-04 12:00 PST', '2025-03-04T04:00:00Z'],
    ['Europe/Berlin', '2025-03-04 12:00 PST', '2025-03-04T20:00:00Z'],
    ['Asia/Singapore', '2025-03-04 12:00 PST', '2025-03-04T20:00:00Z'],
    ['America/Chicago', '2025-07-04 12:00 cst', '2025-07-04T18:00:00Z'],
    ['America/Havana', '2025-07-04 12:00 CDT', '2025-07-04T16:00:00Z'],
    ['Asia/Shanghai', '2025-07-04 12:00 CDT', '2025-07-04T17:00:00Z'],
    ['+08:00', '2025-07-04 12:00 CST', '2025-07-04T04:00:00Z'],
    ['Europe/Dublin', '2025-07-04 12:00 IST', '2025-07-04T11:00:00Z'],
    ['Asia/Kolkata', '2025-07-04 12:00 IST', '2025-07-04T06:30:00Z'],
    ['Europe/London', '2025-10-26 01:30 BST', '2025-10-26T00:30:00Z'],
    ['Europe/London', '2025-10-26 01:30 GMT', '2025-10-26T01:30:00Z'],
    ['Asia/Dhaka', '2025-07-04 12:00 BST', '2025-07-04T06:00:00Z'],
    ['America/Sao_Paulo', '2025-07-04 12:00 BRT', '2025-07-04T15:00:00Z'],
    ['Europe/Moscow', '2014-07-04 12:00 MSK', '2014-07-04T08:00:00Z'],
    ['Europe/Moscow', '2014-12-04 12:00 MSK', '2014-12-04T09:00:00Z'],
    ['Pacific/Guam', '2025-07-04 12:00 ChST', '2025-07-04T02:00:00Z'],
  ];

  test.each(meanings)('in %s, %s is %s', async (timeZone, text, instant) => {
    expect((await run({ columns: { t }, timeZone }, often(text))).times).toEqual([instant]);
    expect((await run({ columns: { t }, timeZone }, ['t', text], { format: 'csv' })).times).toEqual([instant]);
  });

  test("is read in each record's zone, by a column and by a function", async () => {
    const repeated = Array.from({ length: 100 }, () => meanings).flat();
    const columns = {
      t,
      zone: 'STRING',
      text: 'STRING',
      f: { expression: `TO_TIMESTAMP_LTZ(text, '${t.pattern}', zone)` },
    };
    const records = repeated.map(([zone, text]) => ({ t: text, text, zone }));
    const { rows } = await run({ columns, timeZone: { column: 'zone' } }, records);
    expect(rows.map((row) => [row.t, row.f])).toEqual(repeated.map(([, , instant]) => [instant, instant]));
  });

  test('that the zone does not settle makes a bad record, which names the cure', async () => {
    const { bad } = await run({ columns: { t }, timeZone: 'Europe/London' }, ['2025-07-04 12:00 IST']);
    expect(JSON.stringify(bad)).toMatch(/IST.*Europe\/London.*timeZone.*Asia\/Kolkata/);
  });

  test.each([
    ['yyyy-MM-dd HH:mm Z z', '2025-07-04 12:00 +0800 CST', '2025-07-04T04:00:00Z'],
    ['yyyy-MM-dd HH:mm VV', '2025-07-04 12:00 CET', '2025-07-04T10:00:00Z'],
  ])('gives way to an offset or an id: %s', async (pattern, text, instant) => {
    expect((await run({ columns: { t: { type: ltz, pattern } } }, [text])).times).toEqual([instant]);
  });
});

describe('the digits of a date, read as an epoch', () => {
  const spellings = [
    ['20261020', 'yyyyMMdd'],
    ['2026102012', 'yyyyMMddHH'],
    ['202610201230', 'yyyyMMddHHmm'],
    ['261020123000', 'yyMMddHHmmss'],
    ['20261020123000', 'yyyyMMddHHmmss'],
    ['20261020123000123', 'yyyyMMddHHmmssSSS'],
  ];
  const good = Date.parse('2025-03-04T12:00Z');

  test.each(spellings)('%s gets a warning that names the pattern %s, which then reads it', async (digits, pattern) => {
    const values = digits.length < 16 ? [digits, Number(digits)] : [digits];
    for (const value of values) {
      const { warnings } = await run({ columns: { t: ltz }, eventTime }, [...often(good), value], { query: perDay });
      expect(warnings.filter((text) => text.endsWith(`\`pattern\` to ${pattern}`))).toHaveLength(1);
      expect((await run({ columns: { t: { type: ltz, pattern } } }, [value])).times[0]).toMatch(/^2026-10-20/);
    }
  });

  test.each([
    ['another column', { t: 'TIMESTAMP(0)', at: { type: ltz, path: 'good' } }, 202610201230],
    ['seconds', { t: { type: ltz, epoch: 'seconds' }, at: { type: ltz, path: 'good' } }, 20261020],
    ['a computed event time', { t: 'BIGINT', at: { expression: 'TO_TIMESTAMP_LTZ(t, 3)' } }, 202610201230],
    ['computed seconds', { t: 'BIGINT', at: { expression: 'TO_TIMESTAMP_LTZ(t, 0)' } }, 20261020],
  ])('are noticed once in %s', async (_, columns, t) => {
    const source = { columns, eventTime: { ...eventTime, column: 'at' } };
    const { warnings } = await run(source, often({ t, good }), { query: perDay, timeZone: 'Asia/Tokyo' });
    expect(warnings).toEqual([expect.stringMatching(new RegExp(`has ${t}.*pattern`))]);
  });

  test('are not suspected in a column of old dates', async () => {
    const birthdays = Array.from({ length: 4000 }, (_, day) => (day + 1000) * 86_400_000);
    expect((await run({ columns: { t: ltz } }, birthdays)).warnings).toEqual([]);
  });
});

describe('a placeholder', () => {
  const newYork = { query: perDay, timeZone: 'America/New_York' };
  const columnsByKind = {
    read: { t: ltz },
    'a wall clock': { t: 'TIMESTAMP(3)' },
    computed: { raw: { type: ltz, path: 't' }, t: { expression: 'COALESCE(raw, raw)' } },
  };

  describe.each(Object.entries(columnsByKind))('is no event time that is %s:', (_, columns) => {
    test.each([
      '0001-01-01T00:00:00Z',
      '0001-01-01 00:00:00',
      '0000-01-01T00:00:00Z',
      -62135596800000,
      '1601-01-01T00:00:00Z',
      '1753-01-01 00:00:00',
      '1899-12-30T00:00:00',
      '9999-12-31T23:59:59.999Z',
    ])('%s', async (value) => {
      const source = { columns, eventTime: { column: 't', maxDelay: '3600000d', maxAhead: '3600000d' } };
      const good = often('2025-03-04T15:00:00Z');
      const { rows, bad } = await run(source, [...good, value, ...good], newYork);
      expect(rows).toMatchObject([{ n: 6000 }]);
      expect(bad).toMatchObject([{ reason: 'no-event-time' }]);
    });
  });

  test.each([0, -1, '1900-01-01 00:00:00'])('%s may be a real time, so it counts, with a warning', async (value) => {
    const { rows, warnings } = await run({ columns: { t: ltz }, eventTime }, often(value), newYork);
    expect(rows).toMatchObject([{ n: 3000 }]);
    expect(warnings).toEqual([expect.stringContaining('missing time')]);
  });

  test('is kept in any other column', async () => {
    expect((await run({ columns: { t: ltz } }, ['0001-01-01T00:00:00Z'])).times).toEqual(['0001-01-01T00:00:00Z']);
  });
});

test.each(['\n', '\r\n', '\r'])('in SQL %j ends a comment and counts as one line', async (end) => {
  expect(await refusalOf(['-- one', '// two', 'SELECT 1 +', '  ?;'].join(end))).toMatch(/^job\.sql:4:3: /);
});
