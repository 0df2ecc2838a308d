// The facts that Huawei's, Confluent's and Alibaba's manuals state by example, which users' scripts rely on.
import { describe, expect, test } from 'vitest';
import { evaluate } from '../evaluate.js';

const inShanghai = (text, settings = {}) => evaluate(text, { zone: 'Asia/Shanghai', ...settings });

describe("Huawei's examples, in Shanghai", () => {
  test.each([
    ['DATE "2021-08-19"', 'DATE 2021-08-19'],
    ['TIME "10:11:12"', 'TIME(0) 10:11:12'],
    ['TIME "10:11:12.032"', 'TIME(3) 10:11:12.032'],
    ['TIMESTAMP "1997-04-25 13:14:15"', 'TIMESTAMP(0) 1997-04-25 13:14:15'],
    ['TIMESTAMP "1997-04-25 13:14:15.032"', 'TIMESTAMP(3) 1997-04-25 13:14:15.032'],
    ["INTERVAL '10 00:00:00.004' DAY TO second", 'INTERVAL SECOND(3) +10 00:00:00.004'],
    ["INTERVAL '10' DAY", 'INTERVAL SECOND(3) +10 00:00:00.000'],
    ["INTERVAL '2-10' YEAR TO MONTH", 'INTERVAL MONTH +2-10'],
    ["DATE_ADD(TIMESTAMP '2024-05-29 10:00:00', 30)", 'STRING 2024-06-28'],
    ["DATE_ADD('2017-09-15 00:00:00', 30)", 'STRING 2017-10-15'],
    ['DATE_ADD(CAST(NULL AS TIMESTAMP), 30)', 'STRING NULL'],
    ["DATE_SUB(TIMESTAMP '2024-05-29 10:00:00', 30)", 'STRING 2024-04-29'],
    ["DATE_SUB('2017-09-15 00:00:00', 30)", 'STRING 2017-08-16'],
    ['DATE_SUB(CAST(NULL AS TIMESTAMP), 30)', 'STRING NULL'],
    ["FLOOR(TIME '12:44:31' TO MINUTE)", 'TIME(0) 12:44:00'],
    ["FLOOR(TIME '13:14:15' TO MINUTE)", 'TIME(0) 13:14:00'],
    ["FLOOR(TIMESTAMP '1997-04-25 13:14:15' TO MINUTE)", 'TIMESTAMP(0) 1997-04-25 13:14:00'],
    ["CEIL(TIME '12:44:31' TO MINUTE)", 'TIME(0) 12:45:00'],
    ["CEIL(TIME '13:14:15' TO MINUTE)", 'TIME(0) 13:15:00'],
    ["CEIL(TIMESTAMP '1997-04-25 13:14:15' TO MINUTE)", 'TIMESTAMP(0) 1997-04-25 13:15:00'],
    ["DATE_FORMAT(TIMESTAMP '1997-04-25 10:11:12', 'yyyy-MM-dd HH:mm:ss')", 'STRING 1997-04-25 10:11:12'],
    ["DATE_FORMAT(TIMESTAMP '1997-04-25 10:11:12', 'yyyy-MM-dd')", 'STRING 1997-04-25'],
    ["DATE_FORMAT(TIMESTAMP '1997-04-25 10:11:12', 'yy/MM/dd HH:mm')", 'STRING 97/04/25 10:11'],
    ["DATE_FORMAT('1997-04-25 10:11:12', 'yyyy-MM-dd')", 'STRING 1997-04-25'],
    ["TIMESTAMPADD(WEEK, 1, DATE '2003-01-02')", 'DATE 2003-01-09'],
    ["TIMESTAMPADD(WEEK, 1, DATE '1997-04-25')", 'DATE 1997-05-02'],
    ["TIMESTAMPADD(QUARTER, 1, TIMESTAMP '1997-04-25 10:11:12')", 'TIMESTAMP(0) 1997-07-25 10:11:12'],
    ["CAST(TIMESTAMPADD(QUARTER, 1, TIMESTAMP '1997-04-25 10:11:12') AS DATE)", 'DATE 1997-07-25'],
    ["TIMESTAMPADD(SECOND, 2, TIME '10:11:12')", 'TIME(0) 10:11:14'],
    ["TIMESTAMPDIFF(DAY, TIMESTAMP '1997-04-25 10:00:00', TIMESTAMP '1997-04-28 10:00:00')", 'INT 3'],
    ["TIMESTAMPDIFF(DAY, DATE '1997-04-25', DATE '1997-04-28')", 'INT 3'],
    ["TIMESTAMPDIFF(DAY, TIMESTAMP '1997-04-27 10:00:20', TIMESTAMP '1997-04-25 10:00:00')", 'INT -2'],
    ["CONVERT_TZ('1970-01-01 00:00:00', 'UTC', 'America/Los_Angeles')", 'STRING 1969-12-31 16:00:00'],
    ["CONVERT_TZ('1997-04-25 10:00:00', 'UTC', 'GMT-08:00')", 'STRING 1997-04-25 02:00:00'],
    ["CONVERT_TZ('25 April', 'UTC', 'PST')", 'STRING NULL'],
    ['FROM_UNIXTIME(44)', 'STRING 1970-01-01 08:00:44'],
    ["FROM_UNIXTIME(44, 'yyyy:MM:dd')", 'STRING 1970:01:01'],
    ["UNIX_TIMESTAMP('1997-04-25', 'yyyy-MM-dd')", 'BIGINT 861897600'],
    ["UNIX_TIMESTAMP('1997-04-25 00:00:10', 'yyyy-MM-dd HH:mm:ss')", 'BIGINT 861897610'],
    ["UNIX_TIMESTAMP('1997-04-25 00:00:00')", 'BIGINT 861897600'],
    ["TO_DATE('1997-04-25')", 'DATE 1997-04-25'],
    ["TO_DATE('1997:04:25', 'yyyy:MM:dd')", 'DATE 1997-04-25'],
    ["TO_DATE('1997-04-25 00:00:00', 'yyyy-MM-dd HH:mm:ss')", 'DATE 1997-04-25'],
    ["TO_TIMESTAMP('1997-04-25', 'yyyy-MM-dd')", 'TIMESTAMP(3) 1997-04-25 00:00:00.000'],
    ["TO_TIMESTAMP('1997-04-25 00:00:00')", 'TIMESTAMP(3) 1997-04-25 00:00:00.000'],
    ["TO_TIMESTAMP('1997-04-25 00:00:00', 'yyyy-MM-dd HH:mm:ss')", 'TIMESTAMP(3) 1997-04-25 00:00:00.000'],
  ])('%s gives %s', (text, expected) => {
    expect(inShanghai(text)).toBe(expected);
  });

  test.each([
    ["EXTRACT(DAY FROM DATE '2006-06-05')", 5],
    ["EXTRACT(YEAR FROM DATE '1997-04-25')", 1997],
    ["EXTRACT(MINUTE FROM TIME '12:44:31')", 44],
    ["EXTRACT(SECOND FROM TIMESTAMP '1997-04-25 13:14:15')", 15],
    ["EXTRACT(YEAR FROM INTERVAL '2-10' YEAR TO MONTH)", 2],
  ])('%s is %i', (text, expected) => {
    expect(inShanghai(text)).toBe(`BIGINT ${expected}`);
  });

  const dateParts = ['YEAR', 'QUARTER', 'MONTH', 'WEEK', 'DAYOFYEAR', 'DAYOFMONTH', 'DAYOFWEEK'];
  test.each([
    ["DATE '1994-09-27'", dateParts, [1994, 3, 9, 39, 270, 27, 3]],
    ["DATE '1997-04-25'", dateParts, [1997, 2, 4, 17, 115, 25, 6]],
    ["TIMESTAMP '1994-09-27 13:14:15'", ['HOUR', 'MINUTE', 'SECOND'], [13, 14, 15]],
    ["TIMESTAMP '1997-04-25 10:11:12'", ['HOUR', 'MINUTE', 'SECOND'], [10, 11, 12]],
  ])('the short forms of EXTRACT take %s apart', (literal, names, parts) => {
    expect(names.map((name) => inShanghai(`${name}(${literal})`))).toEqual(parts.map((part) => `BIGINT ${part}`));
  });

  test.each([
    ["TIME '2:55:00', INTERVAL '1' HOUR", "TIME '3:30:00', INTERVAL '2' HOUR", 'TRUE'],
    ["TIME '2:30:00', INTERVAL '1' HOUR", "TIME '3:30:00', INTERVAL '2' HOUR", 'TRUE'],
    ["TIME '2:30:00', INTERVAL '1' HOUR", "TIME '3:31:00', INTERVAL '2' HOUR", 'FALSE'],
    ["TIME '9:00:00', TIME '10:00:00'", "TIME '10:00:00', INTERVAL '3' HOUR", 'TRUE'],
    ["TIME '9:00:00', TIME '10:00:00'", "TIME '10:15:00', INTERVAL '3' HOUR", 'FALSE'],
    [
      "TIMESTAMP '1997-04-25 12:00:00', TIMESTAMP '1997-04-25 12:20:00'",
      "TIMESTAMP '1997-04-25 13:00:00', INTERVAL '2' HOUR",
      'FALSE',
    ],
    ["DATE '1997-04-23', INTERVAL '2' DAY", "DATE '1997-04-25', INTERVAL '2' DAY", 'TRUE'],
    ["DATE '1997-04-25', DATE '1997-04-23'", "DATE '1997-04-25', INTERVAL '2' DAY", 'TRUE'],
  ])('whether (%s) overlaps (%s) is %s', (first, second, expected) => {
    expect(inShanghai(`(${first}) OVERLAPS (${second})`)).toBe(`BOOLEAN ${expected}`);
  });

  test.each([
    ['CURRENT_DATE', '2021-10-28T08:29:19.289+08:00', 'DATE 2021-10-28'],
    ['CURRENT_TIME', '2021-10-28T08:29:19.289+08:00', 'TIME(0) 08:29:19'],
    ['CURRENT_TIMESTAMP', '2021-10-28T08:33:51.606+08:00', 'TIMESTAMP_LTZ(3) 2021-10-28 08:33:51.606'],
    ['LOCALTIME', '2021-10-28T16:39:37.706+08:00', 'TIME(0) 16:39:37'],
    ['LOCALTIMESTAMP', '2021-10-28T16:43:17.625+08:00', 'TIMESTAMP(3) 2021-10-28 16:43:17.625'],
    ['UNIX_TIMESTAMP()', '2021-10-28T06:19:42.900Z', 'BIGINT 1635401982'],
  ])('%s at %s gives %s', (text, now, expected) => {
    expect(inShanghai(text, { now })).toBe(expected);
  });

  test("FROM_UNIXTIME follows the job's zone", () => {
    expect(evaluate('FROM_UNIXTIME(44)')).toBe('STRING 1970-01-01 00:00:44');
    expect(evaluate('FROM_UNIXTIME(44)', { zone: 'Asia/Tokyo' })).toBe('STRING 1970-01-01 09:00:44');
  });

  test('a time of day has no year, and text must fit the pattern of TO_DATE and UNIX_TIMESTAMP', () => {
    expect(() => inShanghai("EXTRACT(YEAR FROM TIME '12:44:31')")).toThrow('TIME(0) has no unit "YEAR"');
    expect(() => inShanghai("TO_DATE('1997:04:25', 'yyyy-MM-dd')")).toThrow('does not fit the pattern "yyyy-MM-dd"');
    expect(() => inShanghai("UNIX_TIMESTAMP('1997-04-25')")).toThrow('cannot read "1997-04-25"');
  });

  test('CURRENT_WATERMARK has three digits, is NULL at first, and can filter out late rows', () => {
    const settings = { columns: { ts: 'TIMESTAMP_LTZ(9)' }, row: [5000] };
    const isOnTime = 'CURRENT_WATERMARK(ts) IS NULL OR ts > CURRENT_WATERMARK(ts)';
    expect(evaluate('CURRENT_WATERMARK(ts)', settings)).toBe('TIMESTAMP_LTZ(3) NULL');
    expect([-Infinity, 4999, 5000].map((watermark) => evaluate(isOnTime, { ...settings, watermark }))).toEqual([
      'BOOLEAN TRUE',
      'BOOLEAN TRUE',
      'BOOLEAN FALSE',
    ]);
  });
});

describe("Confluent's examples", () => {
  test.each([
    ['LOCALTIME', 'TIME(0)', '20:33:01', '04:33:01'],
    ['LOCALTIMESTAMP', 'TIMESTAMP(3)', '2024-09-25 20:33:01.822', '2024-09-26 04:33:01.822'],
    ['CURRENT_DATE', 'DATE', '2024-09-25', '2024-09-26'],
    ['CURRENT_TIME', 'TIME(0)', '20:33:01', '04:33:01'],
    ['CURRENT_TIMESTAMP', 'TIMESTAMP_LTZ(3)', '2024-09-25 20:33:01.822', '2024-09-26 04:33:01.822'],
    ['CURRENT_ROW_TIMESTAMP()', 'TIMESTAMP_LTZ(3)', '2024-09-25 20:33:01.822', '2024-09-26 04:33:01.822'],
    ['NOW()', 'TIMESTAMP_LTZ(3)', '2024-09-25 20:33:01.822', '2024-09-26 04:33:01.822'],
    ['TO_TIMESTAMP_LTZ(4001, 3)', 'TIMESTAMP_LTZ(3)', '1970-01-01 00:00:04.001', '1970-01-01 08:00:04.001'],
    ["TIMESTAMP '1970-01-01 00:00:01.001'", 'TIMESTAMP(3)', '1970-01-01 00:00:01.001', '1970-01-01 00:00:01.001'],
    ['CAST(ltz AS TIMESTAMP(3))', 'TIMESTAMP(3)', '1970-01-01 00:00:04.001', '1970-01-01 08:00:04.001'],
    ['CAST(ltz AS STRING)', 'STRING', '1970-01-01 00:00:04.001', '1970-01-01 08:00:04.001'],
    ['CAST(ntz AS TIMESTAMP_LTZ(3))', 'TIMESTAMP_LTZ(3)', '1970-01-01 00:00:01.001', '1970-01-01 00:00:01.001'],
  ])('%s is a %s that shows %s in UTC and %s in Shanghai', (text, type, inUtc, local) => {
    const columns = { ltz: 'TIMESTAMP_LTZ(3)', ntz: 'TIMESTAMP(3)' };
    const settings = { now: '2024-09-25T20:33:01.822Z', columns, row: [4001, 1001] };
    expect([evaluate(text, settings), inShanghai(text, settings)]).toEqual([`${type} ${inUtc}`, `${type} ${local}`]);
  });

  test('three hours pass between midnight and 04:00 when Los Angeles skips an hour', () => {
    const epochs = [1615708800000, 1615712400000, 1615716000000, 1615719600000];
    const hours = epochs.map((epoch) =>
      evaluate(`HOUR(TO_TIMESTAMP_LTZ(${epoch}, 3))`, { zone: 'America/Los_Angeles' }),
    );
    expect(hours).toEqual(['BIGINT 0', 'BIGINT 1', 'BIGINT 3', 'BIGINT 4']);
  });
});

describe("Alibaba's examples, in the blink dialect and Shanghai", () => {
  test.each([
    ['CAST(TO_TIMESTAMP("2018-03-14 19:01:02.123") AS BIGINT)', 'BIGINT 1521025262123'],
    ["CAST(TIMESTAMP '2018-03-14 19:01:02.123' AS BIGINT)", 'BIGINT 1521025262123'],
    ["UNIX_TIMESTAMP('2018-03-14 19:01:02.123')", 'BIGINT 1521025262'],
    ["DATE_FORMAT(TO_TIMESTAMP(1520960523000), 'yyyy-MM-dd HH:mm:ss')", 'STRING 2018-03-14 01:02:03'],
    ["DATE_FORMAT('2018-03-14 01:02:03', 'yyyy-MM-dd HH:mm:ss', 'yyyy/MM/dd HH:mm:ss')", 'STRING 2018/03/14 01:02:03'],
    ['FROM_UNIXTIME(1521025200000/1000)', 'STRING 2018-03-14 19:00:00'],
    ['EXTRACT(DAY FROM TO_TIMESTAMP(1521503999000))', 'BIGINT 20'],
    ['CAST(FLOOR(TO_TIMESTAMP(1521503999000) TO DAY) AS BIGINT)', 'BIGINT 1521475200000'],
    ['CAST(CEIL(TO_TIMESTAMP(1521503999000) TO DAY) AS BIGINT)', 'BIGINT 1521561600000'],
    ['DATEDIFF(TO_TIMESTAMP(1521503999000), TO_TIMESTAMP(1521460800000))', 'INT 1'],
    ["DATE_FORMAT(CURRENT_TIMESTAMP, 'yyyy-MM-dd HH:mm:ss')", 'STRING 2018-04-03 16:56:10'],
    ["DATE_FORMAT(LOCALTIMESTAMP, 'yyyy-MM-dd HH:mm:ss')", 'STRING 2018-04-03 16:56:10'],
    ['CAST(LOCALTIMESTAMP() AS BIGINT) = CAST(CURRENT_TIMESTAMP() AS BIGINT)', 'BOOLEAN TRUE'],
    ['FROM_UNIXTIME(NOW())', 'STRING 2018-04-03 16:56:10'],
    ['FROM_UNIXTIME(UNIX_TIMESTAMP())', 'STRING 2018-04-03 16:56:10'],
    ['CAST(1521025262123 AS TIMESTAMP(3))', 'TIMESTAMP_LTZ(3) 2018-03-14 19:01:02.123'],
  ])('%s gives %s', (text, expected) => {
    expect(inShanghai(text, { dialect: 'blink', now: '2018-04-03T16:56:10+08:00' })).toBe(expected);
  });
});
