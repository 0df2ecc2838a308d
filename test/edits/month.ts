// Sales by day and by month, six a day from 1 May on, in a simulated cluster.
import { compilePipeline } from '../../src/config/load-pipeline.js';
import { loadSettings } from '../../src/config/load-settings.js';
import { silentLogger } from '../../src/support/logger.js';
import { connectToMemory } from '../runtime/simulation/memory-client.js';
import { Replica, Simulation } from '../runtime/simulation/simulation.js';

export const day = 86_400_000;
export const may = (date) => Date.UTC(2024, 4, date);

export const totals = `
name: shop
sources:
  sales:
    connector: kafka
    topic: sales
    STOP_AT
    columns: { id: INT, shop: STRING, amount: INT, t: TIMESTAMP_LTZ(3) }
    eventTime: { column: t, maxDelay: 1h }
queries:
  days: { from: sales, window: { type: tumble, size: 1d }, groupBy: [shop], select: { total: SUM(amount) }, into: days }
  months: { from: sales, window: { type: tumble, size: 1 month }, groupBy: [shop], select: { sum: SUM(amount) }, into: months }
sinks:
  days: { connector: kafka, topic: days }
  months: { connector: kafka, topic: months }
`;

export const salesOn = (date, count = 6) =>
  Array.from({ length: count }, (_, index) => ({
    id: date * 100_000 + index,
    shop: 'a',
    amount: 10,
    t: may(date) + Math.floor(((index + 0.5) * day) / count),
  }));

export const datesIn = (first, last) => Array.from({ length: last - first + 1 }, (_, index) => first + index);

export async function runFor(simulation: Simulation, millis = 8000) {
  const replica = await simulation.start();
  await simulation.pass(100);
  for (let left = millis; left > 0 && !replica.outcome; left -= 1000) await simulation.pass(1000);
  replica.stopping.abort();
  await simulation.ended(replica);
  return replica;
}

/** It has run, and stopped on 10 May. */
export async function inMidMay(pipeline = totals, records = datesIn(1, 10).flatMap((date) => salesOn(date))) {
  const simulation = new Simulation(1, pipeline);
  simulation.fetchSize = () => 5000;
  simulation.cluster.createTopic('sales', 1);
  simulation.send('sales', 0, ...records);
  await runFor(simulation);
  return simulation;
}

export function deleteBefore(simulation: Simulation, offset: number) {
  simulation.cluster.log({ topic: 'sales', partition: 0 }).start = offset;
}

/** Runs what a command does, on a client of its own. */
export async function command(simulation: Simulation, work) {
  const text = simulation.pipeline.replace('STOP_AT', 'startAt: earliest');
  const plan = await compilePipeline(text, /CREATE TABLE/.test(text) ? 'pipeline.sql' : 'pipeline.yaml', { env: {} });
  const log = { ...silentLogger, warn: (message) => simulation.warnings.push(message) };
  const { signal } = new AbortController();
  const context = { settings: loadSettings({ env: {} }), log, signal, now: () => Date.now(), telemetry() {} };
  let isDone = false;
  const outcome = work(plan, context, connectToMemory(simulation.cluster, new Replica('command', simulation)));
  outcome.finally(() => (isDone = true)).catch(() => undefined);
  await simulation.until(() => isDone);
  await simulation.pass(100);
  return outcome;
}
