// MySQL is killed under load and stays down for five minutes. The backlog must wait in Kafka, and not in memory.
import { setTimeout as sleep } from 'node:timers/promises';
import { createConnection } from 'mysql2/promise';
import { memoryOf, printTargets } from '../support/measure.js';
import { Replica } from '../support/replica.js';
import { closeWindows, Totals, totalsPipeline, totalsQuery } from '../support/totals.js';
import { startTraffic } from '../support/traffic.js';

const perSecond = 10_000;

async function query(mysql, statement) {
  const connection = await createConnection({ uri: mysql.url, timezone: 'Z' });
  const [rows] = await connection.query(statement).finally(() => connection.end());
  return rows;
}

/** The most resident memory that a process has while `work` goes on. */
async function peakDuring(pid, work) {
  let peak = memoryOf(pid).now;
  const sampler = setInterval(() => (peak = Math.max(peak, memoryOf(pid)?.now ?? 0)), 50);
  await work.finally(() => clearInterval(sampler));
  return peak;
}

export async function run({ name, topics, mysql, env, scaled }) {
  const minuteMs = scaled(60_000);
  await query(mysql, `CREATE DATABASE ${name}`);
  await topics.create(`${name}-orders`);
  const queries = { seconds: totalsQuery('shop', { type: 'tumble', size: '1s' }) };
  const sinks = { results: { connector: 'mysql', url: `${mysql.url}/${name}`, table: 'totals' } };
  const replica = await Replica.start({ ...totalsPipeline(name, { shop: 'STRING' }, queries), sinks }, env);
  const rowCount = async () => (await query(mysql, `SELECT COUNT(*) AS n FROM ${name}.totals`))[0].n;
  const totals = new Totals('shop', 1000);
  const onOrder = (order) => totals.count(`shop-${order.shop}`, order);
  const traffic = await startTraffic(topics, `${name}-orders`, perSecond, onOrder);
  await replica.until('the first rows are written', rowCount);
  await sleep(minuteMs / 4);

  await mysql.kill();
  await sleep(minuteMs);
  const level = memoryOf(replica.pid).now;
  const peakWhileDown = await peakDuring(replica.pid, sleep(4 * minuteMs));

  let catchUpSeconds;
  async function catchUp() {
    await mysql.start();
    const backAt = performance.now();
    await traffic.stop();
    await closeWindows(topics, name);
    // Counting rows is costly enough to slow the sink if it is done more often.
    await replica.until('every row is written', async () => (await sleep(400), (await rowCount()) >= totals.size));
    catchUpSeconds = (performance.now() - backAt) / 1000;
  }
  const peakAfter = await peakDuring(replica.pid, catchUp());
  await replica.stop();
  totals.check(await query(mysql, `SELECT * FROM ${name}.totals`));

  const beside = (peak) => `${peak.toFixed(0)} MB, ${(peak / level).toFixed(2)}×`;
  console.log(`${perSecond.toLocaleString('en')} events a second; MySQL is down for ${(5 * minuteMs) / 1000} s.\n`);
  printTargets([
    { what: 'memory a fifth of the way into the outage', figure: `${level.toFixed(0)} MB` },
    {
      what: 'peak in the rest of the outage',
      figure: beside(peakWhileDown),
      target: 'at most 1.2×',
      isMet: peakWhileDown <= 1.2 * level,
    },
    { what: 'peak while it catches up', figure: beside(peakAfter) },
    { what: 'time to catch up', figure: `${catchUpSeconds.toFixed(1)} s` },
    { what: 'rows, each equal to a plain count', figure: totals.size.toLocaleString('en') },
  ]);
}
