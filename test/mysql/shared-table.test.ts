import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { chooseScopes } from '../../src/sinks/mysql/key-scopes.js';
import { runDaymark } from '../support/cli.js';
import { folderWith } from '../support/files.js';
import { describeWith, mysqlUrl, uniqueName } from '../support/services.js';
import { newDatabase } from './database.js';

const events = [1, 20].map((amount) => `${JSON.stringify({ amount, ts: '2024-05-20T10:00:00Z' })}\n`).join('');
const total = (where: string) => ({
  from: 'orders',
  where,
  window: { type: 'tumble', size: '1d' },
  select: { revenue: 'SUM(amount)' },
  into: 'report',
});
const [small, large] = [total('amount < 10'), total('amount > 10')];

async function run(url: string, queries: object) {
  const folder = folderWith({ 'orders.jsonl': events });
  const orders = {
    connector: 'file',
    path: join(folder, 'orders.jsonl'),
    columns: { amount: 'INT', ts: 'TIMESTAMP_LTZ(3)' },
    eventTime: { column: 'ts', maxDelay: '0s' },
  };
  const text = JSON.stringify({
    sources: { orders },
    queries,
    sinks: { report: { connector: 'mysql', url, table: 'totals' } },
  });
  const { code, stderr } = await runDaymark(['run', join(folderWith({ 'sales.yaml': text }), 'sales.yaml')]);
  expect(code, stderr).toBe(0);
  return stderr;
}

describe('the scope in a key', () => {
  const writer = (query: string, rowsDigest: string, columnsDigest = 'sum') => ({ query, rowsDigest, columnsDigest });
  const scopesOf = (...args: Parameters<typeof chooseScopes>) => Object.fromEntries(chooseScopes(...args));
  const alone = [{ ...writer('t', 'daily'), pipeline: 'sales', scope: '' }];

  it('stays with the rows when a new INSERT from the same view takes their name', () => {
    expect(scopesOf('sales', [writer('t', 'daily', 'max'), writer('t_2', 'daily')], alone)).toEqual({
      t: 't',
      t_2: '',
    });
  });

  it("is not taken from another pipeline's query of the same name, unless this is a corrected copy of it", () => {
    expect(scopesOf('other', [writer('t', 'hourly'), writer('u', 'weekly')], alone)).toEqual({ t: 't', u: 'u' });
    const both = [...alone, { ...writer('u', 'weekly'), pipeline: 'sales', scope: 'u' }];
    expect(scopesOf('other', [writer('t', 'hourly')], both.with(0, { ...alone[0], scope: 't' }))).toEqual({ t: '' });
    expect(scopesOf('copy', [writer('t', 'corrected'), writer('u', 'weekly')], both)).toEqual({ t: '', u: 'u' });
  });
});

describeWith(['mysql'], 'queries that share a table', () => {
  const rowsOf = (query) => query('SELECT revenue, HEX(daymark_key) AS hash FROM totals ORDER BY revenue');

  it('keep their keys as they come, go, and are renamed or edited', async () => {
    const { url, query } = await newDatabase(mysqlUrl(), []);
    expect(await run(url, { small })).not.toContain('already holds results');
    const [first] = await rowsOf(query);
    expect(await run(url, { large, small })).toContain('table totals already holds results');
    const both = await rowsOf(query);
    expect(both).toEqual([first, ['20', expect.any(String)]]);
    for (const queries of [
      { large },
      { small: large, large: small },
      { big: total('amount > 10'), small: total('amount < 5') },
    ]) {
      await run(url, queries);
      expect(await rowsOf(query)).toEqual(both);
    }
  });

  it('are written without the right to record their keys, with a warning', async () => {
    const { url, query } = await newDatabase(mysqlUrl(), []);
    await run(url, { small, large });
    const rows = await rowsOf(query);
    const limited = Object.assign(new URL(url), { username: uniqueName('writer'), password: '' });
    await query(`CREATE USER ${limited.username}`);
    await query(`GRANT SELECT, INSERT, UPDATE ON totals TO ${limited.username}`);
    expect(await run(limited.href, { small, large })).toContain('without daymark_scopes');
    expect(await rowsOf(query)).toEqual(rows);
  });
});
