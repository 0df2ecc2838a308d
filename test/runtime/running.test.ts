import { describe, expect, test } from 'vitest';
import { minutes, order, revenues, simulate, withOpenWindow } from './simulation/minutes.js';
import type { Replica, Simulation } from './simulation/simulation.js';

async function startRunning(simulation: Simulation, count: number) {
  const replicas: Replica[] = [];
  while (replicas.length < count) replicas.push(await simulation.start());
  await simulation.until(() => simulation.cluster.group.seats.size === simulation.running.length);
  await simulation.pass(3000);
  return replicas;
}

const lengthsOf = ({ cluster }: Simulation) =>
  [...cluster.topics.values()].flatMap(({ logs }) => logs.map(({ end }) => end));

describe('a running pipeline', () => {
  test('writes nothing while nothing happens', async () => {
    const simulation = await withOpenWindow(
      minutes.replace('maxDelay: 0s', 'maxDelay: 0s, idleAfter: 1s, advanceAfter: 2s'),
    );
    await startRunning(simulation, 2);
    await simulation.until(() => revenues(simulation).length === 2);
    await simulation.pass(5000);
    const lengths = lengthsOf(simulation);
    await simulation.pass(60_000);
    expect(lengthsOf(simulation)).toEqual(lengths);
  });

  test('takes up a new partition, whose records count unless their window is written', async () => {
    const simulation = await withOpenWindow();
    const [replica] = await startRunning(simulation, 2);
    simulation.cluster.addPartition('orders');
    simulation.send('orders', 2, order('00:30', 1000), order('01:30', 100));
    await simulation.until(() => replica.status?.partitions.length === 3);
    for (const partition of [0, 1]) simulation.send('orders', partition, order('02:00', 0));
    await simulation.pass(5000);
    expect(revenues(simulation)).toEqual(['00 3']);
    simulation.send('orders', 2, order('02:00', 0));
    await simulation.until(() => revenues(simulation).length === 2);
    expect(revenues(simulation)).toEqual(['00 3', '01 130']);
    expect(simulation.rows('sales-late')).toEqual([order('00:30', 1000)]);
  });

  test('takes up a new topic that matches its pattern, and never its own topics', async () => {
    const simulation = await withOpenWindow(minutes.replace('topic: orders', 'topicPattern: .*'));
    const [replica] = await startRunning(simulation, 1);
    simulation.cluster.createTopic('more', 1);
    simulation.send('more', 0, order('01:30', 100));
    await simulation.until(() => replica.status?.partitions.some(({ id, lag }) => id.name === 'more' && lag === 0));
    expect(replica.status?.partitions.map(({ id }) => id.name).sort()).toEqual(['more', 'orders', 'orders']);
    await simulation.stopAll();
    await simulation.runToEnd();
    expect(revenues(simulation)).toEqual(['00 3', '01 130']);
  });

  test('reads one topic for two sources', async () => {
    const [, source] = /sources:\n([^]*)queries:/.exec(minutes) as string[];
    const twice = minutes.replace('queries:', `${source.replace('  orders:', '  again:')}queries:`);
    const simulation = await withOpenWindow(twice.replace('from: orders', 'from: [orders, again]'));
    await simulation.runToEnd();
    expect(revenues(simulation)).toEqual(['00 6', '01 60']);
  });

  test('keeps the state of the mergers that stay when a replica joins', async () => {
    const simulation = await withOpenWindow();
    const [first] = await startRunning(simulation, 1);
    const [second] = await startRunning(simulation, 1);
    const restores = (replica: Replica) => replica.events.filter(({ kind }) => kind === 'restored').length;
    const owned = (replica: Replica) => replica.status?.queries.filter(({ owned }) => owned).length;
    expect([first, second].map(restores)).toEqual([1, 1]);
    expect([first, second].map(owned)).toEqual([2, 1]);
    expect(second.status?.queries.reduce((sum, { keys }) => sum + keys, 0)).toBe(1);
  });

  test('purges the shuffle and the changelog, so that they do not grow with history', async () => {
    const simulation = simulate(minutes, 1);
    await startRunning(simulation, 1);
    for (let minute = 10; minute < 60; minute++) {
      simulation.send('orders', 0, order(`${minute}:00`, 1));
      await simulation.pass(1000);
    }
    await simulation.pass(10_000);
    expect(revenues(simulation)).toHaveLength(49);
    expect(simulation.read('sales-daymark-shuffle')).toEqual([]);
    for (const log of simulation.cluster.logsOf('sales-daymark-changelog'))
      expect(log.committed().length).toBeLessThan(10);
  });

  test('keeps a window open in silence, and shows which partition holds it', async () => {
    const simulation = simulate();
    simulation.send('orders', 0, order('00:10', 1), order('05:00', 1));
    const replicas = await startRunning(simulation, 2);
    await simulation.pass(60_000);
    expect(revenues(simulation)).toEqual([]);
    for (const { status } of replicas) {
      expect(status?.partitions.map(({ watermark }) => watermark)).toEqual([Date.UTC(2024, 4, 20, 10, 5), undefined]);
      expect(status?.queries.reduce((sum, { keys }) => sum + keys, 0)).toBe(2);
    }
  });

  test.for([1, 2])('pauses a reader far ahead of one that cannot be read, on %i replicas', async (count) => {
    const simulation = simulate(minutes.replace('maxDelay: 0s', 'maxDelay: 0s, idleAfter: 1s'));
    simulation.fetchSize = ({ topic, partition }) => (topic === 'orders' && partition === 1 ? 0 : 10_000);
    const replicas = await startRunning(simulation, count);
    const orders = 130_000;
    for (let index = 0; index < orders; index++) simulation.send('orders', 0, { shop: `${index}`, ts: index * 1000 });
    simulation.send('orders', 1, order('00:10', 1));
    await simulation.pass(6000);
    const [ahead, behind] = [0, 1].map((partition) =>
      replicas
        .flatMap(({ status }) => status?.partitions ?? [])
        .find(({ id, owned }) => owned && id.partition === partition),
    );
    expect([ahead, behind]).toMatchObject([
      { paused: true, idle: false },
      { idle: false, lag: 1 },
    ]);
    expect(ahead?.lag).toBeGreaterThan(0);
    expect(simulation.read('minutes')).toEqual([]);
  });

  test('pauses its readers while a merger is far behind, and goes on afterwards', async () => {
    const simulation = simulate(minutes, 1);
    simulation.fetchSize = ({ topic }) => (topic.endsWith('shuffle') ? 0 : 50);
    const [replica] = await startRunning(simulation, 1);
    const large = JSON.stringify(order('00:10', 1, 'x'.repeat(8 * 2 ** 20)));
    const reader = () => replica.status?.partitions[0];
    for (let sent = 0; sent < 8; sent++) {
      expect(reader()?.paused).toBe(false);
      simulation.send('orders', 0, large);
      await simulation.pass(2500);
    }
    expect(reader()?.paused).toBe(true);
    simulation.send('orders', 0, order('00:20', 1));
    await simulation.pass(6000);
    expect(reader()?.lag).toBeGreaterThan(0);
    simulation.fetchSize = () => 50;
    await simulation.until(() => reader()?.lag === 0);
  });

  test('counts a record once although its first commit failed', async () => {
    const simulation = simulate();
    const [replica] = await startRunning(simulation, 1);
    simulation.faultAt = (moment) => (moment === 'before commit' && simulation.faultsApplied === 0 ? 'cut' : undefined);
    simulation.send('orders', 0, order('00:10', 1), order('00:20', 1));
    await simulation.pass(10_000);
    const received = replica.events.reduce((sum, event) => sum + (event.kind === 'received' ? event.count : 0), 0);
    expect([simulation.faultsApplied, received]).toEqual([1, 2]);
  });

  test("ends a dead replica's open transaction instead of waiting for its timeout", async () => {
    const simulation = simulate(minutes, 1);
    await startRunning(simulation, 2);
    simulation.faultAt = (moment) =>
      moment === 'after offsets' && simulation.faultsApplied === 0 ? 'kill' : undefined;
    simulation.send('orders', 0, order('00:10', 1), order('01:10', 1));
    await simulation.until(() => simulation.faultsApplied);
    await simulation.until(() => revenues(simulation).length > 0);
    expect([simulation.cluster.transactionsTimedOut, revenues(simulation)]).toEqual([0, ['00 1']]);
  });
});
