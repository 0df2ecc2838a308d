import { expect, it, onTestFinished } from 'vitest';
import { FencedError } from '../../src/kafka/client.js';
import { mysqlSink } from '../../src/sinks/mysql.js';
import { FatalError, TransientError } from '../../src/support/errors.js';
import { describeWith, mariadbUrl, mysqlUrl, uniqueName, waitFor } from '../support/services.js';
import { newDatabase } from './database.js';
import { openSink, sinkArguments } from './sink-fixture.js';

const at = Date.parse;
const windowed = {
  columns: { window_start: 'TIMESTAMP(3)', window_end: 'TIMESTAMP(3)', shop: 'STRING', total: 'BIGINT' },
  identity: ['window_start', 'window_end', 'shop'],
};
const result = (shop, total) => [0, 60_000, shop, total];
const fence = (generation, tasks = ['merger 0'], incarnation = 'first') => ({ incarnation, generation, tasks });

for (const [server, serverUrl] of [
  ['mysql', mysqlUrl],
  ['mariadb', mariadbUrl],
] as const) {
  const database = (...statements: string[]) => newDatabase(serverUrl(), statements);

  describeWith([server], `the sink on ${server}`, () => {
    it('creates a table that holds every type exactly', async () => {
      const { url, query } = await database();
      const cases = {
        flag: ['BOOLEAN', true, '1'],
        big: ['BIGINT', 9007199254740993n, '9007199254740993'],
        money: ['DECIMAL(38, 2)', -(10n ** 37n) - 1n, `-1${'0'.repeat(35)}.01`],
        ratio: ['DOUBLE', 0.1 + 0.2, '0.30000000000000004'],
        tiny: ['DOUBLE', 1e-300, '1e-300'],
        single: ['FLOAT', Math.fround(0.1), '0.1'],
        name: ['STRING', '北京 😀', '北京 😀'],
        raw: ['BYTES', Buffer.from("\\'\0"), "\\'\0"],
        day: ['DATE', -1, '1969-12-31'],
        clock: ['TIME(3)', 86_399_999, '23:59:59.999'],
        wall: ['TIMESTAMP(9)', 1716201000_123456789n, '2024-05-20 10:30:00.123456'],
        tags: ['ARRAY<STRING>', ['a"b'], '["a\\"b"]'],
        nothing: ['INT', null, null],
      };
      const columns = Object.fromEntries(Object.entries(cases).map(([name, [type]]) => [name, type]));
      const { sink, write, warnings } = await openSink(url, { columns });
      write(Object.values(cases).map(([, value]) => value));
      expect(await sink.flush()).toEqual([]);
      expect(await query(`SELECT ${Object.keys(cases)} FROM totals`)).toEqual([Object.values(cases).map((c) => c[2])]);
      expect(warnings).toEqual([]);
    });

    it('keeps NULL, empty text, a, A and "a " apart in a table that it creates, also through a replay', async () => {
      const { url, query } = await database();
      const shops = [null, '', 'a', 'A', 'a ', 'null'];
      for (const total of [1, 2]) {
        const { sink, write } = await openSink(url, windowed);
        write(...shops.map((shop, index) => result(shop, index * 10 + total)));
        await sink.flush();
      }
      const rows = await query('SELECT shop, total FROM totals ORDER BY total');
      expect(rows).toEqual(shops.map((shop, index) => [shop, String(index * 10 + 2)]));
    });

    it('makes keys as it always has, so that a new version finds the old rows', async () => {
      const { url, query } = await database();
      const { sink, write } = await openSink(url, windowed);
      write(result('a', 1));
      await sink.flush();
      const expected = await query("SELECT UPPER(LEFT(SHA2('0:#0;#60000;1:a', 256), 40))");
      expect(await query('SELECT HEX(daymark_key) FROM totals')).toEqual(expected);
    });

    it('upserts other rows by their source position, or by the columns of key', async () => {
      const { url, query } = await database();
      const columns = { id: 'INT', note: 'STRING' };
      for (const options of [{}, {}, { table: 'latest', key: ['id'] }]) {
        const { sink, write } = await openSink(url, { columns, options });
        write([1, 'old'], [1, 'new'], [1, 'new']);
        await sink.flush();
      }
      expect((await query('SELECT note FROM totals ORDER BY daymark_key')).flat()).toEqual(['old', 'new', 'new']);
      expect(await query('SELECT id, note FROM latest')).toEqual([['1', 'new']]);
    });

    it("stores an instant in TIMESTAMP, and the sink's wall clock in DATETIME, DATE and TIME", async () => {
      const { url, query } = await database(
        'CREATE TABLE totals (a TIMESTAMP NULL, b DATETIME, c DATE, d TIME, e VARCHAR(30), f DATETIME, g TIMESTAMP NULL)',
      );
      const [ltz, ntz] = ['TIMESTAMP_LTZ(3)', 'TIMESTAMP(3)'];
      const columns = { a: ltz, b: ltz, c: ltz, d: ltz, e: ltz, f: ntz, g: ntz };
      const { sink, write } = await openSink(url, { columns, timeZone: 'America/New_York' });
      const instant = at('2024-05-20T10:30:00Z');
      write([instant, instant, at('2024-05-20T03:00:00Z'), instant, instant, instant, at('2024-05-20T06:30:00Z')]);
      await sink.flush();
      expect(await query('SELECT UNIX_TIMESTAMP(a), b, c, d, e, f, UNIX_TIMESTAMP(g) FROM totals')).toEqual([
        [
          '1716201000',
          '2024-05-20 06:30:00',
          '2024-05-19',
          '06:30:00',
          '2024-05-20T06:30:00-04:00',
          '2024-05-20 10:30:00',
          '1716201000',
        ],
      ]);
    });

    it('cuts 23:59:59.999 and does not round it into the next day', async () => {
      const { url, query } = await database('CREATE TABLE totals (a DATETIME(0), b TIME(0), c DATETIME(2))');
      const { sink, write } = await openSink(url, { columns: { a: 'TIMESTAMP(3)', b: 'TIME(3)', c: 'TIMESTAMP(3)' } });
      write([at('2024-12-31T23:59:59.999Z'), 86_399_999, at('2024-12-31T23:59:59.999Z')]);
      await sink.flush();
      expect(await query('SELECT * FROM totals')).toEqual([
        ['2024-12-31 23:59:59', '23:59:59', '2024-12-31 23:59:59.99'],
      ]);
    });

    it.each([
      ['TIMESTAMP_LTZ(3)', 'TIMESTAMP NULL', 0, 1000, /1970-01-01 00:00:01/],
      ['TIMESTAMP_LTZ(3)', 'TIMESTAMP NULL', at('2040-01-01T00:00:00Z'), at('2038-01-19T03:14:07.999Z'), /2038/],
      ['TIMESTAMP_LTZ(3)', 'TIMESTAMP NOT NULL', null, 1000, /NULL/],
      ['DECIMAL(10, 3)', 'DECIMAL(10, 2)', 19_995, 19_990, /19\.995: it would be rounded/],
      ['DECIMAL(10, 2)', 'INT', 150, 100, /1\.50: it would be rounded/],
      ['DOUBLE', 'DECIMAL(10, 2)', 0.1 + 0.2, 0.3, /rounded/],
      ['DOUBLE', 'BIGINT', 2.5, 2, /rounded/],
      ['DOUBLE', 'DOUBLE', NaN, 1, /NaN/],
      ['STRING', 'VARCHAR(3)', 'abc ', 'é😀 ', /too long/],
      ['STRING', "ENUM('a', '7')", '1', '7', /"1"/],
    ])('refuses a %s that %s would quietly change (%s)', async (type, definition, bad, good, message) => {
      const { url, query } = await database(`CREATE TABLE totals (amount ${definition})`);
      const { sink, write } = await openSink(url, { columns: { amount: type } });
      write([bad], [good]);
      const refused = await sink.flush();
      expect(refused).toEqual([{ query: 'main', row: [bad], message: expect.stringMatching(message) }]);
      expect(refused[0].message).toContain('column "amount"');
      expect(await query('SELECT COUNT(*) FROM totals')).toEqual([['1']]);
    });

    it('finds the rows that the server refuses, and stores the rest', async () => {
      const { url, query } = await database(
        `CREATE TABLE totals (id INT PRIMARY KEY, small TINYINT, name VARCHAR(3) CHARACTER SET latin1,
           CONSTRAINT not_thirteen CHECK (small <> 13))`,
      );
      const columns = { id: 'INT', small: 'INT', name: 'STRING' };
      const { sink, write } = await openSink(url, { columns, options: { batchSize: 64 } });
      const bad = new Map([
        [0, [0, 300, 'a']],
        [63, [63, 1, 'long']],
        [64, [64, 1, '北']],
        [199, [199, 13, 'a']],
      ]);
      write(...Array.from({ length: 200 }, (_, id) => bad.get(id) ?? [id, 1, 'a']));
      const refused = await sink.flush();
      expect(refused.map(({ row }) => row)).toEqual([...bad.values()]);
      expect(refused.map(({ message }) => /small|name|not_thirteen/.exec(message)?.[0])).toEqual([
        'small',
        'name',
        'name',
        'not_thirteen',
      ]);
      expect(await query('SELECT COUNT(*) FROM totals')).toEqual([['196']]);
      expect(await sink.flush()).toEqual([]);
    });

    it('applies writes and withdrawals in their order', async () => {
      const { url, query } = await database(
        'CREATE TABLE own (window_start DATETIME, window_end DATETIME, shop VARCHAR(9), total INT, PRIMARY KEY (window_start, shop))',
      );
      for (const table of ['totals', 'own']) {
        const { sink, write, withdraw } = await openSink(url, { ...windowed, updates: true, options: { table } });
        write(result('gone', 1), result('back', 1), result('kept', 1), result('a\\', 1));
        for (const shop of ['gone', 'back', 'never', null, 'a\\']) withdraw(result(shop, 1));
        write(result('back', 2));
        await sink.flush();
        expect(await query(`SELECT shop, total FROM ${table} ORDER BY shop`)).toEqual([
          ['back', '2'],
          ['kept', '1'],
        ]);
      }
    });

    it('keeps quotes, backticks, line breaks, code and formulas as text, in names and in values', async () => {
      const { url, query } = await database();
      const values = ["'); DROP TABLE totals; --", '\\', "\\'", '`"', 'a\r\nb\0', '=1+1', '?', ':name', '${x}', '/*'];
      const setup = { columns: { 'a`b? \'c\'\n"d"': 'STRING', ['__proto__']: 'INT' }, options: { table: "t`; --'\\" } };
      const { sink, write } = await openSink(url, setup);
      write(...values.map((value, index) => [value, index]));
      await sink.flush();
      const rows = await query("SELECT `a``b? 'c'\n\"d\"` FROM `t``; --'\\` ORDER BY __proto__");
      expect(rows.map(([value]) => value)).toEqual(values);
    });

    it('stores a record that was set aside once, with its bytes', async () => {
      const { url, query } = await database();
      const { sink } = await openSink(url, { columns: { id: 'INT' }, takesSetAside: true });
      const partition = { source: 'events', kind: 'topic', name: 'orders', partition: 2 };
      const record = { reason: 'undecodable', message: 'why', source: 'events', key: null, headers: [] };
      for (const [offset, value] of [
        [7, '{"cut'],
        [7, '{"cut'],
        [8, [0xff, 0]],
      ]) {
        sink.setAside({ ...record, position: { partition, offset }, value: Buffer.from(value) });
      }
      await sink.flush();
      expect(
        await query('SELECT reason, topic, `partition`, `offset`, value, value_base64 FROM totals ORDER BY 4'),
      ).toEqual([
        ['undecodable', 'orders', '2', '7', '{"cut', null],
        ['undecodable', 'orders', '2', '8', null, '/wA='],
      ]);
    });

    it("warns of the ways in which a user's table can lose rows", async () => {
      const { url } = await database(
        'CREATE TABLE totals (window_start DATETIME, window_end DATETIME, shop VARCHAR(9), total FLOAT, PRIMARY KEY (shop))',
        'CREATE TABLE keyless (window_start DATETIME, window_end DATETIME, shop TEXT, total BIGINT) ENGINE = MyISAM',
      );
      expect((await openSink(url, windowed)).warnings).toEqual([
        expect.stringMatching(/"shop" has the collation utf8mb4_general_ci.*NULL is refused/),
        expect.stringMatching(/leaves out "window_start", "window_end"/),
        expect.stringMatching(/"total" is float and is given BIGINT/),
      ]);
      expect((await openSink(url, { ...windowed, options: { table: 'keyless' } })).warnings).toEqual([
        expect.stringMatching(/a replay after a crash repeats them/),
        expect.stringMatching(/MyISAM/),
      ]);
    });

    it("warns when the sink's zone affects no column, or makes two instants one key", async () => {
      const { url } = await database('CREATE TABLE walls (at DATETIME PRIMARY KEY)');
      const setup = { columns: { at: 'TIMESTAMP_LTZ(0)' }, timeZone: 'Europe/Berlin' };
      expect((await openSink(url, setup)).warnings).toEqual([expect.stringMatching(/affects no column/)]);
      const { warnings } = await openSink(url, { ...setup, options: { table: 'walls' } });
      expect(warnings).toEqual([expect.stringMatching(/the hour that Europe\/Berlin repeats/)]);
    });

    it('names all that is wrong with a table at start', async () => {
      const { url } = await database(
        'CREATE TABLE totals (window_start INT, window_end DATETIME, shop TEXT, totl BIGINT, owner INT NOT NULL)',
      );
      const error = await openSink(url, windowed).catch((error) => error);
      expect(error).toBeInstanceOf(FatalError);
      expect(error.message.split('\n')).toEqual([
        expect.stringMatching(/"window_start" is int.*cannot take TIMESTAMP\(3\)/),
        expect.stringMatching(/no column "total"; did you mean "totl"/),
        expect.stringMatching(/"owner" is NOT NULL with no default/),
        expect.stringMatching(/run: ALTER TABLE `totals` ADD COLUMN `total` BIGINT NULL$/),
      ]);
    });

    it('inspects without creating or writing anything', async () => {
      const { url, query } = await database();
      const { plan, context } = sinkArguments(url, windowed);
      expect(await mysqlSink.inspect(plan, context)).toBe('table totals will be created');
      expect(await query('SHOW TABLES')).toEqual([]);
      await openSink(url, windowed);
      expect(await mysqlSink.inspect(plan, context)).toBe('table totals exists and can be written');
      expect(await query('SELECT * FROM totals')).toEqual([]);
    });

    it('turns away an owner whose task has moved, and no other', async () => {
      const { url, query } = await database();
      const [old, next] = [await openSink(url, windowed), await openSink(url, windowed)];
      await old.sink.claim(fence(1, ['merger 0', 'merger 1']));
      await next.sink.claim(fence(2));
      next.write(result('a', 2));
      await next.sink.flush(fence(2));
      old.write(result('a', 1));
      await expect(old.sink.flush(fence(1, ['merger 0', 'merger 1']))).rejects.toThrow(FencedError);
      await expect(old.sink.claim(fence(1))).rejects.toThrow(FencedError);
      old.sink.discard();
      old.write(result('b', 1));
      await old.sink.flush(fence(1, ['merger 1']));
      expect(await query('SELECT shop, total FROM totals ORDER BY shop')).toEqual([
        ['a', '2'],
        ['b', '1'],
      ]);
    });

    it('lets generations start again after a reset, and then turns away the run before it', async () => {
      const { url } = await database();
      const { sink, write } = await openSink(url, windowed);
      await sink.claim(fence(9));
      await sink.claim(fence(0, ['merger 0'], 'second'));
      write(result('a', 1));
      await expect(sink.flush(fence(9))).rejects.toThrow(FencedError);
      expect(await sink.flush(fence(0, ['merger 0'], 'second'))).toEqual([]);
    });

    it('gives up waiting for a lock, keeps its rows, and writes them later', async () => {
      const { url, query } = await database(
        'CREATE TABLE totals (id INT PRIMARY KEY, total INT)',
        'INSERT INTO totals VALUES (2, 0)',
      );
      const { sink, write } = await openSink(url, {
        columns: { id: 'INT', total: 'INT' },
        options: { timeout: 2000, batchSize: 1 },
      });
      await query('START TRANSACTION');
      await query('UPDATE totals SET total = 1 WHERE id = 2');
      write([1, 5], [2, 5]);
      await expect(sink.flush()).rejects.toThrow(TransientError);
      await query('COMMIT');
      expect(await query('SELECT * FROM totals')).toEqual([['2', '1']]);
      await waitFor(() => sink.flush());
      expect(await query('SELECT * FROM totals')).toEqual([
        ['1', '5'],
        ['2', '5'],
      ]);
    });

    it('stops for a wrong password, a missing right or a dropped table, naming the cure and no secret', async () => {
      const { name, url, query } = await database();
      const owner = await openSink(url, windowed);
      const user = uniqueName('writer');
      await query(`CREATE USER ${user} IDENTIFIED BY 'p@ss/0123'`);
      onTestFinished(async () => void (await query(`DROP USER ${user}`)));
      await query(`GRANT SELECT ON ${name}.* TO ${user}`);
      const as = (password: string) =>
        Object.assign(new URL(url), { username: user, password: encodeURIComponent(password) }).href;
      const failures = [
        await openSink(as('wrong-secret'), windowed).catch((error) => error),
        await openSink(as('p@ss/0123'), windowed).catch((error) => error),
        await openSink(as('wrong-secret').replace(':wrong', '%3Awrong'), windowed).catch((error) => error),
      ];
      await query('DROP TABLE totals');
      owner.write(result('a', 1));
      failures.push(await owner.sink.flush().catch((error) => error));
      expect(failures.map((error) => (error instanceof FatalError ? error.message : error))).toEqual([
        expect.stringMatching(/^sink report, MySQL at .*Access denied.*check the user and the password/),
        expect.stringMatching(/INSERT.*denied.*grant the user that right/),
        // For a user that it does not know, MySQL picks a login method at random.
        expect.stringMatching(/Access denied|is not loaded/),
        expect.stringMatching(/totals.*restore the table/),
      ]);
      expect(failures.join()).not.toMatch(/wrong-secret|0123/);
    });
  });
}
