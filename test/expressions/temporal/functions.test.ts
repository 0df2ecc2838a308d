import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { BadValueError, PipelineError } from '../../../src/support/errors.js';
import { compile, evaluate } from '../evaluate.js';

const context = { now: 0, watermark: -Infinity };
const inLosAngeles = (text) => evaluate(text, { zone: 'America/Los_Angeles' });

describe('in Los Angeles, as in Flink', () => {
  test.each([
    ["DATE '2020-01-31' + INTERVAL '30' HOUR", 'DATE 2020-02-01'],
    ["DATE '2020-01-31' - INTERVAL '1' HOUR", 'DATE 2020-01-31'],
    ["INTERVAL '1' MONTH + TIMESTAMP '2020-01-31 10:00:00'", 'TIMESTAMP(0) 2020-02-29 10:00:00'],
    ["TO_TIMESTAMP_LTZ(1614567600000, 3) + INTERVAL '1' MONTH", 'TIMESTAMP_LTZ(3) 2021-03-31 20:00:00.000'],
    ['TIMESTAMPADD(DAY, 1, TO_TIMESTAMP_LTZ(1615662000000, 3))', 'TIMESTAMP_LTZ(3) 2021-03-14 12:00:00.000'],
    ["TIMESTAMPADD(MINUTE, 1, DATE '2020-01-31')", 'TIMESTAMP(6) 2020-01-31 00:01:00.000000'],
    ["TIMESTAMPDIFF(HOUR, DATE '2021-03-13', TIMESTAMP '2021-03-13 11:00:00')", 'INT 11'],
    ["TIMESTAMPDIFF(MONTH, TIMESTAMP '2023-01-31 12:00:00', TIMESTAMP '2023-02-28 11:00:00')", 'INT 0'],
    ["TIMESTAMPDIFF(MONTH, TIMESTAMP '2023-02-15 11:00:00', TIMESTAMP '2023-01-15 12:00:00')", 'INT -1'],
    ["EXTRACT(MICROSECOND FROM TIMESTAMP '2020-01-31 10:00:07.123456789')", 'BIGINT 123456'],
    ["EXTRACT(MILLENNIUM FROM DATE '2000-01-31')", 'BIGINT 2'],
    ["EXTRACT(HOUR FROM INTERVAL '-50' HOUR)", 'BIGINT -2'],
    ["FLOOR(DATE '2020-01-31' TO WEEK)", 'DATE 2020-01-26'],
    ["FLOOR(TIMESTAMP '2025-01-31 10:00:07' TO CENTURY)", 'TIMESTAMP(0) 2001-01-01 00:00:00'],
    ["UNIX_TIMESTAMP('2021-11-07 01:30:00')", 'BIGINT 1636277400'],
    ["TO_DATE('2020-04')", 'DATE 2020-04-01'],
    ["TO_DATE('20200415')", 'DATE NULL'],
    ["TO_TIMESTAMP('2020-04-15T20:13:40')", 'TIMESTAMP(3) NULL'],
    ["TO_TIMESTAMP('2020-04-15 20:13:40', 'dd.MM.yyyy')", 'TIMESTAMP(3) 2020-04-15 20:13:40.000'],
    ["TO_TIMESTAMP('2020-04-15 20:13:40 +0800', 'yyyy-MM-dd HH:mm:ss Z')", 'TIMESTAMP(3) 2020-04-15 20:13:40.000'],
    ["TO_TIMESTAMP_LTZ('2020-04-15 20:13:40')", 'TIMESTAMP_LTZ(3) 2020-04-15 13:13:40.000'],
    ['TO_TIMESTAMP_LTZ(1614585600.5E0, 0)', 'TIMESTAMP_LTZ(3) 2021-03-01 00:00:00.500'],
    ["DATE_FORMAT('2020-12-27', 'yyyy/MM/dd')", 'STRING NULL'],
    ["CAST('10' AS TIME)", 'TIME(0) 10:00:00'],
    ["CAST(TIME '10:11:12' AS TIMESTAMP_LTZ(3))", 'TIMESTAMP_LTZ(3) 1970-01-01 10:11:12.000'],
    ["- INTERVAL '1' DAY", 'INTERVAL SECOND(3) -1 00:00:00.000'],
    ["2 * INTERVAL '1' MONTH", 'INTERVAL MONTH +0-02'],
  ])('%s gives %s', (text, expected) => {
    expect(inLosAngeles(text)).toBe(expected);
  });
});

describe('in Los Angeles, where Flink is wrong', () => {
  test.each([
    ['FLOOR(TO_TIMESTAMP_LTZ(1615716600697, 3) TO DAY)', 'TIMESTAMP_LTZ(3) 2021-03-14 00:00:00.000'],
    ['EXTRACT(EPOCH FROM TO_TIMESTAMP_LTZ(1615716600, 0))', 'BIGINT 1615716600'],
    ["HOUR(TIMESTAMP '1969-12-31 17:49:38')", 'BIGINT 17'],
    ["CEIL(TIMESTAMP '2020-03-01 05:58:18' TO MONTH)", 'TIMESTAMP(0) 2020-04-01 00:00:00'],
    ["CEIL(TIMESTAMP '2020-03-01 00:00:00.000001' TO SECOND)", 'TIMESTAMP(6) 2020-03-01 00:00:01.000000'],
    ["CEIL(TIME '23:59:31' TO MINUTE)", 'TIME(0) 00:00:00'],
    ["INTERVAL '1' WEEK", 'INTERVAL SECOND(3) +7 00:00:00.000'],
    ["INTERVAL '1' QUARTER", 'INTERVAL MONTH +0-03'],
    ["TIMESTAMPDIFF(MILLISECOND, TIMESTAMP '2020-01-01 00:00:00', TIMESTAMP '2020-01-01 00:00:01.5')", 'INT 1500'],
    ["TO_TIMESTAMP('2021-02-30 00:00:00')", 'TIMESTAMP(3) NULL'],
    ["CONVERT_TZ('2020-07-01 10:00:00', 'UTC', '+08:00')", 'STRING 2020-07-01 18:00:00'],
    ["TO_TIMESTAMP_LTZ('2020-04-15 20:13 +0800', 'yyyy-MM-dd HH:mm Z')", 'TIMESTAMP_LTZ(3) 2020-04-15 05:13:00.000'],
    ["TIMESTAMP WITH LOCAL TIME ZONE '2020-04-15 10:00:00'", 'TIMESTAMP_LTZ(0) 2020-04-15 10:00:00'],
    ["CAST('10:11:12.345' AS TIME(2))", 'TIME(2) 10:11:12.34'],
    ["DATE_FORMAT(TO_TIMESTAMP_LTZ(1614585600000, 3), 'HH:mm XXX z')", 'STRING 00:00 -08:00 PST'],
    ["INTERVAL '100' SECOND * 0.29", 'INTERVAL SECOND(3) +0 00:00:29.000'],
  ])('%s gives %s', (text, expected) => {
    expect(inLosAngeles(text)).toBe(expected);
  });
});

describe('mistakes', () => {
  test.each([
    ["DATE '2021-02-30'", 'does not exist in the calendar'],
    ["DATE '2021-02-03 10:00:00'", "write it like DATE '2024-05-20'"],
    ["TIMESTAMP '2021-02-03 10:00:00Z'", 'write TIMESTAMP_LTZ instead'],
    ["INTERVAL '1.5' HOUR", "write it like '1'"],
    ["INTERVAL '1' DAY TO MINUTE", "write it like '1 02:02'"],
    ["INTERVAL '1 24' DAY TO HOUR", 'its HOUR must be below 24'],
    ["INTERVAL '1 2' MONTH TO DAY", 'has no such range'],
    ["INTERVAL '100' DAY(2)", 'more digits than DAY(2) allows'],
    ["INTERVAL '10001' YEAR", 'limit of 10,000 years'],
    ["FLOOR(TIME '10:00:00' TO DAY)", 'has no unit "DAY"'],
    ["TIMESTAMPADD(DOY, 1, DATE '2021-02-03')", 'TIMESTAMPADD has no unit "DOY"'],
    ["TIMESTAMPDIFF(DAY, TIME '10:00:00', DATE '2021-02-03')", 'cannot set a TIME'],
    ["CONVERT_TZ('2020-07-01 10:00:00', 'UTC', 'Asia/Tokio')", 'did you mean "Asia/Tokyo"?'],
    ["DATE_FORMAT(LOCALTIMESTAMP, 'yyyy-MM-ddTHH')", "as in 'T'"],
    ["DATE_FORMAT(LOCALTIMESTAMP, 'HH:mm XXX')", 'cast the time to TIMESTAMP_LTZ'],
    ['TO_TIMESTAMP_LTZ(1, 6)', 'precision 0 for seconds or 3 for milliseconds, not 6'],
    ['TO_TIMESTAMP(1)', 'belongs to the blink dialect'],
    ["DATE_FORMAT('2020', 'yyyy', 'yy')", 'belongs to the blink dialect'],
    ["CURRENT_WATERMARK(TIMESTAMP '2021-02-03 10:00:00')", 'takes the event time column'],
    ["CAST(TIME '10:00:00' AS DATE)", 'cannot cast TIME(0) to DATE'],
  ])('%s is refused before any record is read', (text, message) => {
    expect(() => compile(text)).toThrow(PipelineError);
    expect(() => compile(text)).toThrow(message);
  });

  test.each([
    ["CONVERT_TZ('2020-07-01 10:00:00', 'UTC', s)", 'Nowhere', 'unknown-zone', 'unknown time zone "Nowhere"'],
    ['DATE_FORMAT(LOCALTIMESTAMP, s)', 'yyyy]', 'failing-expression', 'no [ before it'],
    ['CAST(s AS TIMESTAMP(3))', 'soon', 'failing-expression', 'cannot cast "soon" to TIMESTAMP(3)'],
    ["TO_DATE(s, 'dd.MM.yyyy')", '30.02.2024', 'failing-expression', 'there is no such time'],
    ["TO_TIMESTAMP(s) + INTERVAL '1' DAY", '9999-12-31', 'failing-expression', 'outside the years 0000 to 9999'],
    ["TIMESTAMPDIFF(SECOND, TO_DATE(s), DATE '2020-01-01')", '1900-01-01', 'failing-expression', 'overflows INT'],
    ["INTERVAL '1' DAY / CAST(s AS INT)", '0', 'failing-expression', 'division by zero'],
  ])('%s makes a bad record of "%s"', (text, value, reason, message) => {
    const { run } = compile(text, { columns: { s: 'STRING' } });
    expect(() => run([value], context)).toThrow(BadValueError);
    expect(() => run([value], context)).toThrow(
      expect.objectContaining({ reason, message: expect.stringContaining(message) }),
    );
  });
});

describe('fast paths', () => {
  test('an epoch with a constant precision gives what one with a precision from a column does', () => {
    const columns = { epoch: 'BIGINT', digits: 'INT' };
    const general = compile('TO_TIMESTAMP_LTZ(epoch, digits)', { columns });
    const epochs = fc.oneof(
      fc.integer({ min: -3e11, max: 3e11 }),
      fc.integer({ min: -3e14, max: 3e14 }),
      fc.constantFrom(null, 2n ** 60n, 253402300799999, 253402300800000),
    );
    for (const digits of [0, 3]) {
      const fast = compile(`TO_TIMESTAMP_LTZ(epoch, ${digits})`, { columns });
      fc.assert(
        fc.property(epochs, (epoch) => {
          expect(fast.run([epoch, digits], context)).toBe(general.run([epoch, digits], context));
        }),
        { seed: 12, numRuns: 1000 },
      );
    }
  });

  test('subtracting a constant interval gives what TIMESTAMPADD does, and keeps the nanoseconds', () => {
    const columns = { ts: 'TIMESTAMP_LTZ(9)' };
    const fast = compile("ts - INTERVAL '5' SECOND", { columns });
    const general = compile('TIMESTAMPADD(SECOND, -5, ts)', { columns });
    const millis = fc.integer({ min: -6e13, max: 2e14 });
    fc.assert(
      fc.property(
        fc.oneof(
          millis,
          millis.map((time) => BigInt(time) * 1_000_000n + 1n),
          fc.constant(null),
        ),
        (time) => {
          expect(fast.run([time], context)).toBe(general.run([time], context));
        },
      ),
      { seed: 13, numRuns: 1000 },
    );
    expect(fast.run([5_000_000_001n], context)).toBe(1n);
  });
});

test('the clock is read for each record, not once', () => {
  const { run } = compile('UNIX_TIMESTAMP() + EXTRACT(EPOCH FROM CURRENT_TIMESTAMP)');
  expect([1000, 2000].map((now) => run([], { ...context, now }))).toEqual([2, 4]);
});
