import { describe, expect, test } from 'vitest';
import { runDaymark } from '../support/cli.js';
import { folderWith, parseJsonLines } from '../support/files.js';
import { compile, onFile, runScript } from './run-script.js';

/** The cells of each table that the shell prints. */
async function shell(input: string, ...flags: string[]) {
  const { code, stdout, stderr } = await runDaymark(['eval', '--now', '2025-03-01T20:15:30.250Z', ...flags], {
    stdin: input,
  });
  const lines = stdout.split('\n').filter((line) => line !== '' && !line.startsWith('+'));
  return {
    code,
    stderr,
    rows: lines.map((line) =>
      line
        .replace(/^\| | \|$/g, '')
        .split('|')
        .map((cell) => cell.trim()),
    ),
  };
}

describe("the eval shell, used as in Confluent's documentation,", () => {
  test('describes the clock functions, whose values follow the zone that is set later', async () => {
    const { code, rows } = await shell(`
      -- every way to read the clock
      CREATE TABLE clocks AS SELECT
        LOCALTIME, LOCALTIMESTAMP, CURRENT_DATE, CURRENT_TIME, CURRENT_TIMESTAMP,
        CURRENT_ROW_TIMESTAMP() as of_row, NOW() as now;
      DESC clocks;
      SET 'sql.local-time-zone' = 'UTC';
      SELECT * FROM clocks;
      SET 'sql.local-time-zone' = 'Asia/Seoul';
      SELECT * FROM clocks;`);
    expect(code).toBe(0);
    expect(rows.slice(0, 8)).toEqual([
      ['Column Name', 'Data Type', 'Nullable', 'Extras'],
      ['LOCALTIME', 'TIME(0)', 'NOT NULL', ''],
      ['LOCALTIMESTAMP', 'TIMESTAMP(3)', 'NOT NULL', ''],
      ['CURRENT_DATE', 'DATE', 'NOT NULL', ''],
      ['CURRENT_TIME', 'TIME(0)', 'NOT NULL', ''],
      ['CURRENT_TIMESTAMP', 'TIMESTAMP_LTZ(3)', 'NOT NULL', ''],
      ['of_row', 'TIMESTAMP_LTZ(3)', 'NOT NULL', ''],
      ['now', 'TIMESTAMP_LTZ(3)', 'NOT NULL', ''],
    ]);
    const clocks = (date: string, time: string) => [
      time,
      `${date} ${time}.250`,
      date,
      time,
      ...Array(3).fill(`${date} ${time}.250`),
    ];
    expect([rows[9], rows[11]]).toEqual([clocks('2025-03-01', '20:15:30'), clocks('2025-03-02', '05:15:30')]);
  });

  test('shows an instant in the zone, leaves a wall clock alone, and casts between them', async () => {
    const { rows } = await shell(`
      CREATE TABLE pair AS SELECT TO_TIMESTAMP_LTZ(2500, 3) AS instant, TIMESTAMP '1970-01-01 00:00:07.125' AS wall;
      SELECT * FROM pair;
      SET 'sql.local-time-zone' = 'Asia/Seoul';
      CREATE TABLE casts AS SELECT instant,
        CAST(instant AS TIMESTAMP(3)), CAST(instant AS STRING), wall, CAST(wall AS TIMESTAMP_LTZ(3)) FROM pair;
      SELECT * FROM casts;
      DESC casts;`);
    const [inSeoul, wall] = ['1970-01-01 09:00:02.500', '1970-01-01 00:00:07.125'];
    expect([rows[1], rows[3]]).toEqual([
      ['1970-01-01 00:00:02.500', wall],
      [inSeoul, inSeoul, inSeoul, wall, wall],
    ]);
    expect(rows.slice(5).map((row) => row.join(' ').trim())).toEqual([
      'instant TIMESTAMP_LTZ(3) NULL',
      'EXPR$1 TIMESTAMP(3) NULL',
      'EXPR$2 STRING NULL',
      'wall TIMESTAMP(3) NOT NULL',
      'EXPR$4 TIMESTAMP_LTZ(3) NOT NULL',
    ]);
  });

  test('applies a SET to the expressions after it, and goes on after an error', async () => {
    const { code, rows, stderr } = await shell(
      "HOUR(NOW())\nSET 'sql.local-time-zone' = 'Asia/Seoul'\nSET 'sql.local-time-zone' = 'Mars';\nHOUR(NOW())\nSELECT ';' AS mark",
      '--time-zone=Europe/Berlin',
    );
    expect(rows).toEqual([['21'], ['5'], ['mark'], [';']]);
    expect(stderr).toMatch(/^error: stdin:3:5: .*Mars/);
    expect(code).toBe(2);
  });
});

test('a bare SELECT prints its rows as JSON, with or without a table', async () => {
  const cwd = folderWith({
    'in.jsonl': '{"at": 2500}\n',
    'job.sql': `SET 'table.local-time-zone' = 'Asia/Seoul';
      SELECT n, TO_TIMESTAMP_LTZ(n, 0) AS at FROM (VALUES (1), (2)) AS numbers (n) WHERE n > 1;
      CREATE TABLE events (at TIMESTAMP_LTZ(3)) WITH ('connector' = 'filesystem', 'path' = 'in.jsonl', 'format' = 'json');
      SELECT * FROM events;`,
  });
  const { stdout } = await runDaymark(['run', 'job.sql'], { cwd });
  expect(parseJsonLines(stdout)).toEqual([
    { n: 2, at: '1970-01-01 09:00:02.000' },
    { at: '1970-01-01 09:00:02.5+09:00' },
  ]);
});

test("a script in the style of Huawei's documentation goes from datagen to print", async () => {
  const cwd = folderWith({
    'job.sql': `create table source (moment TIMESTAMP) with ('connector' = 'datagen', 'rows-per-second' = '1', 'number-of-rows' = '1');
      create table Sink (gap int, later string, nothing string) with ('connector' = 'print');
      INSERT into Sink
      select DATEDIFF(DATE_ADD(moment, 10), DATE_SUB(moment, 10)) as gap, DATE_ADD('2020-02-20 08:00:00', 10) as later,
        DATE_SUB(cast(null as timestamp), 10) as nothing
      FROM source`,
  });
  const { stdout } = await runDaymark(['run', 'job.sql'], { cwd });
  expect(parseJsonLines(stdout)).toEqual([{ gap: 20, later: '2020-03-01', nothing: null }]);
});

describe("a script in Alibaba's blink dialect", () => {
  test("reads a table's TIMESTAMP as an instant in that table's zone, and computes in the job's", async () => {
    const read = await runScript(
      `SET blink.job.timeZone=Asia/Shanghai;
      CREATE TABLE visits (
        at TIMESTAMP, -- New York's wall clock
        WATERMARK mark FOR at AS withOffset(at, 2000)
      ) ${onFile('visits', "timeZone='America/New_York'")};
      CREATE TABLE out (opens TIMESTAMP, first_millis BIGINT) ${onFile('out')};
      INSERT INTO out SELECT TUMBLE_START(at, INTERVAL '1' DAY), CAST(MIN(at) AS BIGINT) FROM visits
      GROUP BY TUMBLE(at, INTERVAL '1' DAY)`,
      { visits: [{ at: '2024-05-20 13:00:00' }] },
    );
    expect(read()).toEqual([{ opens: '2024-05-21 00:00:00+08:00', first_millis: Date.UTC(2024, 4, 20, 17) }]);
  });

  test('is in UTC+8 unless it says otherwise, and names MySQL tables in its own way', async () => {
    const plan = await compile(`SET 'daymark.dialect' = 'blink';
      CREATE TABLE visits (at TIMESTAMP) WITH (type='rds', url='jdbc:mysql://127.0.0.1/web', tableName='visits', userName='ann');
      SELECT DATE_FORMAT(TO_TIMESTAMP(0), 'HH:mm') AS clock; SELECT * FROM visits`);
    expect(plan.printed).toEqual(['{"clock":"08:00"}']);
    expect(plan.sources[0].connector).toMatchObject({ name: 'mysql', options: { table: 'visits', username: 'ann' } });
  });
});
