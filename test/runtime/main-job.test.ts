import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { countOrders, minuteInUtc, orderStream, setAsideOf, totalsOf } from '../../scripts/chaos/orders.js';
import { folderWith } from '../support/files.js';
import { mysqlUrl } from '../support/services.js';
import { deploy, describeDeployed, order } from './deployment.js';

type Deployment = Awaited<ReturnType<typeof deploy>>;

const hour = 3_600_000;

/** New York's days around 10 March 2024, when its clocks went from -05:00 to -04:00 at 07:00 UTC. */
function dayInNewYork(ts: number) {
  const offsetAt = (instant: number) => (instant < Date.UTC(2024, 2, 10, 7) ? -5 : -4) * hour;
  const date = new Date(ts + offsetAt(ts)).toISOString().slice(0, 10);
  const nextMidnight = Date.parse(date) + 24 * hour;
  return { label: `${date}T00:00:00`, ends: nextMidnight - offsetAt(nextMidnight + 4 * hour) };
}

async function sendEvenly({ send }: Deployment, nextOrder: () => string, count: number) {
  const orders = Array.from({ length: count }, nextOrder);
  for (const partition of [0, 1, 2]) await send(partition, ...orders.filter((_, index) => index % 3 === partition));
}

async function expectExact(deployment: Deployment, rules: Parameters<typeof countOrders>[1]) {
  const { name, input, read, topicRows, tableRows } = deployment;
  const { totals, late, rejected } = countOrders(await read(input), rules);
  expect(totalsOf(await topicRows())).toEqual(totals);
  expect(totalsOf(await tableRows())).toEqual(totals);
  expect(setAsideOf(await read(`${name}-late`))).toEqual(late);
  expect(setAsideOf(await read(`${name}-rejected`))).toEqual(rejected);
  return { totals, late, rejected };
}

describeDeployed('totals in Kafka and MySQL', () => {
  test('come out while it runs, and are exact across a SIGTERM and a bounded restart', async () => {
    const deployment = await deploy(3, {
      top: 'timeZone: America/New_York',
      window: 'size: 1d',
      eventTime: 'maxDelay: 2h',
    });
    const nextOrder = orderStream({
      seed: 3,
      from: Date.UTC(2024, 2, 5),
      stepMs: 60_000,
      disorderMs: hour,
      lateByMs: 20 * hour,
    });
    await sendEvenly(deployment, nextOrder, 7800);
    const replica = deployment.start();
    await deployment.until([replica], async () => (await deployment.topicRows()).length >= 100);
    expect((await deployment.tableRows()).length).toBeGreaterThanOrEqual(100);
    expect((await replica.stop()).code).toBe(0);
    const shortDay = (line: string) => line.startsWith('2024-03-10');
    expect(totalsOf(await deployment.topicRows()).filter(shortDay)).toEqual([]);

    await sendEvenly(deployment, nextOrder, 7800);
    expect(await deployment.runToEnd()).toMatchObject({ code: 0 });
    const { totals, late, rejected } = await expectExact(deployment, { windowOf: dayInNewYork, maxDelayMs: 2 * hour });
    expect(totals.filter(shortDay)).toHaveLength(20);
    expect(Math.min(late.length, rejected.length)).toBeGreaterThan(50);
    // Old results must not look old to the topic's retention.
    const [{ timestamp }] = await deployment.read(deployment.output);
    expect(timestamp).toBeGreaterThan(Date.now() - hour);
  });

  test.for([
    [2, 1],
    [4, 1],
    [1, 3],
  ])('are the same with %i replicas of %i workers', async ([count, workers]) => {
    const deployment = await deploy(3, { eventTime: 'maxDelay: 10s' });
    const env = { DAYMARK_WORKERS: `${workers}` };
    const nextOrder = orderStream({
      seed: 4,
      from: Date.UTC(2024, 0, 1),
      stepMs: 100,
      disorderMs: 8000,
      lateByMs: 100_000,
    });
    const replicas = await deployment.startGroup(count, { env });
    if (workers > 1)
      await deployment.until(
        replicas,
        () => /"worker":1/.test(replicas[0].stderr) && /"worker":2/.test(replicas[0].stderr),
      );
    await sendEvenly(deployment, nextOrder, 6000);
    await deployment.until(replicas, async () => (await deployment.tableRows()).length >= 180);
    for (const { code } of await Promise.all(replicas.map((replica) => replica.stop()))) expect(code).toBe(0);

    await sendEvenly(deployment, nextOrder, 6000);
    deployment.write({ source: 'stopAt: latest' });
    for (const outcome of await Promise.all(replicas.map(() => deployment.start(['run'], { env }).exited))) {
      expect(outcome).toMatchObject({ code: 0 });
    }
    await expectExact(deployment, { windowOf: minuteInUtc, maxDelayMs: 10_000 });
  });

  test('survive a restart when the state is many times the size of a Kafka message', async () => {
    const deployment = await deploy(1, { top: 'onStop: keep' });
    const orders = Array.from({ length: 6000 }, (_, index) => ({
      shop: `${index}`.padEnd(1000, 'x'),
      amount: index,
      ts: hour,
    }));
    await deployment.send(0, ...orders);
    expect(await deployment.runToEnd()).toMatchObject({ code: 0 });
    await deployment.send(0, ...orders.slice(0, 100));
    const { code, stderr } = await deployment.runToEnd({ top: '' });
    expect([code, Number(/"bytes":(\d+)/.exec(stderr)?.[1]) > 6e6]).toEqual([0, true]);
    await expectExact(deployment, { windowOf: minuteInUtc, maxDelayMs: 0 });
  });

  test('stop with the message and exit code of whichever thread fails', async () => {
    const { send, start, until } = await deploy(2, { source: 'onError: fail' });
    const replica = start(['run'], { env: { DAYMARK_WORKERS: '2' } });
    const isReading = () => /"readers":1,"mergers":\d,"worker":1/.test(replica.stderr);
    await until([replica], isReading);
    // The main thread joins first and keeps partition 0.
    await send(1, 'not JSON');
    const { code, stderr } = await replica.exited;
    expect(stderr).toMatch(/"level":"error","message":"topic \S+, partition 1, offset 0: /);
    expect(code).toBe(1);
  });

  test('can come from a growing MySQL table, across a restart', async () => {
    const { name, file, input, database, start, until, topicRows, write } = await deploy(1);
    const source = `connector: mysql\n    url: ${mysqlUrl()}/${name}\n    table: orders\n    incrementingColumn: id\n    pollInterval: 100ms`;
    writeFileSync(file, write().replace(`connector: kafka\n    topic: ${input}`, source));
    await database.query('CREATE TABLE orders (id SERIAL PRIMARY KEY, shop TEXT, amount INT, ts DATETIME(3))');
    const insert = (time: string, amount: number) =>
      database.query("INSERT INTO orders (shop, amount, ts) VALUES ('a', ?, ?)", [amount, `2024-05-20 10:${time}`]);
    for (const [windows, first, second] of [
      [1, '00:10', '01:10'],
      [2, '01:20', '02:00'],
    ] as const) {
      await insert(first, 1);
      const replica = start();
      await until([replica], () => replica.stderr.includes('joined the group'));
      await insert(second, 10);
      await until([replica], async () => (await topicRows()).length === windows);
      expect(await replica.stop()).toMatchObject({ code: 0 });
    }
    expect(totalsOf(await topicRows())).toEqual(['2024-05-20T10:00:00 a 1 1', '2024-05-20T10:01:00 a 2 11']);
  });

  test('can come from a file, which is resumed where it was left', async () => {
    const { file, input, start, topicRows, write } = await deploy(1, { top: 'onStop: keep' });
    const path = `${folderWith()}/orders.jsonl`;
    const lines = [order('00:10', 1), order('01:10', 10), order('01:20', 20), order('02:00', 100)];
    const runOn = async (count: number) => {
      writeFileSync(
        path,
        lines
          .slice(0, count)
          .map((line) => `${JSON.stringify(line)}\n`)
          .join(''),
      );
      writeFileSync(
        file,
        write().replace(`connector: kafka\n    topic: ${input}`, `connector: file\n    path: ${path}`),
      );
      expect(await start().exited).toMatchObject({ code: 0 });
      return totalsOf(await topicRows());
    };
    expect(await runOn(2)).toEqual(['2024-05-20T10:00:00 a 1 1']);
    expect(await runOn(4)).toEqual(['2024-05-20T10:00:00 a 1 1', '2024-05-20T10:01:00 a 2 30']);
  });
});
