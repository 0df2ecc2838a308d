import { describe, expect, it } from 'vitest';
import { compilePipeline } from '../../src/config/load-pipeline.js';
import { sinkShapesOf } from '../../src/sinks/shapes.js';
import { runDaymark, startDaymark } from '../support/cli.js';
import { folderWith, openPipeIn } from '../support/files.js';
import { describeWith, mariadbUrl, mysqlUrl, waitFor } from '../support/services.js';
import { newDatabase } from './database.js';
import { openSink } from './sink-fixture.js';

const pipelineWith = (select: object, sink: object = { connector: 'blackhole' }) => ({
  name: 'sales',
  sources: {
    sales: {
      connector: 'file',
      path: 'in.jsonl',
      columns: { shop: 'STRING', at: 'TIMESTAMP_LTZ(3)' },
      eventTime: { column: 'at', maxDelay: '0s' },
    },
  },
  queries: {
    daily: {
      from: 'sales',
      window: { type: 'tumble', size: '1d' },
      groupBy: ['shop'],
      select: { n: 'COUNT(*)' },
      allowedLateness: '1h',
    },
    shown: { from: 'daily', select, into: 'out' },
  },
  sinks: { out: sink },
});

describe('the column that shows which rows are final', () => {
  const shapeOf = async (text: string, file = 'p.yaml') => {
    const plan = await compilePipeline(text, file);
    return (await sinkShapesOf(plan, plan.sinks[0].name))[0];
  };

  it.each([
    [{ n: 'n', done: 'is_final' }, 1, false],
    [{ unfinished: 'NOT is_final' }, 0, true],
    [{ state: "CASE WHEN is_final THEN 'closed' ELSE 'open' END" }, 0, 'open'],
    [{ closed_at: 'CASE WHEN is_final THEN CURRENT_TIMESTAMP END' }, undefined, undefined],
    [{ text: 'CAST(is_final AS STRING)', done: 'is_final' }, 1, false],
    [{ is_final: 'n > 1' }, undefined, undefined],
    [{ sure: 'is_final AND n > 1', always: 'is_final IS NOT NULL' }, undefined, undefined],
  ])('is found in %j by what it holds', async (select, column, running) => {
    const { finality } = await shapeOf(JSON.stringify(pipelineWith(select)));
    expect([finality?.column, finality?.running]).toEqual([column, running]);
  });

  it('is found under the name that a SQL table gives it, as are the bounds', async () => {
    const script = `SET 'table.exec.emit.allow-lateness' = '1h';
      CREATE TABLE sales (ts TIMESTAMP(3), WATERMARK FOR ts AS ts) WITH ('connector' = 'datagen');
      CREATE TABLE report (ended TIMESTAMP(3), n BIGINT, done BOOLEAN) WITH ('connector' = 'blackhole');
      INSERT INTO report SELECT window_end, COUNT(*), is_final
      FROM TABLE(TUMBLE(TABLE sales, DESCRIPTOR(ts), INTERVAL '1' HOUR)) GROUP BY window_start, window_end;`;
    expect(await shapeOf(script, 'p.sql')).toMatchObject({
      finality: { column: 2, running: false },
      bounds: [{ column: 0, isEnd: true, spacing: 3_600_000 }],
    });
  });

  it('is followed through a union', async () => {
    const { queries, ...pipeline } = pipelineWith({ began: 'window_start', done: 'is_final' });
    const hourly = { ...queries.daily, window: { type: 'tumble', size: '1h' } };
    const united = { daily: queries.daily, hourly, shown: { ...queries.shown, from: ['daily', 'hourly'] } };
    expect(await shapeOf(JSON.stringify({ ...pipeline, queries: united }))).toMatchObject({
      finality: { column: 1, running: false },
      bounds: [{ column: 0, isEnd: false, spacing: 3_600_000 }],
    });
  });
});

const daily = {
  columns: { ended: 'TIMESTAMP(3)', shop: 'STRING', done: 'BOOLEAN', total: 'BIGINT' },
  identity: ['ended', 'shop'],
  updates: true,
  roles: { finality: { column: 2, running: false }, bounds: [{ column: 0, isEnd: true, spacing: 86_400_000 }] },
};
const running = (shop: string, total: number, day = 1) => [day * 86_400_000, shop, false, total];
const final = (shop: string, total: number, day = 1) => [day * 86_400_000, shop, true, total];
const own = (done: string, keys = 'PRIMARY KEY (ended, shop)') =>
  `CREATE TABLE totals (ended DATETIME, shop VARBINARY(9), done ${done}, total INT, ${keys})`;

for (const [server, serverUrl] of [
  ['mysql', mysqlUrl],
  ['mariadb', mariadbUrl],
] as const) {
  describeWith([server], `final rows on ${server}`, () => {
    it.each([
      ['that Daymark creates', []],
      ['with BOOLEAN', [own('BOOLEAN')]],
      ['with BIT', [own('BIT(1)')]],
      ['with text', [own('VARCHAR(5)')]],
      ['with ENUM', [own("ENUM('true', 'false')")]],
      ['with two keys', [own('BOOLEAN', 'id SERIAL PRIMARY KEY, UNIQUE (ended, shop)')]],
    ])('give way to final rows only, in a table %s', async (_, statements) => {
      const { url, query } = await newDatabase(serverUrl(), statements);
      const { sink, write, withdraw, warnings } = await openSink(url, daily);
      const heldBack = () => warnings.filter((warning) => warning.includes('held back'));
      write(running('a', 1), final('a', 24), final('b', 24), running('c', 1), running('d', 1), final('e', 24));
      await sink.flush();
      expect(heldBack()).toEqual([]);

      write(running('a', 12), final('b', 20), running('c', 2), running('f', 1), final('f', 2), running('f', 3));
      for (const row of [running('a', 12), final('d', 1), final('e', 1)]) withdraw(row);
      expect(await sink.flush()).toEqual([]);
      write(running('a', 13), running('b', 13));
      await sink.flush();
      const rows = await query('SELECT shop, total FROM totals ORDER BY shop');
      expect(rows.join(' ')).toBe('a,24 b,20 c,2 e,24 f,2');
      expect(heldBack()).toHaveLength(1);
    });

    it('include those that a query with no such column wrote', async () => {
      const { url, query } = await newDatabase(serverUrl(), [
        own('BOOLEAN'),
        "INSERT INTO totals VALUES ('1970-01-02', 'a', NULL, 24)",
      ]);
      const { sink, write } = await openSink(url, daily);
      write(running('a', 12));
      await sink.flush();
      expect(await query('SELECT done, total FROM totals')).toEqual([[null, '24']]);
    });

    it("give way to a later window's running row where the key has no window", async () => {
      const { url, query } = await newDatabase(serverUrl(), [own('BOOLEAN', 'PRIMARY KEY (shop)')]);
      const { sink, write } = await openSink(url, daily);
      write(final('a', 24, 2), running('a', 1, 3), final('b', 24, 2), running('b', 1, 2), running('b', 1, 1));
      await sink.flush();
      const rows = await query('SELECT shop, DAY(ended), done, total FROM totals ORDER BY shop');
      expect(rows.join(' ')).toBe('a,4,0,1 b,3,1,24');
    });

    it('keep and replace a value of every type exactly', async () => {
      const cases = [
        ['BIGINT UNSIGNED', 'DECIMAL(20, 0)', 2n ** 64n - 1n, 2n ** 64n - 2n],
        ['DECIMAL(38, 2)', 'DECIMAL(38, 2)', 10n ** 37n + 1n, 10n ** 37n + 2n],
        ['FLOAT', 'FLOAT', Math.fround(1234567), Math.fround(0.1)],
        ['DOUBLE', 'DOUBLE', 0.1 + 0.2, 1e-300],
        ['BIT(9)', 'INT', 300, 49],
        ['YEAR', 'INT', 2024, 2025],
        ["ENUM('2', '1')", 'STRING', '1', '2'],
        ['TEXT CHARACTER SET latin1', 'STRING', 'é ', 'ü'],
        ['BLOB', 'BYTES', Buffer.from([0xff, 0]), Buffer.from([0, 0xfe])],
        ['JSON', 'ARRAY<STRING>', ['a"b'], ['北']],
        ['TIMESTAMP(3) NULL', 'TIMESTAMP_LTZ(3)', 1001, 2002],
        ['TIME(3)', 'TIME(3)', 1, null],
      ];
      const definitions = cases.map(([definition], index) => `c${index} ${definition}`);
      const { url, query } = await newDatabase(serverUrl(), [
        `CREATE TABLE totals (id INT PRIMARY KEY, done BOOLEAN, ${definitions}, other INT UNIQUE)`,
      ]);
      const { sink, write } = await openSink(url, {
        columns: { id: 'INT', done: 'BOOLEAN', ...Object.fromEntries(cases.map((each, i) => [`c${i}`, each[1]])) },
        updates: true,
        roles: { finality: { column: 1, running: false } },
      });
      const [first, second] = [2, 3].map((index) => cases.map((each) => each[index]));
      write([1, true, ...first], [2, true, ...first], [2, false, ...second], [3, true, ...second], [3, true, ...first]);
      expect(await sink.flush()).toEqual([]);
      const [plain, ...updated] = await query(
        `SELECT ${cases.map((_, i) => `HEX(c${i})`)}, c1, c2 + 0e0, c3 FROM totals`,
      );
      expect(updated).toEqual([plain, plain]);
    });

    it('outlast the running rows of a copy that is stopped, under a renamed column', async () => {
      const { url, query } = await newDatabase(serverUrl());
      const select = { shop: 'shop', n: 'n', state: "CASE WHEN is_final THEN 'closed' ELSE 'open' END" };
      const pipeline = JSON.stringify(pipelineWith(select, { connector: 'mysql', url, table: 'totals' }));
      const sale = (at: string) => `{"shop":"a","at":"2025-03-0${at}:00Z"}\n`;
      await runDaymark(['run', 'p.yaml'], {
        cwd: folderWith({ 'p.yaml': pipeline, 'in.jsonl': sale('1T10:00').repeat(3) }),
      });
      const cwd = folderWith({ 'p.yaml': pipeline });
      // The second day's sale closes the first day, which would be final an hour later.
      openPipeIn(cwd, 'in.jsonl').write(sale('1T10:00') + sale('2T00:10'));
      const copy = startDaymark(['run', 'p.yaml'], { cwd });
      await waitFor(() => copy.stderr.includes('held back'));
      await copy.stop();
      expect(await query('SELECT n, state FROM totals')).toEqual([['3', 'closed']]);
    });

    it('cannot be told without such a column, which is warned of', async () => {
      const { url } = await newDatabase(serverUrl());
      const { warnings } = await openSink(url, { ...daily, roles: {} });
      expect(warnings).toEqual([expect.stringMatching(/no column shows which rows of main are final/)]);
    });
  });
}
