import { describe, expect, test } from 'vitest';
import { FatalError } from '../../src/support/errors.js';
import { order, revenues, runAWhile, simulate, withOpenWindow } from './simulation/minutes.js';

const regrowth = [order('01:30', 100), order('01:35', 100), order('01:40', 100)];

describe('a partition that loses its tail and grows again', () => {
  test.for([1, 3])('stops the next run, with %i records in place of one', async (count) => {
    const simulation = await withOpenWindow();
    simulation.cluster.logsOf('orders')[0].elect(1);
    simulation.send('orders', 0, ...regrowth.slice(0, count));
    const error = await simulation.runToEnd().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(FatalError);
    expect(error.message).toMatch(/input is lost: topic orders, partition 0 was truncated.* offsets 1 to 1 /);
    expect(revenues(simulation)).toEqual(['00 3']);
  });

  test('stops a replica that is reading it', async () => {
    const simulation = await withOpenWindow();
    const replica = await simulation.start();
    await simulation.until(() => replica.status?.phase === 'running');
    simulation.cluster.logsOf('orders')[0].elect(1);
    simulation.send('orders', 0, ...regrowth, order('05:00', 1));
    simulation.send('orders', 1, order('05:00', 1));
    await expect(simulation.ended(replica)).rejects.toThrow('topic orders, partition 0 was truncated');
    expect(revenues(simulation)).toEqual(['00 3']);
  });

  test('is read again, and exactly, if none of the lost records was committed as read', async () => {
    const simulation = await withOpenWindow();
    const replica = await simulation.start();
    await simulation.until(() => replica.status?.phase === 'running');
    await simulation.pass(3000);
    const commitCount = () => replica.events.filter(({ kind }) => kind === 'committed').length;
    const commits = commitCount();
    simulation.send('orders', 0, order('01:25', 5000));
    await simulation.pass(1);
    expect(commitCount()).toBe(commits);
    simulation.cluster.logsOf('orders')[0].elect(2);
    simulation.send('orders', 0, ...regrowth);
    await simulation.pass(3000);
    expect(replica.events).toContainEqual(expect.objectContaining({ kind: 'error', type: 'unavailable' }));
    await simulation.stopAll();
    await simulation.runToEnd();
    expect(revenues(simulation)).toEqual(['00 3', '01 330']);
  });

  test('is damage if it is the shuffle', async () => {
    const simulation = await withOpenWindow();
    for (const log of simulation.cluster.logsOf('sales-daymark-shuffle')) {
      const { end } = log;
      log.elect(0);
      while (log.end < end) log.entries.push({});
    }
    await expect(simulation.runToEnd()).rejects.toThrow(/damaged: topic sales-daymark-shuffle.* was truncated/);
  });
});

test('a new leader that has the whole log disturbs nothing', async () => {
  const simulation = simulate();
  const electAll = () => simulation.cluster.topics.forEach(({ logs }) => logs.forEach((log) => log.elect()));
  simulation.send('orders', 0, order('00:10', 1));
  await runAWhile(simulation);
  electAll();
  const replica = await simulation.start();
  for (const time of ['00:20', '00:30', '00:40']) {
    simulation.send('orders', 0, order(time, 10));
    await simulation.pass(2000);
    electAll();
  }
  await simulation.stopAll();
  expect(replica.events.filter(({ kind }) => kind === 'error')).toEqual([]);
  await simulation.runToEnd();
  expect(revenues(simulation)).toEqual(['00 31']);
});
