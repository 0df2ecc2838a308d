import { describe, expect, it } from 'vitest';
import { compile } from '../sql/run-script.js';
import { edited, warningsOf } from './pipeline-text.js';

const total = '      total: SUM(amount)';
const selecting = (expression: string, ...edits: [string, string][]) =>
  warningsOf(edited([total, `      x: ${JSON.stringify(`MAX(${expression})`)}`], ...edits));

describe("a function's pattern", () => {
  it.each([
    ["DATE_FORMAT(placed, 'YYYY-MM-dd')", 'yyyy-MM-dd'],
    ["DATE_FORMAT(placed, 'yyyy-ww')", 'YYYY-ww'],
    ["DATE_FORMAT(placed, 'yyyy-mm')", 'yyyy-MM'],
    ["DATE_FORMAT(placed, 'YYYY-mm-DD')", 'yyyy-MM-dd'],
    ["DATE_FORMAT(placed, 'yyyy-mm-dd HH:MM')", 'yyyy-MM-dd HH:mm'],
    ["DATE_FORMAT(placed, 'yyyyMMddHHMMSS')", 'yyyyMMddHHmmss'],
    ["DATE_FORMAT(shop, 'hh:mm')", 'HH:mm'],
    ["FROM_UNIXTIME(1, 'uuuu-MM-dd')", 'yyyy-MM-dd'],
    ["FROM_UNIXTIME(1, 'HH:mm:ss.sss')", 'HH:mm:ss.SSS'],
    ["TO_DATE(shop, 'yyyy-MM-DD')", 'yyyy-MM-dd'],
    ["TO_TIMESTAMP(shop, 'yyyy-MM-dd HH:mm:SS')", 'yyyy-MM-dd HH:mm:ss'],
    ["TO_TIMESTAMP_LTZ(shop, 'YYYY' || '-MM', 'UTC')", 'yyyy-MM'],
    ["UNIX_TIMESTAMP(shop, CASE shop WHEN 'hh' THEN 'yyyy' ELSE 'dd/mm/yyyy' END)", 'dd/MM/yyyy'],
    ["UPPER(DATE_FORMAT(placed, IF(amount > 0, 'yyyy', 'YYYY')))", 'yyyy'],
  ])('in %s is warned of', async (expression, fix) => {
    expect(await selecting(expression)).toEqual([expect.stringContaining(`did you mean "${fix}"?`)]);
  });

  it.each([
    ["TO_DATE(shop, 'MM-dd')", 'has no year'],
    ["DATE_FORMAT(placed, 'HH:mm''Z''')", 'a wall clock in Europe/Berlin is written as if it were in UTC'],
    ["UNIX_TIMESTAMP(shop, 'yyyy-MM-dd HH:mm ''GMT''')", 'is taken for a wall clock in Europe/Berlin'],
    ["TO_TIMESTAMP_LTZ(shop, 'yyyy-MM-dd HH:mm''Z''', 'Asia/Tokyo')", 'is taken for a wall clock in Asia/Tokyo'],
  ])('in %s is warned of', async (expression, words) => {
    expect(await selecting(expression)).toEqual([expect.stringContaining(words)]);
  });

  it.each([
    "DATE_FORMAT(placed, 'MM-dd')",
    "DATE_FORMAT(placed, 'YYYY-ww')",
    "DATE_FORMAT(placed, 'dd HH:mm')",
    "DATE_FORMAT(placed, 'mm:ss')",
    "DATE_FORMAT(placed, 'uuuu-DDD h:mm a ''YYYY''')",
    'DATE_FORMAT(placed, shop)',
    "TO_TIMESTAMP_LTZ(shop, 'yyyy-MM-dd HH:mm''Z''')",
    "DATE_FORMAT(CONVERT_TZ(shop, 'Europe/Berlin', 'UTC'), 'HH:mm''Z''')",
  ])('in %s is sound', async (expression) => {
    expect(await selecting(expression)).toEqual([]);
  });

  it('may write a quoted Z in a job in UTC', async () => {
    expect(await selecting("DATE_FORMAT(placed, 'HH:mm''Z''')", ['Europe/Berlin', 'UTC'])).toEqual([]);
  });

  const year = (time: string) => `DATE_FORMAT(${time}, 'YYYY')`;

  it.each([
    ['a computed column', 'shop: STRING', `shop: STRING\n      y: { expression: "${year('placed')}" }`],
    ['where', total, `${total}\n    where: ${year('placed')} > '1'`],
    ['groupBy', '[shop]', `{ y: "${year('placed')}" }`],
    ['a filter', total, `${total} FILTER (WHERE ${year('placed')} > '1')`],
    ['select', total, `      y: ${year('window_start')}`],
    ['having', total, `${total}\n    having: ${year('window_start')} > '1'`],
    ['a ranking', total, `${total}\n    top: { limit: 1, orderBy: "${year('window_start')}" }`],
  ])('is checked in %s', async (_, from, to) => {
    expect(await warningsOf(edited([from, to]))).toEqual([expect.stringContaining('has YYYY')]);
  });

  it('is checked in a branch of a union in SQL', async () => {
    const { warnings } = await compile(`
      CREATE TABLE s (t TIMESTAMP_LTZ(3), WATERMARK FOR t AS t) WITH ('connector' = 'datagen');
      CREATE VIEW v AS SELECT t, ${year('t')} AS y FROM s UNION ALL SELECT t, 'all' FROM s;
      SELECT y, COUNT(*) FROM TUMBLE(TABLE v, DESCRIPTOR(t), INTERVAL '1' DAY) GROUP BY window_start, window_end, y;`);
    expect(warnings).toMatchObject([{ message: expect.stringContaining('has YYYY') }]);
  });
});
