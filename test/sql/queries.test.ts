import { describe, expect, test } from 'vitest';
import { compile, onFile, runScript } from './run-script.js';

const order = (time: string, shop: string, amount: number) => ({ at: `2024-05-20T${time}Z`, shop, amount });
const orders = [
  order('10:00:10', 'north', 5),
  order('10:00:50', 'south', 7),
  order('10:01:20', 'north', 1),
  order('10:01:30', 'north', 2),
  order('11:30:00', 'south', 9),
];
const source = (name = 'orders', more = '') => `
  CREATE TABLE ${name} (at TIMESTAMP_LTZ(3), shop STRING, amount INT, WATERMARK FOR at AS at) ${onFile(name, more)};`;
const minutes = "TABLE(TUMBLE(TABLE orders, DESCRIPTOR(at), INTERVAL '1' MINUTE))";
const hours = "TUMBLE(TABLE orders, DESCRIPTOR(at), INTERVAL '1' HOUR)";
const clock = (column: string) => `DATE_FORMAT(${column}, 'HH:mm')`;
const into = (query: string, table = 'out') => `CREATE TABLE ${table} ${onFile(table)} AS ${query};`;

/** Each row as its values with spaces between them. */
async function rowsOf(query: string, { before = '', inputs = { orders } as Record<string, object[]> } = {}) {
  const read = await runScript(`${source()} ${before} ${into(query)}`, inputs);
  return read().map((row) => Object.values(row).map(String).join(' '));
}

describe('window table functions', () => {
  test('take named arguments in any order, with or without TABLE(...)', async () => {
    const from =
      "HOP(SIZE => INTERVAL '2' HOUR, SLIDE => INTERVAL '1' HOUR, TIMECOL => DESCRIPTOR(at), DATA => TABLE orders)";
    expect(
      await rowsOf(`SELECT ${clock('window_start')}, COUNT(*) FROM ${from} GROUP BY window_start, window_end`),
    ).toEqual(['09:00 4', '10:00 5', '11:00 1']);
  });

  test('take a negative offset, a subquery and an alias', async () => {
    const from = `TUMBLE((SELECT * FROM orders WHERE amount > 1), DESCRIPTOR(at), INTERVAL '1' HOUR, INTERVAL '-15' MINUTE) AS w`;
    expect(
      await rowsOf(
        `SELECT ${clock('w.window_start')}, SUM(w.amount) FROM ${from} GROUP BY w.window_start, w.window_end`,
      ),
    ).toEqual(['09:45 14', '10:45 9']);
  });

  test('count weeks from Monday and months by the calendar', async () => {
    const boundsOf = (size: string) =>
      rowsOf(
        `SELECT DISTINCT window_start, window_end FROM TUMBLE(TABLE orders, DESCRIPTOR(at), INTERVAL '1' ${size})`,
      );
    expect(await boundsOf('WEEK')).toEqual(['2024-05-20 00:00:00 2024-05-27 00:00:00']);
    expect(await boundsOf('MONTH')).toEqual(['2024-05-01 00:00:00 2024-06-01 00:00:00']);
  });

  test('without GROUP BY repeat each row for each of its windows', async () => {
    const from = "HOP(TABLE orders, DESCRIPTOR(at), INTERVAL '1' HOUR, INTERVAL '2' HOUR)";
    const query = `SELECT amount, ${clock('window_start')} FROM ${from} WHERE amount > 6`;
    expect(await rowsOf(query)).toEqual(['7 09:00', '7 10:00', '9 10:00', '9 11:00']);
    expect(await rowsOf(`${query} AND HOUR(window_start) = 10`)).toEqual(['7 10:00', '9 10:00']);
  });

  test('may be grouped through a subquery that renames the bounds and filters on them', async () => {
    const inner = `SELECT window_start AS opens, window_end AS closes, amount * 2 AS twice FROM ${minutes} WHERE shop = 'north'`;
    expect(
      await rowsOf(
        `SELECT ${clock('opens')}, SUM(twice) FROM (${inner}) WHERE MINUTE(opens) > 0 GROUP BY opens, closes`,
      ),
    ).toEqual(['10:01 6']);
  });

  test('group by an expression, with FILTER and HAVING', async () => {
    expect(
      await rowsOf(`SELECT amount > 4 AS large, COUNT(*) FILTER (WHERE shop = 'north') FROM ${hours}
        GROUP BY window_start, window_end, amount > 4 HAVING COUNT(*) > 1`),
    ).toEqual(['false 2', 'true 1']);
  });

  test('find sessions for each key of PARTITION BY', async () => {
    const from = "SESSION(TABLE orders PARTITION BY (shop), DESCRIPTOR(at), INTERVAL '2' MINUTE)";
    expect(await rowsOf(`SELECT shop, COUNT(*) FROM ${from} GROUP BY shop, window_start, window_end`)).toEqual([
      'north 3',
      'south 1',
      'south 1',
    ]);
  });

  test('cut on the clock over PROCTIME()', async () => {
    const read = await runScript(
      `CREATE TABLE orders (amount INT, seen AS PROCTIME()) ${onFile('orders')};
      ${into("SELECT SUM(amount) AS total FROM TUMBLE(TABLE orders, DESCRIPTOR(seen), INTERVAL '1' DAY) GROUP BY window_start, window_end")}`,
      { orders },
    );
    expect(read().reduce((sum, { total }) => sum + Number(total), 0)).toBe(24);
  });
});

test('the GROUP BY form takes an offset as a time of day', async () => {
  const call = "at, INTERVAL '1' HOUR, TIME '00:01:00'";
  expect(await rowsOf(`SELECT ${clock(`TUMBLE_END(${call})`)}, COUNT(*) FROM orders GROUP BY TUMBLE(${call})`)).toEqual(
    ['10:01 2', '11:01 2', '12:01 1'],
  );
});

describe('queries over queries', () => {
  const byMinute = `CREATE VIEW by_minute AS SELECT window_start, window_end, window_time AS at, shop, SUM(amount) AS total
    FROM ${minutes} GROUP BY window_start, window_end, window_time, shop;`;
  const rollUp = `SELECT ${clock('window_start')} AS opens, MAX(total) AS best
    FROM TUMBLE(TABLE by_minute, DESCRIPTOR(at), INTERVAL '1' HOUR) GROUP BY window_start, window_end`;
  const rank = 'ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY total DESC)';

  test('a window rolls up another by its window_time', async () => {
    expect(await rowsOf(rollUp, { before: byMinute })).toEqual(['10:00 7', '11:00 9']);
  });

  test('a view that two INSERTs read is aggregated once', async () => {
    const script = `${source()} ${byMinute} ${into(rollUp)} ${into('SELECT total FROM by_minute WHERE total < 6', 'small')}`;
    const plan = await compile(script, { FOLDER: '.' });
    expect(plan.sources).toHaveLength(1);
    expect(plan.queries.filter(({ kind }) => kind === 'window')).toHaveLength(2);
    const read = await runScript(script, { orders });
    expect(read().map(({ best }) => best)).toEqual([7, 9]);
    expect(read('small')).toEqual([{ total: 3 }, { total: 5 }]);
  });

  test.each([
    ['place <= 1', ['north 3 1', 'south 7 1', 'south 9 1']],
    ['2 > place', ['north 3 1', 'south 7 1', 'south 9 1']],
    ['place = 2', ['north 5 2']],
    ['place BETWEEN 2 AND 3', ['north 5 2']],
    ["place < 3 AND shop = 'north'", ['north 3 1', 'north 5 2']],
  ])('ROW_NUMBER() ranks each window, keeping %s', async (condition, rows) => {
    const query = `SELECT shop, total, place FROM (SELECT *, ${rank} AS place FROM by_minute) WHERE ${condition}`;
    expect(await rowsOf(query, { before: byMinute })).toEqual(rows);
  });

  test('QUALIFY ranks in the SELECT that aggregates', async () => {
    expect(
      await rowsOf(`SELECT shop, ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY SUM(amount)) AS place, COUNT(*)
        FROM ${hours} GROUP BY window_start, window_end, shop QUALIFY place = 1`),
    ).toEqual(['south 1 1', 'south 1 1']);
  });

  test('UNION ALL feeds one window from two tables, each with its own filter', async () => {
    const refunds = [order('10:00:30', 'north', 4), order('10:00:40', 'north', 100)];
    expect(
      await rowsOf(
        `WITH changes (at, amount) AS (
          SELECT at, amount FROM orders UNION ALL SELECT at, -1.5 * amount FROM refunds WHERE amount < 100)
        SELECT SUM(amount) FROM TUMBLE(TABLE changes, DESCRIPTOR(at), INTERVAL '1' DAY) GROUP BY window_start, window_end`,
        { before: source('refunds'), inputs: { orders, refunds } },
      ),
    ).toEqual(['18']);
  });

  test('a table may stand twice in a UNION ALL', async () => {
    expect(
      await rowsOf(`WITH both_ways AS (SELECT * FROM orders UNION ALL SELECT * FROM orders)
        SELECT COUNT(*) FROM TUMBLE(TABLE both_ways, DESCRIPTOR(at), INTERVAL '1' DAY) GROUP BY window_start, window_end`),
    ).toEqual(['10']);
  });

  test('views, filters and projections around a window make one query', async () => {
    const plan = await compile(
      `${source()} CREATE VIEW large AS SELECT at, amount + 1 AS more FROM orders WHERE amount > 1;
      SELECT total * 2 FROM (SELECT SUM(more) AS total FROM TUMBLE(TABLE large, DESCRIPTOR(at), INTERVAL '1' DAY)
        WHERE more < 9 GROUP BY window_start, window_end) WHERE total > 0`,
      { FOLDER: '.' },
    );
    expect(plan.queries).toMatchObject([{ kind: 'window', inputs: [{ from: 'source', name: 'orders' }] }]);
  });

  test("a view's filter guards the expressions that read the view", async () => {
    expect(await rowsOf('SELECT 10 / less FROM (SELECT amount - 5 AS less FROM orders WHERE amount > 5)')).toEqual([
      '2',
      '5',
    ]);
  });

  test("a view's random value is the same wherever it is read", async () => {
    expect(new Set(await rowsOf('SELECT chance = chance FROM (SELECT RAND() AS chance FROM orders)'))).toEqual(
      new Set(['true']),
    );
  });

  test('a value that doubles in each of many views is worked out step by step', async () => {
    const views = Array.from({ length: 40 }, (_, i) => `CREATE VIEW v${i + 1} AS SELECT x + x AS x FROM v${i};`);
    const before = `CREATE VIEW v0 AS SELECT CAST(amount AS BIGINT) AS x FROM orders WHERE amount = 1; ${views.join('')}`;
    expect(await rowsOf('SELECT x FROM v40', { before })).toEqual([String(2 ** 40)]);
  });
});

describe('the WINDOW hint', () => {
  const days = "TUMBLE(TABLE orders, DESCRIPTOR(at), INTERVAL '1' DAY)";

  test('gives a window its own zone, and bounds that are instants', async () => {
    expect(
      await rowsOf(`SELECT /*+ WINDOW('timeZone' = 'Pacific/Pago_Pago', 'bounds' = 'instant') */ window_start, COUNT(*)
        FROM ${days} GROUP BY window_start, window_end`),
    ).toEqual(['2024-05-19 11:00:00Z 4', '2024-05-20 11:00:00Z 1']);
  });

  test('takes the zone from a column, even one that a view computes', async () => {
    const before = `CREATE VIEW zoned AS
      SELECT at, CASE shop WHEN 'north' THEN 'Pacific/Kiritimati' ELSE 'UTC' END AS zone FROM orders;`;
    const query = `SELECT /*+ WINDOW('timeZone.column' = 'zone') */ zone, CAST(window_start AS DATE), COUNT(*)
      FROM ${days.replace('orders', 'zoned')} GROUP BY window_start, window_end, zone`;
    expect(await rowsOf(query, { before })).toEqual(['Pacific/Kiritimati 2024-05-21 3', 'UTC 2024-05-20 2']);
  });

  test('allows corrections, and sends what is later still to a table', async () => {
    const disordered = [
      order('10:00:00', 'a', 1),
      order('10:02:00', 'a', 2),
      order('10:00:30', 'a', 4),
      order('09:00:00', 'a', 8),
    ];
    const read = await runScript(
      `${source()} CREATE TABLE stragglers ${onFile('late')};
      ${into(`SELECT /*+ WINDOW('allowedLateness' = '10m', 'lateInto' = 'stragglers') */ SUM(amount) AS total, is_final
        FROM ${minutes} GROUP BY window_start, window_end`)}`,
      { orders: disordered },
    );
    expect(
      read()
        .filter((row) => row.is_final)
        .map(({ total }) => total),
    ).toEqual([2, 5]);
    expect(read('late')).toMatchObject([{ reason: 'late', line: 4 }]);
  });

  test("sets the rest of a window's options, and Flink's settings give their defaults", async () => {
    const { queries } = await compile(
      `SET 'table.exec.emit.early-fire.enabled' = 'true'; SET 'table.exec.emit.early-fire.delay' = '5 s'; ${source()}
      SELECT COUNT(*) FROM orders GROUP BY SESSION(at, INTERVAL '1' MINUTE);
      SELECT /*+ WINDOW('gapClock' = 'elapsed') */ COUNT(*) FROM orders GROUP BY SESSION(at, INTERVAL '1' MINUTE);
      SELECT /*+ WINDOW('emit.every' = '1m', 'bounds' = 'instant', 'repeatedHour' = 'split') */ COUNT(*)
        FROM ${minutes} GROUP BY window_start, window_end`,
      { FOLDER: '.' },
    );
    expect(queries).toMatchObject([
      { emitEvery: 5000, window: { gapClock: 'wall-clock' } },
      { window: { gapClock: 'elapsed' } },
      { emitEvery: 60_000, window: { repeatedHour: 'split' } },
    ]);
  });
});

describe('INSERT', () => {
  const tables = `${source()} CREATE TABLE out (shop STRING, amount BIGINT, day_of DATE) ${onFile('out')};`;

  test('with a column list leaves the other columns NULL, and widens types', async () => {
    const read = await runScript(
      `${tables} INSERT INTO out (day_of, amount) SELECT at, amount FROM orders WHERE amount = 9`,
      { orders },
    );
    expect(read()).toEqual([{ shop: null, amount: 9, day_of: '2024-05-20' }]);
  });

  test.each([
    ['EXECUTE STATEMENT SET BEGIN', 'END;'],
    ['BEGIN STATEMENT SET;', 'END;'],
    ['', ''],
  ])('runs with the others of the script as one pipeline: %s', async (opening, closing) => {
    const read = await runScript(
      `${tables} ${opening}
      INSERT INTO out VALUES ('east', 1, NULL), ('far west', 2, DATE '2024-01-01');
      INSERT INTO out (SELECT shop, amount, NULL FROM orders WHERE amount = 9);
      ${closing}`,
      { orders },
    );
    expect(read().map(({ shop }) => shop)).toEqual(['east', 'far west', 'south']);
  });
});

test('a script calls functions from a module that it names', async () => {
  const module = "export const doubled = { parameters: ['INT'], returns: 'INT', evaluate: (amount) => amount * 2 };";
  for (const statement of [
    "CREATE FUNCTION doubled AS '${FOLDER}/own.mjs'",
    "SET 'daymark.functions' = '${FOLDER}/own.mjs'",
  ]) {
    const script = `${statement}; ${source()} ${into('SELECT doubled(amount) AS twice FROM orders WHERE amount = 9')}`;
    expect((await runScript(script, { orders, 'own.mjs': [module] }))()).toEqual([{ twice: 18 }]);
  }
});
