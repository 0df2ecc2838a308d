import { describe, expect, test } from 'vitest';
import { FatalError, PipelineError } from '../../src/support/errors.js';
import type { MemoryCluster } from './simulation/memory-log.js';
import { minutes, order, revenues, runAWhile, simulate, withOpenWindow } from './simulation/minutes.js';

const [progress, shuffle, changelog] = ['progress', 'shuffle', 'changelog'].map((role) => `sales-daymark-${role}`);

const withoutWindow = minutes.replace(/ {4}window:[^]*\) }\n/, '');

describe('an edit', () => {
  test.for([
    ['a filter', 'groupBy:', 'where: amount > 0\n    groupBy:'],
    ['maxDelay', 'maxDelay: 0s', 'maxDelay: 1h'],
    ['a new column', '{ shop: STRING,', '{ city: STRING, shop: STRING,'],
    ['having', 'into: feed', 'having: SUM(amount) > 0\n    into: feed'],
    ['another spelling of the size', 'size: 1m', 'size: 60s'],
    ["the query's name", '  minutes:', '  totals:'],
    ['a query with no window', 'queries:', 'queries:\n  copy: { from: orders, where: amount < 0, into: feed }'],
  ])('to %s keeps the open windows', async ([, before, after]) => {
    const simulation = await withOpenWindow();
    simulation.pipeline = minutes.replace(before, after);
    simulation.send('orders', 0, order('01:30', 100));
    await simulation.runToEnd();
    expect(revenues(simulation)).toEqual(['00 3', '01 130']);
  });

  test.for([
    ['SUM(amount)', 'MAX(amount)', '01 20'],
    ['amount: INT', 'amount: DOUBLE', '01 30'],
    ['amount: INT', 'net: { type: INT, path: amount }, amount: { expression: net * 2 }', '01 60'],
  ])('from %j to %j counts the open window again', async ([before, after, open]) => {
    const simulation = await withOpenWindow();
    simulation.pipeline = minutes.replace(before, after);
    await simulation.runToEnd();
    expect(revenues(simulation)).toEqual(['00 3', open]);
  });

  test.for([
    ['size: 1m', 'size: 2m', 'query minutes: window was [tumble, size 1m] and is now [tumble, size 2m]'],

    ['[shop]', '[shop, amount]', 'groupBy was [shop STRING] and is now [shop STRING, amount INT]'],
    ['name: sales', 'name: sales\ntimeZone: Asia/Tokyo', 'timeZone was [UTC] and is now [Asia/Tokyo]'],
    ['  minutes:', '  totals:\n    where: amount > 0', 'query minutes is gone'],
    [
      '{ shop: STRING,',
      '{ store: STRING, shop: { expression: UPPER(store) },',
      'groupBy was [shop] and is now [UPPER(store)]',
    ],

    ['topic: orders', 'topic: other', 'source orders no longer has topic orders, partition 0'],
  ])('from %j to %j is refused, and says what changed', async ([before, after, finding]) => {
    const simulation = await withOpenWindow();
    simulation.cluster.createTopic('other', 1);
    simulation.pipeline = minutes.replace(before, after);
    const error = await simulation.runToEnd().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(PipelineError);
    expect(error.message).toContain(finding);
    expect(error.message).toContain('daymark reset');
  });

  test.for([
    ['groupBy:', 'where: amount > 0\n    groupBy:', 1],
    ['topic: orders', 'topic: orders\n    timeZone: Asia/Tokyo', 1],
    ['{ shop: STRING,', '{ shop: { type: STRING, path: store },', 1],
    ['{ shop: STRING,', '{ city: STRING, shop: STRING,', 0],
    ['maxDelay: 0s', 'maxDelay: 1h', 0],
    ['into: feed', 'having: SUM(amount) > 0\n    into: feed', 0],
    ['queries:', 'queries:\n  copy: { from: orders, where: amount < 0, into: feed }', 0],
  ])(
    'from %j to %j is warned of %i times, as one that open windows take up halfway',
    async ([before, after, count]) => {
      const simulation = await withOpenWindow();
      simulation.pipeline = minutes.replace(before, after);
      await runAWhile(simulation);
      await runAWhile(simulation);
      expect(simulation.warnings).toEqual(Array(count).fill(expect.stringMatching(/query minutes .* open now/)));
    },
  );

  test('that renames a source is refused even with no window, since it would read everything again', async () => {
    const simulation = await withOpenWindow(withoutWindow);
    simulation.pipeline = withoutWindow.replace('  orders:', '  sold:').replace('from: orders', 'from: sold');
    await expect(simulation.runToEnd()).rejects.toThrow(
      'source orders is gone, and source sold would read orders again',
    );
  });

  test('that adds a topic rolls out while an old replica still runs', async () => {
    const simulation = await withOpenWindow();
    const old = await simulation.start();
    await simulation.until(() => old.status?.phase === 'running');
    simulation.cluster.createTopic('more', 3);
    simulation.send('more', 2, order('01:40', 100));
    simulation.pipeline = minutes.replace('topic: orders', 'topic: [orders, more]');
    await simulation.start();
    await simulation.until(() => old.status?.partitions.some(({ id, watermark }) => id.partition === 2 && watermark));
    await simulation.stopAll();
    await simulation.runToEnd();
    expect(revenues(simulation)).toEqual(['00 3', '01 130']);
  });

  test('that does not fit leaves the running replicas alone', async () => {
    const simulation = await withOpenWindow();
    const old = await simulation.start();
    await simulation.until(() => old.status?.phase === 'running');
    const { generation } = simulation.cluster.group;
    simulation.pipeline = minutes.replace('size: 1m', 'size: 2m');
    await expect(simulation.ended(await simulation.start())).rejects.toThrow('no longer fits');
    expect([simulation.cluster.group.generation, old.outcome]).toEqual([generation, undefined]);
  });
});

describe('a bounded run', () => {
  test('keeps its stop offsets when it is killed and started again', async () => {
    const simulation = simulate();
    simulation.send('orders', 0, order('00:10', 1));
    simulation.faultAt = (moment) => (moment === 'after data' ? 'kill' : undefined);
    await simulation.runToEnd();
    simulation.faultAt = () => undefined;
    simulation.send('orders', 0, order('00:20', 100));
    await simulation.runToEnd();
    expect([simulation.faultsApplied, revenues(simulation)]).toEqual([1, ['00 1']]);
  });

  test('that has closed its windows ends at once without new input, and is refused with it', async () => {
    const simulation = await withOpenWindow();
    await simulation.runToEnd();
    await simulation.runToEnd();
    expect(revenues(simulation)).toEqual(['00 3', '01 30']);
    await expect(runAWhile(simulation)).rejects.toThrow(/cannot go on without stopAt[^]*daymark reset/);
    simulation.send('orders', 1, order('05:00', 1));
    await expect(simulation.runToEnd()).rejects.toThrow(/has new input[^]*daymark reset/);
  });

  test.for([1, 3])('with onStop: keep leaves open windows for the next, on %i replicas', async (replicas) => {
    const simulation = simulate(`onStop: keep\n${minutes}`, 1);
    simulation.send('orders', 0, order('00:10', 1), order('01:10', 10));
    await simulation.runToEnd(replicas);
    expect(revenues(simulation)).toEqual(['00 1']);
    simulation.send('orders', 0, order('01:20', 20), order('02:10', 100));
    await simulation.runToEnd(replicas);
    expect(revenues(simulation)).toEqual(['00 1', '01 30']);
    simulation.pipeline = minutes;
    await simulation.runToEnd(replicas);
    expect(revenues(simulation)).toEqual(['00 1', '01 30', '02 100']);
  });

  test('with onStop: keep is not held for ever by an empty partition that has idleAfter', async () => {
    const simulation = simulate(`onStop: keep\n${minutes.replace('maxDelay: 0s', 'maxDelay: 0s, idleAfter: 10s')}`);
    simulation.send('orders', 0, order('00:10', 1), order('01:10', 10));
    await simulation.runToEnd();
    await simulation.pass(20_000);
    simulation.send('orders', 0, order('02:10', 100));
    await simulation.runToEnd();
    expect(revenues(simulation)).toEqual(['00 1', '01 10']);
  });

  test('with no window goes on with whatever is new', async () => {
    const simulation = simulate(withoutWindow);
    simulation.send('orders', 0, order('00:10', 1));
    await simulation.runToEnd();
    simulation.send('orders', 1, order('00:20', 2));
    await simulation.runToEnd();
    expect(
      simulation
        .rows('minutes')
        .map(({ amount }) => amount)
        .sort(),
    ).toEqual([1, 2]);
    expect(simulation.cluster.topics.has(shuffle)).toBe(false);
  });
});

describe('a gap', () => {
  test('in the group, whose offsets have expired, is recovered from exactly', async () => {
    const simulation = await withOpenWindow();
    simulation.cluster.forgetGroup();
    simulation.send('orders', 0, order('01:30', 100));
    await simulation.runToEnd();
    expect(revenues(simulation)).toEqual(['00 3', '01 130']);
  });

  const remove = (cluster: MemoryCluster, ...topics: string[]) => topics.forEach((name) => cluster.topics.delete(name));
  const entriesOf = (cluster: MemoryCluster, topic: string) => cluster.logsOf(topic).flatMap(({ entries }) => entries);
  const damages: [string, (cluster: MemoryCluster) => unknown, RegExp][] = [
    [
      'unread input was deleted',
      (cluster) => (cluster.logsOf('orders')[0].start = 3),
      /input is lost: offsets 2 to 2 of topic orders, partition 0/,
    ],
    [
      'the input was made again',
      (cluster) => cluster.createTopic('orders', 2),
      /topic orders was deleted and made again/,
    ],
    ['the shuffle was deleted', (cluster) => remove(cluster, shuffle), /topic sales-daymark-shuffle was deleted/],
    [
      'the changelog was made again',
      (cluster) => cluster.createTopic(changelog, 3),
      /changelog was deleted and made again/,
    ],
    [
      'the changelog was purged too far',
      (cluster) => cluster.logsOf(changelog).forEach((log) => (log.start = log.end)),
      /damaged: offsets/,
    ],
    [
      'changelog entries are missing',
      (cluster) => entriesOf(cluster, changelog).forEach((entry) => delete entry.record),
      /holds 0 entries of/,
    ],
    ['the progress topic was deleted', (cluster) => remove(cluster, progress), /has no record of that/],
    [
      'every internal topic was deleted',
      (cluster) => remove(cluster, progress, shuffle, changelog),
      /group sales has read topic orders/,
    ],
    [
      'a progress record is garbled',
      (cluster) => cluster.logsOf(progress)[0].append({ key: 'merger/0', value: '{"version":1}' }),
      /"merger\/0" in topic sales-daymark-progress cannot be read/,
    ],
  ];

  test.for(damages)('stops the run when %s', async ([, damage, message]) => {
    const simulation = await withOpenWindow();
    simulation.send('orders', 0, order('01:30', 100), order('01:40', 100));
    damage(simulation.cluster);
    const error = await simulation.runToEnd().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(FatalError);
    expect(error.message).toMatch(message);
    expect(error.message).toContain('daymark reset');
    expect(revenues(simulation)).toEqual(['00 3']);
  });

  test('is not left to open: an internal topic that Kafka may expire is refused', async () => {
    const simulation = simulate();
    simulation.cluster.createTopic(progress, 1, { 'cleanup.policy': 'delete' });
    await expect(simulation.runToEnd()).rejects.toThrow(/cleanup.policy=delete.*set it to compact/);
  });
});
