import { expect, it } from 'vitest';
import { describeWith, mariadbUrl, mysqlUrl } from '../support/services.js';
import { newDatabase } from './database.js';
import { openSink } from './sink-fixture.js';

const columns = { id: 'INT', nick: 'STRING', score: 'INT' };

for (const [server, serverUrl] of [
  ['mysql', mysqlUrl],
  ['mariadb', mariadbUrl],
] as const) {
  const tableOf = (definition: string) => newDatabase(serverUrl(), [`CREATE TABLE totals (${definition})`]);

  describeWith([server], `a user's own keys on ${server}`, () => {
    const lowerCase = server === 'mysql' ? 'UNIQUE ((LOWER(nick)))' : 'low VARCHAR(9) AS (LOWER(nick)) VIRTUAL UNIQUE';

    it.each([
      'PRIMARY KEY (id), UNIQUE (nick)',
      'PRIMARY KEY (nick), UNIQUE (id)',
      'PRIMARY KEY (id), UNIQUE (nick(3))',
      'PRIMARY KEY (id), tenant INT DEFAULT 0, UNIQUE (tenant, nick)',
      `PRIMARY KEY (id), ${lowerCase}`,
    ])('refuse a row that would overwrite another, with %s', async (keys) => {
      const { url, query } = await tableOf(`id INT, nick VARCHAR(9), score INT, ${keys}`);
      await query("INSERT INTO totals (id, nick, score) VALUES (1, 'kiwi', 88)");
      const { sink, write } = await openSink(url, { columns, options: { key: ['id'] } });
      write([2, 'kiwi', 1], [3, 'plum', 2], [4, 'plum', 3], [3, 'pear', 4], [3, 'kiwi', 5], [5, 'plum', 6]);
      const refused = await sink.flush();
      expect(refused.map(({ row }) => row[2])).toEqual([1, 3, 5]);
      expect(refused[0].message).toMatch(/^it would overwrite a row that has another key: Duplicate entry '.*kiw/);
      const rows = await query('SELECT id, nick, score FROM totals ORDER BY id');
      expect(rows.join(' ')).toBe('1,kiwi,88 3,pear,4 5,plum,6');
    });

    it('refuse a row that shares only the prefix of its key with another', async () => {
      const { url, query } = await tableOf('id INT, nick BLOB, score INT, PRIMARY KEY (nick(4))');
      const { sink, write, warnings } = await openSink(url, { columns });
      write([1, 'kiwi-a', 1], [2, 'kiwi-b', 2], [3, 'kiwi-a', 3]);
      expect((await sink.flush()).map(({ row }) => row)).toEqual([[2, 'kiwi-b', 2]]);
      expect(await query('SELECT * FROM totals')).toEqual([['3', 'kiwi-a', '3']]);
      expect(warnings).toEqual([expect.stringContaining('only a prefix of "nick"')]);
    });

    it('refuse such a row also where the key is all that is written', async () => {
      const { url, query } = await tableOf('id INT, nick VARCHAR(9) UNIQUE, PRIMARY KEY (id, nick)');
      const { sink, write } = await openSink(url, { columns: { id: 'INT', nick: 'STRING' } });
      write([1, 'kiwi'], [1, 'kiwi'], [2, 'kiwi']);
      expect((await sink.flush()).map(({ row }) => row)).toEqual([[2, 'kiwi']]);
      expect(await query('SELECT * FROM totals')).toEqual([['1', 'kiwi']]);
    });

    const noPad = server === 'mysql' ? 'utf8mb4_0900_bin' : 'utf8mb4_nopad_bin';
    const accentsOnly = server === 'mysql' ? 'utf8mb4_0900_as_cs' : 'utf8mb4_uca1400_nopad_as_cs';

    it.each([
      ['VARCHAR(9) COLLATE utf8mb4_bin', 'STRING', 'a', 'a ', 'trailing spaces'],
      [`CHAR(9) COLLATE ${noPad}`, 'STRING', 'a', 'a ', 'trailing spaces'],
      ['VARCHAR(9) COLLATE utf8mb4_general_ci', 'STRING', 'e', 'é', '"e" and "é"'],
      [`VARCHAR(9) COLLATE ${accentsOnly}`, 'STRING', '\u00e9', 'e\u0301', 'two Unicode spellings'],
      ['BINARY(4)', 'STRING', 'a', 'a\0', 'trailing zero bytes'],
      ['DATETIME', 'TIMESTAMP(3)', 1000, 1001, 'what it cuts off'],
      ['DATE', 'TIMESTAMP(0)', 1000, 2000, 'what it cuts off'],
      ['TIME(3)', 'TIMESTAMP(3)', 0, 86_400_000, 'their date'],
      [`VARCHAR(9) COLLATE ${noPad}`, 'STRING', 'a', 'a ', undefined],
      ['VARBINARY(9)', 'STRING', 'a', 'a ', undefined],
      ['VARCHAR(9) COLLATE utf8mb4_bin', 'INT', 1, 10, undefined],
      ['DATETIME(3)', 'TIMESTAMP(3)', 1000, 1001, undefined],
    ])('get a warning just when a %s makes one row of two %s values', async (definition, type, one, other, warning) => {
      const { url, query } = await tableOf(`k ${definition} PRIMARY KEY`);
      const { sink, write, warnings } = await openSink(url, { columns: { k: type } });
      write([one], [other]);
      await sink.flush();
      expect(await query('SELECT COUNT(*) FROM totals')).toEqual([[warning === undefined ? '2' : '1']]);
      expect(warnings).toEqual(warning === undefined ? [] : [expect.stringContaining(warning)]);
    });

    it.each([
      ['DATE', 86_400_000, []],
      ['DATETIME', 1000, []],
      ['DATE', 3_600_000, [expect.stringContaining('is date and is given bounds that are 1h apart')]],
      ['DATETIME', 500, [expect.stringContaining('500ms apart')]],
    ])('get a warning if a %s is too coarse for windows of %d ms', async (definition, spacing, expected) => {
      const { url } = await tableOf(`began ${definition} PRIMARY KEY`);
      const roles = { bounds: [{ column: 0, isEnd: false, spacing }] };
      expect((await openSink(url, { columns: { began: 'TIMESTAMP(3)' }, roles })).warnings).toEqual(expected);
    });
  });
}
