// One pipeline with every kind of window, on topics and in a database of its own, that two builds can take turns at.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createConnection } from 'mysql2/promise';
import { orderStream } from '../chaos/orders.js';
import { createInputTopic } from '../chaos/kcat.js';
import { Replicas } from '../chaos/replicas.js';
import { host } from '../services/processes.js';

const partitions = 4;
const totals = {
  orders: 'COUNT(*)',
  revenue: 'SUM(amount)',
  prices: 'COUNT(DISTINCT amount)',
  last: 'LAST_VALUE(amount)',
};
const byShop = (window, more) => ({ from: 'orders', window, groupBy: ['shop'], select: totals, ...more });
const minutes = { type: 'tumble', size: '1m' };
const queries = {
  tumble: byShop(minutes),
  hop: byShop({ type: 'hop', size: '3m', slide: '1m' }),
  cumulate: byShop({ type: 'cumulate', size: '4m', step: '1m' }, { emit: { every: '100ms' } }),
  // Whether a straggler still joins a session depends on which partition is read first.
  session: byShop({ type: 'session', gap: '20s' }, { where: 'NOT straggler' }),
  corrected: byShop(minutes, { allowedLateness: '10m', emit: { every: '100ms' } }),
  rollup: { from: 'tumble', window: { type: 'tumble', size: '5m' }, select: { revenue: 'SUM(revenue)' } },
  top: { from: 'tumble', top: { limit: 2, orderBy: 'revenue DESC' } },
};
/** These also write to one table together. */
const sharers = ['tumble', 'hop'];

/** As it was before an edit that added `prices` and the roll-up, and removed `least`. */
function beforeTheEdit(text) {
  const pipeline = JSON.parse(text.replaceAll('"prices":"COUNT(DISTINCT amount)"', '"least":"MIN(amount)"'));
  delete pipeline.queries.rollup;
  delete pipeline.sinks.rollup;
  delete pipeline.sinks['rollup-topic'];
  return JSON.stringify(pipeline);
}

function pipelineOf(name, url, bound) {
  const names = Object.keys(queries);
  const sinksOf = (query) => [`${query}-topic`, query, ...(sharers.includes(query) ? ['shared'] : [])];
  return JSON.stringify({
    name,
    sources: {
      orders: {
        connector: 'kafka',
        topic: name,
        columns: { shop: 'STRING', amount: 'INT', straggler: 'BOOLEAN', ts: 'TIMESTAMP_LTZ(3)' },
        eventTime: { column: 'ts', maxDelay: '10s' },
        ...bound,
      },
    },
    queries: Object.fromEntries(names.map((query) => [query, { ...queries[query], into: sinksOf(query) }])),
    sinks: Object.fromEntries([
      ...names.map((query) => [`${query}-topic`, { connector: 'kafka', topic: `${name}-${query}`, partitions: 1 }]),
      ...[...names, 'shared'].map((table) => [table, { connector: 'mysql', url, table }]),
    ]),
  });
}

export async function deploy(name, { kafka, mysql, kcat, folder }) {
  const database = await createConnection({ uri: mysql.url, dateStrings: true, multipleStatements: true });
  await database.query(`CREATE DATABASE ${name}; USE ${name}`);
  await createInputTopic(kafka.brokers, name, partitions);
  const [following, bounded] = [{}, { stopAt: 'latest' }].map((bound, index) => {
    const file = join(folder, `${name}-${index}.yaml`);
    writeFileSync(file, pipelineOf(name, `${mysql.url}/${name}`, bound));
    return file;
  });
  const unedited = join(folder, `${name}-unedited.yaml`);
  writeFileSync(unedited, beforeTheEdit(pipelineOf(name, `${mysql.url}/${name}`, {})));
  const env = { DAYMARK_KAFKA_BROKERS: kafka.brokers.join(), DAYMARK_HTTP_PORT: '0', DAYMARK_COMMIT_INTERVAL: '200ms' };
  const replicas = new Replicas({ ...process.env, ...env, DAYMARK_HTTP_HOST: host }, join(folder, `${name}.log`));
  const nextOrder = orderStream({
    seed: 1,
    from: Date.UTC(2024, 4, 20),
    stepMs: 2000,
    disorderMs: 8000,
    lateByMs: 150_000,
    shops: 6,
  });

  async function until(what, condition) {
    for (const deadline = Date.now() + 120_000; !(await condition()); await sleep(200)) {
      if (replicas.wrongExits.length > 0 || Date.now() > deadline) {
        throw new Error(`${name} never saw ${what}: ${replicas.wrongExits.join('\n')}${await replicas.describe()}`);
      }
    }
  }

  return {
    replicas,

    /** Starts a replica of a build, and waits until it has tasks or stands by. */
    async start(build, { isEdited = true } = {}) {
      const replica = replicas.start(isEdited ? following : unedited, { build });
      await until('a replica join', () => /"readers":[1-9]|standing by/.test(replica.lastWords));
      return replica;
    },

    /** Sends ten minutes of orders. If a replica runs, it waits until the last of them have been counted. */
    async send() {
      const orders = Array.from({ length: 300 }, nextOrder);
      const count = async () => (await kcat.read(`${name}-tumble`)).length;
      const before = replicas.running.size > 0 && (await count());
      for (let partition = 0; partition < partitions; partition++) {
        await kcat.send(
          name,
          partition,
          orders.filter((_, index) => index % partitions === partition),
        );
      }
      if (before !== false) await until('new results', async () => (await count()) > before);
    },

    finish: (build) => replicas.start(bounded, { build, endsByItself: true }).exited,

    /** Every table's rows with their keys, and every topic's final rows, which must each have come once. */
    async results() {
      const rows = {};
      for (const query of Object.keys(queries)) {
        const values = (await kcat.read(`${name}-${query}`)).map(({ key, value }) => `${key} ${value}`);
        rows[`topic ${query}`] = values.filter((value) => !value.includes('"is_final":false')).sort();
      }
      for (const table of [...Object.keys(queries), 'shared']) {
        const [stored] = await database.query(`SELECT * FROM \`${table}\``);
        rows[`table ${table}`] = stored.map((row) => JSON.stringify(row)).sort();
      }
      await database.end();
      return rows;
    },
  };
}
