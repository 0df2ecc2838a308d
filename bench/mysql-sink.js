// npm run bench:mysql -- [--rows 1000000] [--runs 3]
// The MySQL sink beside a bare batched upsert of the same rows, in the same order, into the same kind of table.
// Daymark's time is that of its whole process, which also reads and totals the events. The bare upsert has its rows ready.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { createConnection } from 'mysql2/promise';
import { startMysql } from '../scripts/services/mysql.js';
import { scratchFolder } from '../scripts/services/processes.js';
import { runDaymark } from './support/daymark.js';
import { cpuSecondsOf, printTable, withSpread } from './support/measure.js';

const { values: flags } = parseArgs({
  options: { rows: { type: 'string', default: '1000000' }, runs: { type: 'string', default: '3' } },
});
const rowCount = Number(flags.rows);
const shops = 10_000;
const batchSize = 2000;

const folder = scratchFolder('bench').path;
const server = await startMysql();
const connection = await createConnection({ uri: server.url, rowsAsArray: true, dateStrings: true });
await connection.query('CREATE DATABASE bench');
await connection.query('USE bench');

// Each event is the only one of its shop and minute, so each gives a row.
const events = Array.from({ length: rowCount }, (_, index) => {
  const time = Date.UTC(2025, 0, 1) + Math.floor(index / shops) * 60_000;
  return `{"shop":"shop-${index % shops}","amount":${index / 100},"time":${time}}\n`;
});
writeFileSync(join(folder, 'events.jsonl'), events.join(''));
const pipeline = {
  name: 'bench',
  sources: {
    events: {
      connector: 'file',
      path: join(folder, 'events.jsonl'),
      columns: { shop: 'STRING', amount: 'DECIMAL(12, 2)', time: 'TIMESTAMP_LTZ(3)' },
      eventTime: { column: 'time', maxDelay: '0s' },
    },
  },
  queries: {
    totals: {
      from: 'events',
      window: { type: 'tumble', size: '1m' },
      groupBy: ['shop'],
      select: { orders: 'COUNT(*)', revenue: 'SUM(amount)' },
      into: 'report',
    },
  },
  sinks: { report: { connector: 'mysql', url: `${server.url}/bench`, table: 'totals', batchSize } },
};

/** The CPU time of the client is that of this process, or of the child that `work` runs. */
async function costOf(work) {
  const now = () => {
    const { own, children } = cpuSecondsOf('self');
    return { wall: performance.now() / 1000, client: own + children, server: cpuSecondsOf(server.pid).own };
  };
  const before = now();
  await work();
  return Object.fromEntries(Object.entries(now()).map(([name, seconds]) => [name, seconds - before[name]]));
}

async function upsertBare(rows) {
  const updates = ['shop', 'orders', 'revenue'].map((name) => `${name} = VALUES(${name})`);
  for (let start = 0; start < rows.length; start += batchSize) {
    const batch = rows.slice(start, start + batchSize);
    await connection.query(`INSERT INTO bare VALUES ? ON DUPLICATE KEY UPDATE ${updates}`, [batch]);
  }
}

const results = [];
for (let round = 0; round < Number(flags.runs); round++) {
  await connection.query('DROP TABLE IF EXISTS totals, bare');
  const sink = await costOf(() => runDaymark(pipeline));
  const [rows] = await connection.query('SELECT * FROM totals ORDER BY revenue');
  if (rows.length !== rowCount) throw new Error(`the sink wrote ${rows.length} rows, not ${rowCount}`);
  await connection.query('CREATE TABLE bare LIKE totals');
  await connection.query('DROP TABLE totals');
  results.push({ sink, bare: await costOf(() => upsertBare(rows)) });
}
await connection.end();
await server.stop();

const column = (pick, digits) => withSpread(results.map(pick), digits);
printTable(
  [`${rowCount} rows`, 'rows a second', 'client CPU, s', 'server CPU, s', 'share of the bare rate'],
  ['sink', 'bare'].map((name) => [
    name,
    column((result) => rowCount / result[name].wall, 0),
    column((result) => result[name].client, 1),
    column((result) => result[name].server, 1),
    column((result) => result.bare.wall / result[name].wall, 2),
  ]),
);
