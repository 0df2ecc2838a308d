import { expect, it } from 'vitest';
import { describeWith, mariadbUrl, mysqlUrl } from '../support/services.js';
import { openSource } from '../support/sources.js';
import { newDatabase } from './database.js';

for (const [server, serverUrl] of [
  ['mysql', mysqlUrl],
  ['mariadb', mariadbUrl],
] as const) {
  const database = (...statements: string[]) => newDatabase(serverUrl(), statements);
  const table = (url: string, columns: object, options = {}) => ({
    connector: 'mysql',
    url,
    table: 'orders',
    columns,
    ...options,
  });

  describeWith([server], `the source on ${server}`, () => {
    it('reads every type exactly, whatever the letter case of a name', async () => {
      const { url } = await database(
        `CREATE TABLE orders (ID BIGINT PRIMARY KEY, padded INT(5) ZEROFILL, money DECIMAL(30, 2), ratio DOUBLE, paid TINYINT(1),
           flag BIT(1), name TEXT, raw BLOB, doc JSON, never DATETIME, unset TIMESTAMP NULL, stamp TIMESTAMP(6) NULL, __proto__ INT)`,
        "SET sql_mode = '', time_zone = '+08:00'",
        `INSERT INTO orders VALUES (9007199254740993, 42, 12345678901234567890.01, 0.1e0 + 0.2e0, 2, 0, '北京 "x"\\n', X'FF00',
           '{"gate": {"number": 7}}', 0, 0, '2024-05-20 18:30:00.123456', NULL)`,
      );
      const columns = {
        id: 'BIGINT',
        padded: 'INT',
        money: 'DECIMAL(30, 2)',
        ratio: 'DOUBLE',
        paid: 'BOOLEAN',
        flag: 'BOOLEAN',
        name: 'STRING',
        raw: 'BYTES',
        gate: { type: 'INT', path: 'doc.gate.number' },
        never: 'TIMESTAMP(3)',
        unset: 'TIMESTAMP_LTZ(3)',
        stamp: 'TIMESTAMP(6)',
        ['__proto__']: 'INT',
      };
      const source = await openSource(table(url, columns, { timeZone: 'Asia/Tokyo' }));
      expect((await source.readAll()).lines).toEqual([
        '{"id":9007199254740993,"padded":42,"money":12345678901234567890.01,"ratio":0.30000000000000004,"paid":true,' +
          '"flag":false,"name":"北京 \\"x\\"\\n","raw":"/wA=","gate":7,"never":null,"unset":null,' +
          '"stamp":"2024-05-20T19:30:00.123456","__proto__":null}',
      ]);
    });

    it('reads all the digits that a FLOAT holds, and adds none', async () => {
      const { url } = await database(
        'CREATE TABLE orders (id INT PRIMARY KEY, a FLOAT, b FLOAT ZEROFILL, c FLOAT, d FLOAT(10, 2))',
        'INSERT INTO orders VALUES (1, 1234567, 0.1, 16777216, 1234567.88), (2, -12345.67, 1.0000001, 1e30, NULL)',
      );
      const source = await openSource(table(url, { a: 'DECIMAL(12, 2)', b: 'DOUBLE', c: 'STRING', d: 'DOUBLE' }));
      expect((await source.readAll()).rows).toEqual([
        { a: 1234567, b: 0.1, c: '16777216', d: 1234567.88 },
        { a: -12345.67, b: 1.0000001, c: '1e30', d: null },
      ]);
    });

    it.each([
      ['BIGINT UNSIGNED', ['18446744073709551613', '18446744073709551614', '18446744073709551615']],
      ['VARCHAR(9)', ["'a'", "'B\\\\'", "'c'''"]],
      ['VARBINARY(2)', ["X'00'", "X'FE'", "X'FF00'"]],
      ["ENUM('z', 'm', 'a')", ["'z'", "'m'", "'a'"]],
      ['FLOAT', ['0.1', '0.2', '1e30']],
      ['BIT(9)', ['1', '2', '300']],
      ['TIMESTAMP(6)', ["'2024-01-01 00:00:00.000001'", "'2024-01-01 00:00:00.000002'", "'2024-01-01 03:00:00'"]],
    ])('pages through a composite key that starts with a %s, and resumes after any page', async (type, values) => {
      const rows = values.flatMap((value, index) =>
        [0, 1, 2].map((part) => `(${value}, ${part}, ${index * 3 + part})`),
      );
      const { url } = await database(
        `CREATE TABLE orders (c1 ${type} NOT NULL, c0 INT, place INT, PRIMARY KEY (c1, c0))`,
        `INSERT INTO orders VALUES ${rows.reverse()}`,
      );
      const source = await openSource(table(url, { place: 'INT' }, { pageSize: 2 }));
      const whole = await source.readAll();
      const places = [0, 1, 2, 3, 4, 5, 6, 7, 8];
      expect(whole.rows.map(({ place }) => place)).toEqual(places);
      for (const [page, { position }] of whole.polls.entries()) {
        const rest = await source.readAll(position);
        expect(rest.rows.map(({ place }) => place)).toEqual(places.slice(page * 2 + 2));
        expect(rest.offsets).toEqual(places.slice(page * 2 + 2));
      }
    });

    it('polls once an interval, and loses no row that shares its time with the end of a page', async () => {
      const { url, query } = await database(
        'CREATE TABLE orders (id INT PRIMARY KEY, added DATETIME NOT NULL)',
        "INSERT INTO orders VALUES (9, '2024-01-01'), (1, '2024-01-02'), (2, '2024-01-02')",
      );
      let clock = 0;
      const source = await openSource(
        table(url, { id: 'INT' }, { pageSize: 2, incrementingColumn: 'added' }),
        () => clock,
      );
      const poll = await source.read();
      expect(source.bounded).toBe(false);
      expect(await poll()).toMatchObject({ rows: [{ id: 9 }, { id: 1 }], caughtUp: false });
      expect(await poll()).toMatchObject({ rows: [{ id: 2 }], caughtUp: true, ended: false });
      await query("INSERT INTO orders VALUES (3, '2024-01-02'), (0, '2024-01-03')");
      expect(await poll()).toMatchObject({ rows: [], caughtUp: true });
      clock += 1000;
      const { rows, position } = await poll();
      expect(rows).toEqual([{ id: 3 }, { id: 0 }]);
      const byKey = await openSource(table(url, { id: 'INT' }));
      await expect(byKey.read(position)).rejects.toThrow(/order of \(added, id\).*daymark reset/);
    });

    it('gives a bad row its values as JSON', async () => {
      const { url } = await database(
        'CREATE TABLE orders (id INT PRIMARY KEY, took TIME)',
        "INSERT INTO orders VALUES (1, '30:00:00')",
      );
      const { bad } = await (await openSource(table(url, { id: 'INT', took: 'TIME' }))).readAll();
      expect(bad.map(({ value }) => String(value))).toEqual(['{"id":1,"took":"30:00:00"}']);
    });

    it('names a missing table, column or key', async () => {
      const { url } = await database('CREATE TABLE orders (amount INT)');
      await expect(openSource(table(url, { amount: 'INT' }, { table: 'order' }))).rejects.toThrow(
        'did you mean "orders"',
      );
      await expect(openSource(table(url, { amont: 'INT' }))).rejects.toThrow(
        'no column "amont"; did you mean "amount"',
      );
      await expect(openSource(table(url, { amount: 'INT' }))).rejects.toThrow('needs a primary key');
    });
  });
}
