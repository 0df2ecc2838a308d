// npm run check-debezium [-- --seed N --kills N]
// Changes a MySQL table while Debezium reads its binlog into Kafka, and while Debezium and the replicas are killed.
// Each of Daymark's tables must end equal to MySQL's own answer.
import { mkdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { createConnection } from 'mysql2/promise';
import { createInputTopic } from '../chaos/kcat.js';
import { seededRandom, surplus } from '../chaos/orders.js';
import { Replicas } from '../chaos/replicas.js';
import { startKafka } from '../services/kafka.js';
import { startMysql } from '../services/mysql.js';
import { scratchFolder } from '../services/processes.js';
import { debeziumFor, debeziumVersion } from './connector.js';

const { values } = parseArgs({
  options: { seed: { type: 'string', default: '1' }, kills: { type: 'string', default: '20' } },
});
const [seed, kills] = [Number(values.seed), Number(values.kills)];
if (![seed, kills].every((number) => Number.isInteger(number) && number > 0))
  throw new Error('--seed and --kills must be whole numbers above 0');
const random = seededRandom(seed);
const pipelineFile = fileURLToPath(new URL('pipeline.yaml', import.meta.url));
const longestSettlingMs = 180_000;

const paidByDay = `SELECT shop, DATE(sold_at) AS day, COUNT(*) AS n, SUM(amount) AS total, MIN(amount) AS least,
  COUNT(DISTINCT amount) AS prices FROM orders WHERE state = 'paid' GROUP BY shop, day`;
/** For each of Daymark's tables, its rows and MySQL's own. The server's zone is +08:00, as the pipeline's is. */
const comparisons = {
  by_day: ['SELECT shop, day, n, total, least, prices FROM by_day', paidByDay],
  busy: ['SELECT n, days FROM busy', `SELECT n, COUNT(*) AS days FROM (${paidByDay}) t GROUP BY n HAVING days > 1`],
  leaders: [
    'SELECT DATE(window_start), shop, total, `rank` FROM leaders',
    `SELECT * FROM (SELECT day, shop, total, ROW_NUMBER() OVER (PARTITION BY day ORDER BY total DESC, shop) AS place
      FROM (${paidByDay}) t) r WHERE place <= 3`,
  ],
  copy: [
    'SELECT id, amount, sold_in_utc FROM copy',
    "SELECT id, amount, CAST(CONVERT_TZ(sold_at, '+08:00', '+00:00') AS CHAR) FROM orders",
  ],
};

const anyValue = {
  shop: () => `'shop-${random.below(40)}'`,
  state: () => random.pick(["'paid'", "'paid'", "'cancelled'"]),
  amount: () => (1 + random.below(5000)) / 100,
  sold_at: () => `'2024-05-01' + INTERVAL ${random.below(30 * 86_400)} SECOND`,
};

/** Most groups hold a few rows, so that they keep coming and going. */
function anyStatement() {
  const [id, otherId] = [random.below(5000), random.below(5000)];
  const column = random.pick(Object.keys(anyValue));
  const choice = random.below(100);
  if (choice < 35) return `INSERT IGNORE INTO orders VALUES (${id}, ${Object.values(anyValue).map((make) => make())})`;
  if (choice < 70) return `UPDATE orders SET ${column} = ${anyValue[column]()} WHERE id = ${id}`;
  if (choice < 75) return `UPDATE IGNORE orders SET id = ${otherId} WHERE id = ${id}`;
  if (choice < 77) return `UPDATE orders SET amount = amount + 1 WHERE id BETWEEN ${id} AND ${id + 30}`;
  return `DELETE FROM orders WHERE id = ${id}`;
}

async function differences(database) {
  const lines = async (sql) => (await database.query({ sql, rowsAsArray: true }))[0].map(String);
  const found = {};
  for (const [table, [own, mysql]] of Object.entries(comparisons)) {
    const [actual, expected] = [await lines(own), await lines(mysql)];
    found[table] = { rows: expected.length, missing: surplus(expected, actual), extra: surplus(actual, expected) };
  }
  return found;
}

const folder = scratchFolder('debezium');
const [kafka, mysql] = await Promise.all([startKafka(), startMysql({ args: ['--log-bin=binlog', '--server-id=1'] })]);
const database = await createConnection({ uri: mysql.url, dateStrings: true, multipleStatements: true });
await database.query(`CREATE DATABASE shop; USE shop; CREATE TABLE orders
  (id BIGINT PRIMARY KEY, shop VARCHAR(20), state VARCHAR(20), amount DECIMAL(10, 2), sold_at DATETIME)`);
let statements = 0;
for (; statements < 3000; statements++) await database.query(anyStatement());
await createInputTopic(kafka.brokers, 'cdc.shop.orders', 4);

let isChanging = true;
const changing = (async () => {
  for (; isChanging; statements++) await Promise.all([database.query(anyStatement()), sleep(3)]);
})();
const debezium = await debeziumFor({ mysql, kafka, folder: folder.path });
await debezium.start();
mkdirSync('.cache', { recursive: true });
const env = {
  DAYMARK_KAFKA_BROKERS: kafka.brokers.join(','),
  DAYMARK_KAFKA_SESSION_TIMEOUT: '3s',
  DAYMARK_KAFKA_SHUFFLE_PARTITIONS: '4',
  DAYMARK_COMMIT_INTERVAL: '250ms',
  DAYMARK_HTTP_PORT: '0',
  MYSQL_URL: `${mysql.url}/shop`,
};
const replicas = new Replicas(env, `.cache/debezium-${seed}.log`);
let connectorKills = 0;
for (let kill = 1; kill <= kills && replicas.wrongExits.length === 0; kill++) {
  while (replicas.running.size < 2) replicas.start(pipelineFile);
  await sleep(5000 + random.below(5000));
  await replicas.end(random.pick([...replicas.running]), 'SIGKILL');
  console.log(`${kill}/${kills}: a replica was killed after ${statements} statements`);
  if (kill % 5 !== 0) continue;
  await debezium.kill();
  await debezium.start();
  connectorKills++;
}
isChanging = false;
await changing;

const isEqual = (found) =>
  Object.values(found).every(({ rows, missing, extra }) => rows > 0 && missing.length + extra.length === 0);
let found = await differences(database);
for (
  const deadline = Date.now() + longestSettlingMs;
  !isEqual(found) && Date.now() < deadline;
  found = await differences(database)
)
  await sleep(1000);
// What is still on its way must not change them again.
await sleep(5000);
found = await differences(database);
await replicas.endAll('SIGTERM');
await Promise.all([database.end(), debezium.kill()]);
await Promise.all([kafka.stop(), mysql.stop(), folder.remove()]);

console.log(
  `Debezium ${debeziumVersion}: ${statements} statements, ${kills} replicas killed, the connector ${connectorKills} times`,
);
for (const exit of replicas.wrongExits) console.log(exit);
for (const [table, { rows, missing, extra }] of Object.entries(found)) {
  console.log(`${table}: ${rows} expected, ${missing.length} missing, ${extra.length} extra`);
  for (const [word, lines] of Object.entries({ missing, extra }))
    for (const line of lines.slice(0, 5)) console.log(`  ${word} ${line}`);
}
const hasPassed = isEqual(found) && replicas.wrongExits.length === 0;
console.log(hasPassed ? 'passed' : 'FAILED');
process.exit(hasPassed ? 0 : 1);
