// npm run bench -- [job...|all] [--runs 3] [--events 10000000] [--without-flink | --against PATH/dist/daymark.js]
// Runs each job on Daymark and on Flink SQL or another build, checks all against a plain count, and prints the costs.
import { realpathSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { startKafka } from '../scripts/services/kafka.js';
import { scratchFolder } from '../scripts/services/processes.js';
import { startRegistry } from '../scripts/services/registry.js';
import { flinkClassPath, flinkVersion, runFlink } from './flink/flink.js';
import { jobs as windowJobs, pipelineOf, shopsOf, sqlOf } from './jobs.js';
import { plainCountOf } from './plain-count.js';
import { runDaymark } from './support/daymark.js';
import { median, printTable, withSpread } from './support/measure.js';
import { avroSchema, orderAt, orderOrCopyAt } from './support/orders.js';
import { Topics } from './support/topics.js';
import { miniBatchSettings, updatingCountOf, updatingJobs, updatingSqlOf } from './updating-jobs.js';

const jobs = { ...windowJobs, ...updatingJobs };
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    runs: { type: 'string', default: '3' },
    events: { type: 'string', default: '10000000' },
    'without-flink': { type: 'boolean', default: false },
    against: { type: 'string' },
  },
});
const [events, runs] = [Number(values.events), Number(values.runs)];
if (![events, runs].every((count) => Number.isInteger(count) && count > 0))
  throw new Error('--events and --runs must be whole numbers above 0');
// npm runs scripts in the project's folder, and keeps the caller's in INIT_CWD.
const otherBuild = values.against && realpathSync(resolve(process.env.INIT_CWD ?? '', values.against));
const withFlink = !values['without-flink'] && !otherBuild;
const chosen = positionals.includes('all') ? Object.keys(jobs) : positionals.length > 0 ? positionals : ['base'];
const unknown = chosen.find((name) => !Object.hasOwn(jobs, name));
if (unknown) throw new Error(`there is no job ${unknown}; choose from all, ${Object.keys(jobs).join(', ')}`);

/** Registers the orders' schema, and gives the five bytes that name it. */
async function wireHeaderOf(registry) {
  const response = await fetch(`${registry.url}/subjects/orders-value/versions`, {
    method: 'POST',
    headers: { 'content-type': 'application/vnd.schemaregistry.v1+json' },
    body: JSON.stringify({ schema: JSON.stringify(avroSchema) }),
  });
  const header = Buffer.alloc(5);
  header.writeInt32BE((await response.json()).id, 1);
  return header.toString('latin1');
}

const filled = new Set();
const baseLabel = 'the base job';
const scratch = scratchFolder('tables');

async function inputOf({ encode, codec, hasCopies }, header = '') {
  const [at, count] = hasCopies ? [orderOrCopyAt, events + Math.floor(events / 100)] : [orderAt, events];
  const topic = `${encode.name}-${header.length}-${count}`;
  if (!filled.has(topic)) await topics.fill(topic, count, (index) => header + encode(at(index)), codec);
  filled.add(topic);
  return topic;
}

const settingsOf = ({ timeZone }, { name }) =>
  `SET 'pipeline.name' = '${name}'; SET 'table.local-time-zone' = '${timeZone}';\n`;

async function updatingEnginesOf(name) {
  const job = jobs[name];
  const input = `${name}-input`;
  await topics.fill(input, events, job.recordAt);
  const script = (names) => updatingSqlOf(job, { ...names, input });
  return [
    ['Daymark', (names) => runDaymark(settingsOf(job, names) + script(names), {})],
    ...(otherBuild
      ? [['other build', (names) => runDaymark(settingsOf(job, names) + script(names), {}, otherBuild)]]
      : []),
    ...(withFlink ? [['Flink', (names) => runFlink(script(names), job.timeZone, miniBatchSettings)]] : []),
  ];
}

/** The ways to run a job, by label. Flink's registry format cannot be fetched for this version, so it gets plain Avro. */
async function enginesOf(name, registry) {
  const job = jobs[name];
  const input = await inputOf(job, registry && (await wireHeaderOf(registry)));
  const env = { DAYMARK_KAFKA_BROKERS: kafka.brokers.join(','), DAYMARK_REGISTRY_URL: registry?.url };
  const engines = {};
  const addBuilds = (suffix, write) => {
    engines[`Daymark${suffix}`] = (names) => runDaymark(write({ ...names, input }), env);
    if (otherBuild)
      engines[`other build${suffix}`] = (names) => runDaymark(write({ ...names, input }), env, otherBuild);
  };
  const shopsFile = join(scratch.path, 'shops.jsonl');
  if (job.zoneOf) writeFileSync(shopsFile, shopsOf(job));
  addBuilds('', (names) => pipelineOf(job, { ...names, shopsFile }));
  if (job.zoneOf || job.hasCopies) {
    const baseInput = await inputOf(jobs.base);
    engines[baseLabel] = (names) => runDaymark(pipelineOf(jobs.base, { ...names, input: baseInput }), env);
  }
  if (name === 'base') addBuilds(', from SQL', (names) => settingsOf(job, names) + sqlOf(job, names));
  if (withFlink && !job.zoneOf) {
    const plainInput = await inputOf(job);
    engines.Flink = (names) => runFlink(sqlOf(job, { ...names, input: plainInput }), job.timeZone);
  }
  return Object.entries(engines);
}

async function runOnce(prefix, title, run, upserts) {
  const output = `${prefix}-results`;
  await topics.create(output);
  const cost = await run({ name: prefix, output, brokers: kafka.brokers });
  const found = await topics.digest(output, { upserts });
  console.error(`${title}:`, JSON.stringify({ ...cost, ...found }));
  await topics.deleteStartingWith(prefix);
  return { cost, found };
}

/** Gives the costs of each engine's runs. They take turns, so that a noisy minute does not fall on one alone. */
async function runJob(name) {
  const registry = jobs[name].isAvro ? await startRegistry() : undefined;
  const isUpdating = Object.hasOwn(updatingJobs, name);
  const engines = await (isUpdating ? updatingEnginesOf : enginesOf)(name, registry);
  const costs = new Map(engines.map(([label]) => [label, []]));
  const counted = (isUpdating ? updatingCountOf : plainCountOf)(jobs[name], events);
  const baseCounted = costs.has(baseLabel) && plainCountOf(jobs.base, events);
  console.error(`${name}, the plain count:`, JSON.stringify(counted));
  for (let round = 0; round < runs; round++) {
    // Whoever goes first meets a colder broker.
    for (const [index, [label, run]] of (round % 2 === 0 ? engines : engines.toReversed()).entries()) {
      const expected = label === baseLabel ? baseCounted : counted;
      const attempt = (suffix) =>
        runOnce(`run-${name}-${round}-${index}${suffix}`, `${name}, ${label}`, run, isUpdating);
      let { cost, found } = await attempt('');
      // Some runs of Flink count fewer events than were sent. Such a run is noted, and does not count.
      for (let tries = 1; label === 'Flink' && found.digest !== expected.digest && tries < 8; tries++) {
        notes.push(`${name}: a run of Flink was repeated; it counted ${found.counted} events, not ${expected.counted}`);
        ({ cost, found } = await attempt(`-${tries}`));
      }
      if (found.digest !== expected.digest) throw new Error(`${name}: the rows of ${label} differ from a plain count`);
      costs.get(label).push(cost);
    }
  }
  await registry?.stop();
  if (costs.has(baseLabel)) notes.push(besideBase(name, costs));
  costs.delete(baseLabel);
  return { costs, rows: counted.rows };
}

/** What a job's lookup or its remembered keys add. */
function besideBase(name, costs) {
  const [own, base] = ['Daymark', baseLabel].map((label) => ({
    cpu: median(costs.get(label).map(({ cpuSeconds }) => cpuSeconds)),
    mb: median(costs.get(label).map(({ peakMb }) => peakMb)),
  }));
  const perKey = `, and ${(((own.mb - base.mb) * 2 ** 20) / events).toFixed(0)} bytes more at its peak for each key`;
  const cpu = `${(own.cpu / base.cpu).toFixed(2)}× the base job's ${base.cpu.toFixed(1)} CPU s`;
  return `${name}: ${cpu}${jobs[name].hasCopies ? perKey : ''}`;
}

function tableRowsOf(name, { costs, rows }) {
  const column = (label, field) => costs.get(label).map((cost) => cost[field]);
  const ratio = (over, under, field, digits) =>
    over !== under && costs.has(over) && costs.has(under)
      ? `${(median(column(over, field)) / median(column(under, field))).toFixed(digits)}×`
      : '';
  const compare = (label, field) =>
    otherBuild ? ratio(label, label.replace('Daymark', 'other build'), field, 3) : ratio('Flink', label, field, 1);
  return [...costs.keys()].map((label) => [
    name,
    rows.toLocaleString('en'),
    label,
    withSpread(column(label, 'wallSeconds'), 1),
    withSpread(column(label, 'cpuSeconds'), 1),
    withSpread(column(label, 'peakMb'), 0),
    compare(label, 'cpuSeconds'),
    compare(label, 'peakMb'),
  ]);
}

if (withFlink) await flinkClassPath();
const kafka = await startKafka({ properties: { 'log.segment.delete.delay.ms': 1000 } });
const topics = new Topics(kafka.brokers);
const table = [];
const notes = [];
try {
  for (const name of chosen) table.push(...tableRowsOf(name, await runJob(name)));
} finally {
  const rival = otherBuild ? `against ${otherBuild}` : `Flink ${flinkVersion}`;
  const machine = `${cpus().length} cores of ${cpus()[0].model}, Node ${process.versions.node}, ${rival}`;
  const ratios = otherBuild ? ["CPU over the other's", "memory over the other's"] : ["Flink's CPU", "Flink's memory"];
  console.log(`${events.toLocaleString('en')} events, medians of ${runs}; ${machine}\n`);
  printTable(['job', 'rows', 'engine', 'wall s', 'CPU s', 'peak MB', ...ratios], table);
  for (const note of notes) console.log(note);
  await Promise.all([kafka.stop(), scratch.remove()]);
}
