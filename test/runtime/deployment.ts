// A pipeline on the real servers, run by the built command line and watched through independent clients.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import kafkajs, { type Admin } from 'kafkajs';
import { createConnection } from 'mysql2/promise';
import { describe, onTestFinished } from 'vitest';
import { kcatOn } from '../../scripts/chaos/kcat.js';
import { startDaymark, type DaymarkOptions } from '../support/cli.js';
import { folderWith } from '../support/files.js';
import { describeWith, findTool, kafkaBrokers, mysqlUrl, uniqueName, waitFor } from '../support/services.js';

const tool = await findTool('kcat');

export function describeDeployed(name: string, body: () => void) {
  describe.runIf(tool)('on real servers', () => describeWith(['kafka', 'mysql'], name, body));
}

export async function withAdmin<T>(use: (admin: Admin) => Promise<T>) {
  const client = new kafkajs.Kafka({
    brokers: kafkaBrokers(),
    logLevel: kafkajs.logLevel.NOTHING,
    connectionTimeout: 30_000,
  });
  const admin = client.admin();
  await admin.connect();
  return use(admin).finally(() => admin.disconnect());
}

/** The parts of the pipeline that a test may set, as YAML. */
export interface Parts {
  top?: string;
  source?: string;
  eventTime?: string;
  window?: string;
}

export async function deploy(partitions: number, defaults: Parts = {}) {
  const name = uniqueName('host');
  const [input, output] = [`${name}-orders`, `${name}-totals`];
  const file = join(folderWith(), 'pipeline.yaml');
  const kcat = kcatOn(tool, kafkaBrokers());
  const database = await createConnection({ uri: mysqlUrl(), dateStrings: true, multipleStatements: true });
  await database.query(`CREATE DATABASE ${name}; USE ${name}`);
  const ownTopics = async (admin: Admin) => (await admin.listTopics()).filter((topic) => topic.startsWith(name)).sort();
  await withAdmin((admin) =>
    admin.createTopics({ topics: [{ topic: input, numPartitions: partitions }], waitForLeaders: false }),
  );

  const started: ReturnType<typeof startDaymark>[] = [];
  onTestFinished(async () => {
    await Promise.all(started.map((replica) => replica.stop('SIGKILL')));
    await database.query(`UNLOCK TABLES; DROP DATABASE ${name}`).finally(() => database.end());
    await withAdmin(async (admin) => admin.deleteTopics({ topics: await ownTopics(admin), timeout: 30_000 }));
  });

  function write(parts: Parts = {}) {
    const { top = '', source = '', eventTime = 'maxDelay: 0s', window = 'size: 1m' } = { ...defaults, ...parts };
    const text = `
name: ${name}
${top}
sources:
  orders:
    connector: kafka
    topic: ${input}
    ${source}
    columns: { shop: STRING, amount: INT, ts: TIMESTAMP_LTZ(3) }
    eventTime: { column: ts, ${eventTime} }
queries:
  totals:
    from: orders
    window: { type: tumble, ${window} }
    groupBy: [shop]
    select: { orders: COUNT(*), revenue: SUM(amount) }
    into: [feed, report]
sinks:
  feed: { connector: kafka, topic: ${output} }
  report: { connector: mysql, url: "${mysqlUrl()}/${name}", table: totals }
`;
    writeFileSync(file, text);
    return text;
  }
  write();

  function start([command, ...flags] = ['run'], { env, stdin }: DaymarkOptions = {}) {
    const quick = { DAYMARK_COMMIT_INTERVAL: '200ms', DAYMARK_KAFKA_SHUFFLE_PARTITIONS: '3', TZ: 'America/Chicago' };
    started.push(startDaymark([command, file, ...flags], { env: { ...quick, ...env }, stdin }));
    return started[started.length - 1];
  }

  /** Waits for a condition, and gives up at once if a replica that should run has exited. */
  async function until(replicas: typeof started, condition: () => unknown) {
    const exited = () => replicas.find(({ isRunning }) => !isRunning);
    await waitFor(async () => exited() ?? (await condition()), { interval: 200, what: String(condition) });
    if (exited()) throw new Error(`a replica exited: ${exited()?.stderr}`);
  }

  return {
    name,
    file,
    input,
    output,
    database,
    write,
    start,
    until,
    read: kcat.read,
    topics: () => withAdmin(ownTopics),
    send: (partition: number, ...orders: (string | object)[]) =>
      kcat.send(
        input,
        partition,
        orders.map((order) => (typeof order === 'string' ? order : JSON.stringify(order))),
      ),
    topicRows: async () => (await kcat.read(output)).map(({ value }) => JSON.parse(value)),
    tableRows: async () => (await database.query('SELECT * FROM totals'))[0] as Record<string, unknown>[],

    runToEnd(parts: Parts = {}, options?: DaymarkOptions) {
      write({ source: 'stopAt: latest', ...parts });
      return start(['run'], options).exited;
    },

    /** Starts replicas, and waits until all are in one generation. */
    async startGroup(count: number, options?: DaymarkOptions) {
      const replicas = Array.from({ length: count }, () => start(['run'], options));
      const generations = () => replicas.map(({ stderr }) => [...stderr.matchAll(/"generation":(\d+)/g)].at(-1)?.[1]);
      await until(replicas, () => generations().every((each) => each !== undefined && each === generations()[0]));
      return replicas;
    },
  };
}

export const order = (time: string, amount: number, shop = 'a') => ({ shop, amount, ts: `2024-05-20T10:${time}Z` });
