import iconv from 'iconv-lite';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { columnNameOf, typeOf } from '../../src/cli/init/guess-columns.js';
import { timeSpellingsOf } from '../../src/cli/init/guess-time.js';
import { observeJson } from '../../src/cli/init/observe.js';
import { runDaymark } from '../support/cli.js';
import { folderWith, parseJsonLines } from '../support/files.js';

const fieldOf = (name: string, values: string[]) =>
  observeJson([values.map((value) => `{"${name}":${value}}`)]).fields[0];

/** Runs the pipeline that init writes. */
async function initAndRun(name: string, sample: string | Buffer, flags: string[] = []) {
  const cwd = folderWith({ [name]: sample });
  const init = await runDaymark(['init', name, ...flags], { cwd });
  expect(init.code, init.stderr).toBe(0);
  writeFileSync(join(cwd, 'p.yaml'), init.stdout);
  const run = await runDaymark(['run', 'p.yaml'], { cwd });
  expect(run.code, run.stderr).toBe(0);
  return { pipeline: init.stdout, rows: parseJsonLines(run.stdout) };
}

describe('guesses', () => {
  it.each([
    [['1', '9007199254740993'], 'BIGINT'],
    [['18446744073709551615'], 'DECIMAL(38, 0)'],
    [['19.9', '5'], 'DECIMAL(18, 2)'],
    [['"19.99"'], 'DECIMAL(18, 2)'],
    [['52.520008'], 'DOUBLE'],
    [['"10115"', '"01067"'], 'STRING'],
    [['true', 'null'], 'BOOLEAN'],
    [['1', '"x"'], 'STRING'],
  ])('%j are %s', (values, type) => {
    expect(typeOf(fieldOf('value', values), undefined)).toBe(type);
  });

  it.each([
    ['ts', ['1716201000'], ['seconds']],
    ['createdAt', ['1716201000123'], ['millis']],
    ['time', ['"1716201000123456"'], ['micros']],
    ['time', ['1716201000123456789'], ['nanos']],
    ['time', ['20240520103000'], ['yyyyMMddHHmmss']],
    ['order_id', ['1716201000123'], []],
    ['response_time', ['250'], []],
    ['a', ['"20/May/2024:10:30:00 +0200"'], ['dd/MMM/yyyy:H:mm:ss Z']],
    ['a', ['"5/20/2024 9:30 PM"'], ['M/d/yyyy h:mm a']],
    ['a', ['"03.04.2024 10:30"', '"23.04.2024 10:30"'], ['d.M.yyyy H:mm']],
    ['a', ['"03/04/2024 10:30"'], ['d/M/yyyy H:mm', 'M/d/yyyy H:mm']],
  ])('%s holding %j is spelt %j', (name, values, spellings) => {
    expect(timeSpellingsOf(fieldOf(name, values)).map(({ pattern, epoch }) => pattern ?? epoch)).toEqual(spellings);
  });

  it('names columns so that SQL can use them', () => {
    const names = [['Order ID'], ['user', 'id'], ['2nd'], ['?'], ['taken']].map((path) =>
      columnNameOf(path, new Set(['taken'])),
    );
    expect(names).toEqual(['Order_ID', 'user_id', '_2nd', '_', 'taken_']);
  });
});

describe('the pipeline that init writes', () => {
  it('covers the disorder that it saw, so that no record of the sample is late', async () => {
    const sample = [0, 3000, 600, 90_000].map((second, index) =>
      JSON.stringify({ ts: 1_748_736_000 + second, user: { plan: `p${index % 2}` }, tags: ['x'], value: 2 }),
    );
    const { pipeline, rows } = await initAndRun('events.jsonl', sample.join('\n'));
    expect(pipeline).toContain('epoch: seconds } # 1748736000 is 2025-06-01T00:00:00Z');
    expect(pipeline).toContain('maxDelay: 1h # the sample was up to 40m out of order');
    expect(rows.map(({ user_plan, records, total_value }) => [user_plan, records, total_value]).sort()).toEqual([
      ['p0', 2, 4],
      ['p1', 1, 2],
      ['p1', 1, 2],
    ]);
  });

  it("reads a spreadsheet's CSV, once it is told the order of its dates", async () => {
    const sample = iconv.encode(
      'Umsatz April\r\n\r\nFiliale;Verkauft am;Betrag (€)\r\nKöln;03/04/2025 23:30;1.234,50\r\nKöln;03/04/2025 23:40;0,50\r\n',
      'windows-1252',
    );
    const unsure = await runDaymark(['init', 'sales.csv'], { cwd: folderWith({ 'sales.csv': sample }) });
    expect(unsure).toMatchObject({ code: 2, stderr: expect.stringContaining('--date-order') });
    const { rows } = await initAndRun('sales.csv', sample, [
      '--date-order',
      'day-first',
      '--time-zone',
      'Europe/Berlin',
    ]);
    expect(rows).toMatchObject([{ window_start: '2025-04-03T00:00:00', total_Betrag: 1235 }]);
  });

  it('keeps odd names and values as text, and copies records that have no time', async () => {
    const record = { '${HOME}': 'a\nname: b', 'x: y #': '${HOME}', 'a.b': 1, null: 'n', select: 's' };
    const { rows } = await initAndRun('odd name.jsonl', JSON.stringify(record));
    expect(rows.map(Object.values)).toEqual([Object.values(record)]);
  });
});

describe('a change stream', () => {
  const row = (id, amount) => ({ shop_id: 7, order_no: id, amount, sold_at: '2024-05-20T10:00:00Z' });
  const edits = [
    ['insert', row(1, 5)],
    ['insert', row(2, 7)],
    ['insert', row(3, 1)],
    ['update', row(1, 6)],
    ['delete', row(2, 7)],
  ];
  const asText = (data) => Object.fromEntries(Object.entries(data).map(([name, value]) => [name, String(value)]));

  it.each([
    [
      'debezium-json',
      (type, data) => ({ op: type === 'insert' ? 'c' : type[0], [type === 'delete' ? 'before' : 'after']: data }),
    ],
    [
      'canal-json',
      (type, data) => ({ type: type.toUpperCase(), isDdl: false, pkNames: ['order_no'], data: [asText(data)] }),
    ],
    ['maxwell-json', (type, data) => ({ database: 'shop', type, data })],
  ])('in %s gets its key, and totals that follow its changes', async (format, spell) => {
    const { pipeline, rows } = await initAndRun(
      'cdc.jsonl',
      edits.map((edit) => JSON.stringify(spell(...edit))).join('\n'),
    );
    expect(pipeline).toContain(`format: ${format}\n    key: order_no #`);
    expect(rows).toEqual([{ day: '2024-05-20', records: 2, total_amount: 7 }]);
  });
});
