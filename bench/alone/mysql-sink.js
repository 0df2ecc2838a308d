// The MySQL sink beside a bare batched upsert of the same rows, in the same order, into the same kind of table.
// Daymark's time is that of its whole process, which also reads and totals the events. The bare upsert has its rows ready.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import { scratchFolder } from '../../scripts/services/processes.js';
import { runDaymark } from '../support/daymark.js';
import { cpuSecondsOf, median, printTable, printTargets, withSpread } from '../support/measure.js';

const shops = 10_000;
const batchSize = 2000;

/** Each event is the only one of its shop and minute, so each gives a row. */
function eventAt(index) {
  const time = Date.UTC(2025, 0, 1) + Math.floor(index / shops) * 60_000;
  return `{"shop":"shop-${index % shops}","amount":${index / 100},"time":${time}}\n`;
}

function checkRows(rows, rowCount) {
  if (rows.length !== rowCount) throw new Error(`the sink wrote ${rows.length} rows, not ${rowCount}`);
  const wrong = rows.find(
    (row, index) => row.slice(2, 5).join() !== `shop-${index % shops},1,${(index / 100).toFixed(2)}`,
  );
  if (wrong) throw new Error(`the sink wrote a wrong row: ${wrong}`);
}

const pipelineOf = (path, url) => ({
  name: 'bench',
  sources: {
    events: {
      connector: 'file',
      path,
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
  sinks: { report: { connector: 'mysql', url, table: 'totals', batchSize } },
});

/** The CPU time of the client is that of this process, or of the child that `work` runs. */
async function costOf(mysql, work) {
  const now = () => {
    const { own, children } = cpuSecondsOf('self');
    return { wall: performance.now() / 1000, client: own + children, server: cpuSecondsOf(mysql.pid).own };
  };
  const before = now();
  await work();
  return Object.fromEntries(Object.entries(now()).map(([name, seconds]) => [name, seconds - before[name]]));
}

async function upsertBare(connection, rows) {
  const updates = ['shop', 'orders', 'revenue'].map((name) => `${name} = VALUES(${name})`);
  for (let start = 0; start < rows.length; start += batchSize) {
    const batch = rows.slice(start, start + batchSize);
    await connection.query(`INSERT INTO bare VALUES ? ON DUPLICATE KEY UPDATE ${updates}`, [batch]);
  }
}

export async function run({ mysql, runs, scaled }) {
  const rowCount = scaled(1_000_000);
  const folder = scratchFolder('events');
  const path = join(folder.path, 'events.jsonl');
  writeFileSync(path, Array.from({ length: rowCount }, (_, index) => eventAt(index)).join(''));
  const connection = await createConnection({ uri: mysql.url, rowsAsArray: true, dateStrings: true });
  await connection.query('CREATE DATABASE bench');
  await connection.query('USE bench');

  const results = [];
  for (let round = 0; round < runs; round++) {
    const sink = await costOf(mysql, () => runDaymark(pipelineOf(path, `${mysql.url}/bench`)));
    const [rows] = await connection.query('SELECT * FROM totals ORDER BY revenue');
    checkRows(rows, rowCount);
    await connection.query('CREATE TABLE bare LIKE totals');
    await connection.query('DROP TABLE totals');
    results.push({ sink, bare: await costOf(mysql, () => upsertBare(connection, rows)) });
    await connection.query('DROP TABLE bare');
  }
  await Promise.all([connection.end(), folder.remove()]);

  const column = (pick, digits) => withSpread(results.map(pick), digits);
  printTable(
    [`${rowCount.toLocaleString('en')} rows`, 'rows a second', 'client CPU s', 'server CPU s'],
    ['sink', 'bare'].map((name) => [
      name,
      column((result) => rowCount / result[name].wall, 0),
      column((result) => result[name].client, 1),
      column((result) => result[name].server, 1),
    ]),
  );
  const shares = results.map(({ sink, bare }) => bare.wall / sink.wall);
  printTargets([
    {
      what: 'share of the bare rate',
      figure: withSpread(shares, 2),
      target: 'at least 0.7',
      isMet: median(shares) >= 0.7,
    },
  ]);
}
