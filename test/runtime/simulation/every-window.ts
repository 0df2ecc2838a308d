// One pipeline with every kind of window, and a way to run it under faults.
import { orderStream, setAsideOf } from '../../../scripts/chaos/orders.js';
import type { Simulation } from './simulation.js';

const queries = {
  tumble: 'from: orders, window: { type: tumble, size: 1m }, lateInto: late',
  hop: 'from: orders, window: { type: hop, size: 3m, slide: 1m }, lateInto: other-late',
  cumulate: 'from: orders, window: { type: cumulate, size: 4m, step: 1m }, lateInto: other-late',
  // Whether a straggler still joins a session depends on which partition is read first.
  session: 'from: orders, where: NOT straggler, window: { type: session, gap: 20s }',
  corrected: 'from: orders, window: { type: tumble, size: 1m }, allowedLateness: 10m, emit: { every: 1s }',
};
const totals = 'orders: "COUNT(*)", revenue: "SUM(amount)", prices: "COUNT(DISTINCT amount)"';
const resultTopics = [...Object.keys(queries), 'rollup', 'top', 'large'];

export const everyWindow = `
name: sales
sources:
  orders:
    connector: kafka
    topic: orders
    STOP_AT
    columns: { id: BIGINT, shop: STRING, amount: INT, straggler: BOOLEAN, ts: TIMESTAMP_LTZ(3) }
    eventTime: { column: ts, maxDelay: 10s }
queries:
${Object.entries(queries)
  .map(([name, keys]) => `  ${name}: { ${keys}, groupBy: [shop], select: { ${totals} }, into: to-${name} }`)
  .join('\n')}
  rollup: { from: tumble, window: { type: tumble, size: 5m }, select: { revenue: "SUM(revenue)" }, into: to-rollup }
  top: { from: tumble, top: { limit: 2, orderBy: revenue DESC }, into: to-top }
  large: { from: orders, where: amount > 9000, select: { id: id, amount: amount }, into: to-large }
sinks:
${resultTopics.map((name) => `  to-${name}: { connector: kafka, topic: ${name} }`).join('\n')}
  late: { connector: kafka, topic: late }
  other-late: { connector: kafka, topic: other-late }
`;

export const partitions = 4;

/** Gives a function that sends the next few orders. Every simulation gets the same ones in the same partitions. */
export function ordersFor(simulation: Simulation) {
  if (!simulation.cluster.topics.has('orders')) simulation.cluster.createTopic('orders', partitions);
  const from = Date.UTC(2024, 4, 20);
  const nextOrder = orderStream({ seed: 1, from, stepMs: 2000, disorderMs: 8000, lateByMs: 150_000, shops: 6 });
  return () => {
    for (let count = 0; count < 12; count++) simulation.send('orders', count % partitions, nextOrder());
  };
}

/** All that was committed, in an order that does not depend on who wrote it or when. */
export function outputOf(simulation: Simulation) {
  const valuesOf = (topic: string) => simulation.read(topic).map(({ value }) => value);
  const lastByKey = new Map(simulation.read('corrected').map(({ key, value }) => [key, value]));
  return {
    ...Object.fromEntries(resultTopics.map((topic) => [topic, valuesOf(topic).sort()])),
    corrected: [...lastByKey.values()].sort(),
    late: setAsideOf(simulation.read('late')),
    otherLate: setAsideOf(simulation.read('other-late')),
    rejected: setAsideOf(simulation.read('sales-rejected')),
  };
}

/** Sends orders for half a minute while `eachRound` runs the replicas, and ends with a bounded run. */
export async function play(simulation: Simulation, eachRound: (round: number) => Promise<unknown>) {
  const sendOrders = ordersFor(simulation);
  for (let round = 0; round < 60; round++) {
    sendOrders();
    await eachRound(round);
    await simulation.pass(500);
  }
  simulation.faultAt = () => undefined;
  await simulation.stopAll();
  await simulation.runToEnd(2);
  await simulation.ended(...simulation.replicas);
  return outputOf(simulation);
}
