// Runs a pipeline on servers of its own while they and it are broken, and then checks every total.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createConnection } from 'mysql2/promise';
import { debianTool } from '../services/debian.js';
import { startKafka } from '../services/kafka.js';
import { startMysql } from '../services/mysql.js';
import { host, scratchFolder, spawnTethered } from '../services/processes.js';
import { createFaults } from './faults.js';
import { createInputTopic, kcatOn } from './kcat.js';
import { countOrders, minuteInUtc, orderStream, seededRandom, setAsideOf, totalsOf } from './orders.js';
import { kafkaRequestName, mysqlRequestName, Proxies } from './proxy.js';
import { Replicas } from './replicas.js';

const sessionTimeoutMs = 3000;
const maxDelayMs = 10_000;
/** After this many faults the run waits for new results, so that faults strike a pipeline that is at work. */
const faultsPerRecovery = 4;
const longestStallMs = 180_000;

const pipelineWith = (bound) => `
name: chaos
sources:
  orders:
    connector: kafka
    topic: orders
    ${bound}
    columns: { shop: STRING, amount: INT, ts: TIMESTAMP_LTZ(3) }
    eventTime: { column: ts, maxDelay: ${maxDelayMs}ms }
queries:
  minutes:
    from: orders
    window: { type: tumble, size: 1m }
    groupBy: [shop]
    select: { orders: COUNT(*), revenue: SUM(amount) }
    into: [feed, report]
sinks:
  feed: { connector: kafka, topic: minutes }
  report: { connector: mysql, url: "\${MYSQL_URL}", table: minutes }
`;

async function query(mysql, statement) {
  const connection = await createConnection({ uri: mysql.url, dateStrings: true });
  connection.on('error', () => undefined);
  return connection
    .query(statement)
    .then(([rows]) => rows)
    .finally(() => connection.destroy());
}

/** Sends 400 orders a second, in which two windows close, until the function that it gives is called. */
function keepSending(kcat, seed, log) {
  const { command, args, env } = kcat.producer('orders');
  const producer = spawnTethered(command, args, { env, stdio: ['pipe', 'ignore', 'pipe'] });
  producer.stderr.pipe(log, { end: false });
  producer.once('exit', (code) => log.write(`kcat ended with ${code}\n`));
  const exited = new Promise((resolve) => producer.once('exit', resolve));
  const nextOrder = orderStream({ seed, from: Date.UTC(2024, 0, 1), stepMs: 300, disorderMs: 8000, lateByMs: 100_000 });
  const timer = setInterval(() => producer.stdin.write(`${Array.from({ length: 20 }, nextOrder).join('\n')}\n`), 50);
  producer.stdin.on('error', () => undefined);
  return () => {
    clearInterval(timer);
    producer.stdin.end();
    return exited;
  };
}

async function awaitNewResults(mysql, replicas) {
  const rowCount = () =>
    query(mysql, 'SELECT COUNT(*) AS total FROM chaos.minutes').then(
      ([{ total }]) => total,
      () => undefined,
    );
  let first;
  for (const deadline = Date.now() + longestStallMs; replicas.wrongExits.length === 0; await sleep(250)) {
    const count = await rowCount();
    if (count > (first ??= count)) return;
    if (Date.now() > deadline) {
      throw new Error(
        `no new result for ${longestStallMs / 1000} s; the table has ${count} rows\n${await replicas.describe()}`,
      );
    }
  }
}

function shuffled(items, random) {
  const keyed = items.map((item) => ({ item, key: random.next() }));
  return keyed.sort((left, right) => left.key - right.key).map(({ item }) => item);
}

async function readOutcome(kcat, mysql) {
  const [orders, feed, late, rejected] = await Promise.all(
    ['orders', 'minutes', 'chaos-late', 'chaos-rejected'].map(kcat.read),
  );
  const counted = countOrders(orders, { windowOf: minuteInUtc, maxDelayMs });
  return {
    orders: orders.length,
    expected: { topic: counted.totals, table: counted.totals, late: counted.late, rejected: counted.rejected },
    actual: {
      topic: totalsOf(feed.map(({ value }) => JSON.parse(value))),
      table: totalsOf(await query(mysql, 'SELECT * FROM chaos.minutes')),
      late: setAsideOf(late),
      rejected: setAsideOf(rejected),
    },
  };
}

/** `faults` says how many of each kind to apply. The seed fixes their order and their victims, though not their timing. */
export async function runChaos({ seed, brokers, faults, logFile, report = () => {} }) {
  const random = seededRandom(seed);
  const proxies = new Proxies();
  const folder = scratchFolder('chaos');
  const cleanUps = [folder.remove, () => proxies.close()];
  const own = (server) => (cleanUps.push(server.stop), server);
  try {
    const [kafka, mysql, tool] = await Promise.all([
      startKafka({
        brokers,
        listeners: { PROXIED: 'PLAINTEXT' },
        advertise: (port) => proxies.inFrontOf(port, kafkaRequestName),
        // Brokers are restarted so often that the optimising compiler would only use up the cores.
        javaArgs: ['-XX:TieredStopAtLevel=1'],
      }).then(own),
      startMysql().then(own),
      debianTool('kcat'),
    ]);
    await Promise.all([createInputTopic(kafka.brokers, 'orders', 6), query(mysql, 'CREATE DATABASE chaos')]);
    const [pipelineFile, boundedFile] = ['pipeline.yaml', 'bounded.yaml'].map((name) => join(folder.path, name));
    writeFileSync(pipelineFile, pipelineWith(''));
    writeFileSync(boundedFile, pipelineWith('stopAt: latest'));
    const env = {
      DAYMARK_KAFKA_BROKERS: kafka.listeners.PROXIED.join(','),
      DAYMARK_KAFKA_SESSION_TIMEOUT: `${sessionTimeoutMs}ms`,
      DAYMARK_KAFKA_SHUFFLE_PARTITIONS: '4',
      DAYMARK_COMMIT_INTERVAL: '250ms',
      DAYMARK_HTTP_PORT: '0',
      MYSQL_URL: `mysql://root@${host}:${await proxies.inFrontOf(mysql.port, mysqlRequestName)}/chaos`,
    };
    const replicas = new Replicas(env, logFile ?? join(folder.path, 'replicas.log'));
    const kcat = kcatOn(tool, kafka.brokers);
    replicas.start(pipelineFile);
    replicas.start(pipelineFile);
    const stopSending = keepSending(kcat, seed, replicas.log);
    cleanUps.push(
      () => void stopSending(),
      () => replicas.endAll('SIGKILL'),
    );

    const { strikes, healed } = createFaults({
      random,
      kafka,
      mysql,
      proxies,
      replicas,
      pipelineFile,
      sessionTimeoutMs,
    });
    const schedule = shuffled(
      Object.entries(faults).flatMap(([kind, count]) => Array(count).fill(kind)),
      random,
    );
    for (const [index, kind] of schedule.entries()) {
      if (index % faultsPerRecovery === 0) await awaitNewResults(mysql, replicas);
      if (replicas.wrongExits.length > 0) break;
      report(`${index + 1}/${schedule.length} ${kind}: ${await strikes[kind]()}`);
      await sleep(200 + random.below(1300));
    }
    await healed();
    await awaitNewResults(mysql, replicas);
    await Promise.all([stopSending(), replicas.endAll('SIGTERM')]);
    await replicas.start(boundedFile, { endsByItself: true }).exited;
    return { ...(await readOutcome(kcat, mysql)), wrongExits: replicas.wrongExits, replicasStarted: replicas.started };
  } finally {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  }
}
