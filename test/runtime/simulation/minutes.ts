// A small pipeline for tests that follow single records.
import { Simulation } from './simulation.js';

export const minutes = `
name: sales
sources:
  orders:
    connector: kafka
    topic: orders
    STOP_AT
    columns: { shop: STRING, amount: INT, ts: TIMESTAMP_LTZ(3) }
    eventTime: { column: ts, maxDelay: 0s }
queries:
  minutes:
    from: orders
    window: { type: tumble, size: 1m }
    groupBy: [shop]
    select: { revenue: SUM(amount) }
    into: feed
sinks:
  feed: { connector: kafka, topic: minutes }
`;

export const order = (time: string, amount: number, shop = 'a') => ({ shop, amount, ts: `2024-05-20T10:${time}Z` });

export function simulate(pipeline = minutes, partitions = 2) {
  const simulation = new Simulation(1, pipeline);
  simulation.cluster.createTopic('orders', partitions);
  return simulation;
}

/** The results as "minute revenue". */
export function revenues(simulation: Simulation) {
  return simulation
    .rows('minutes')
    .map((row) => `${row.window_start.slice(14, 16)} ${row.revenue}`)
    .sort();
}

/** Runs a replica until it has committed all that there is, and stops it. */
export async function runAWhile(simulation: Simulation) {
  const replica = await simulation.start();
  await simulation.until(() => replica.status?.phase === 'running' || replica.outcome);
  await simulation.pass(3000);
  replica.stopping.abort();
  await simulation.ended(replica);
}

/** A stopped pipeline that has written minute 00, and holds 30 in minute 01. */
export async function withOpenWindow(pipeline = minutes) {
  const simulation = simulate(pipeline);
  simulation.send('orders', 0, order('00:10', 1), order('01:10', 10));
  simulation.send('orders', 1, order('00:20', 2), order('01:20', 20));
  await runAWhile(simulation);
  return simulation;
}
