// npm run bench:alone -- [name...|all] [--runs 3] [--scale 1]
// The benchmarks of Daymark alone. Each checks its results, and then prints its figures beside their targets.
// With no name it runs all but `outage`, which takes six minutes. A scale below 1 shrinks sizes and times, for a trial.
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { startKafka } from '../scripts/services/kafka.js';
import { startMysql } from '../scripts/services/mysql.js';
import { Topics } from './support/topics.js';

const serversOf = {
  windows: ['kafka'],
  backfill: ['kafka'],
  fetch: ['kafka'],
  memory: ['kafka'],
  'large-window': ['kafka', 'mysql'],
  partitions: ['kafka'],
  latency: ['kafka'],
  idle: ['kafka'],
  recovery: ['kafka'],
  'mysql-sink': ['mysql'],
  outage: ['kafka', 'mysql'],
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { runs: { type: 'string', default: '3' }, scale: { type: 'string', default: '1' } },
});
const [runs, scale] = [Number(values.runs), Number(values.scale)];
if (!(runs >= 1 && scale > 0)) throw new Error('--runs must be 1 or more, and --scale above 0');
const names = Object.keys(serversOf);
const usual = names.filter((name) => name !== 'outage');
const chosen = positionals.includes('all') ? names : positionals.length > 0 ? positionals : usual;
const unknown = chosen.find((name) => !names.includes(name));
if (unknown) throw new Error(`there is no benchmark ${unknown}; choose from all, ${names.join(', ')}`);

const isNeeded = (server) => chosen.some((name) => serversOf[name].includes(server));
const [kafka, mysql] = await Promise.all([
  isNeeded('kafka') ? startKafka({ properties: { 'log.segment.delete.delay.ms': 1000 } }) : undefined,
  isNeeded('mysql') ? startMysql() : undefined,
]);
const topics = kafka && new Topics(kafka.brokers);
const env = { DAYMARK_KAFKA_BROKERS: kafka?.brokers.join(',') };
const scaled = (size) => Math.ceil(size * scale);

console.log(`${cpus().length} cores of ${cpus()[0].model}, Node ${process.versions.node}, scale ${scale}\n`);
try {
  for (const name of chosen) {
    console.log(`## ${name}\n`);
    const { run } = await import(`./alone/${name}.js`);
    await run({ name, topics, mysql, env, runs, scaled });
    await topics?.deleteStartingWith(name);
  }
} finally {
  await Promise.all([kafka?.stop(), mysql?.stop()]);
}
