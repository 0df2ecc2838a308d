// With a million keys open: how long work stops when one of two replicas goes, and whether history slows a restore.
// A steady pulse of orders closes ten short windows a second. Such a window is whole only if every reader and every
// merger is at work, so work has resumed when one that began after the replica's exit can be read.
import { median, printTargets, withSpread } from '../support/measure.js';
import { jsonOrder, orderAt } from '../support/orders.js';
import { Replica } from '../support/replica.js';
import {
  dayMs,
  finishAndCheck,
  firstTime,
  Totals,
  totalsPipeline,
  totalsQuery,
  windowStartOf,
} from '../support/totals.js';
import { startTraffic } from '../support/traffic.js';

const sessionTimeoutSeconds = 10;
const pulseMs = 100;
/** Enough for every merger to hold some. Their ids are negative, to tell them from the million. */
const pulseUsers = 100;

function pipelineOf(name) {
  const pulse = { where: 'user_id < 0', into: 'pulses' };
  const queries = {
    days: totalsQuery('user_id', { type: 'tumble', size: '1d' }),
    pulse: totalsQuery('user_id', { type: 'tumble', size: `${pulseMs}ms` }, pulse),
  };
  const pipeline = totalsPipeline(name, { user_id: 'BIGINT' }, queries);
  pipeline.sinks.pulses = { connector: 'kafka', topic: `${name}-pulses` };
  return pipeline;
}

async function startPulse({ name, topics }, totals) {
  await topics.create(`${name}-pulses`);
  const rowCounts = new Map();
  const stopFollowing = await topics.follow(`${name}-pulses`, (row) => {
    const start = windowStartOf(row);
    rowCounts.set(start, (rowCounts.get(start) ?? 0) + 1);
  });
  const traffic = await startTraffic(topics, `${name}-orders`, (2 * pulseUsers * 1000) / pulseMs, (order) => {
    order.user = -1 - (order.id % pulseUsers);
    totals.count(order.user, order);
  });
  return {
    /** Waits for all rows of the next window to begin. By then, all that was sent earlier has been merged too. */
    next(replica) {
      const start = Math.ceil(traffic.eventTime() / pulseMs) * pulseMs;
      return replica.until('a new window is written', () => rowCounts.get(start) === pulseUsers);
    },
    stop: () => Promise.all([traffic.stop(), stopFollowing()]),
  };
}

export async function run({ name, topics, env, runs, scaled }) {
  const keys = scaled(1_000_000);
  const totals = new Totals('user_id', dayMs);
  const addHistory = (ordersPerKey) =>
    topics.append(`${name}-orders`, ordersPerKey * keys, (index) => {
      const order = orderAt(index);
      order.user = index % keys;
      order.time = firstTime;
      totals.count(order.user, order);
      return jsonOrder(order);
    });
  const start = () => Replica.start(pipelineOf(name), env);
  await topics.create(`${name}-orders`);
  await addHistory(1);
  let replica = await start();
  const pulse = await startPulse({ name, topics }, totals);

  async function secondsToResumeAfter(signal) {
    const leaving = await start();
    await pulse.next(leaving);
    if (!(leaving.logged('joined the group').mergers > 0)) throw new Error('the second replica holds no state');
    const signalledAt = performance.now();
    await leaving.stop(signal);
    await pulse.next(replica);
    return (performance.now() - signalledAt) / 1000;
  }

  /** A lone replica restores all the keys, and logs how long that took. */
  async function timeRestores() {
    const restores = [];
    await pulse.next(replica);
    while (restores.length < runs) {
      await replica.stop();
      replica = await start();
      restores.push(replica.logged('restored the open windows'));
    }
    const seconds = restores.map((restore) => restore.seconds);
    const megabytes = median(restores.map(({ bytes }) => bytes / 2 ** 20));
    return { seconds: median(seconds), figure: `${withSpread(seconds, 2)} s, from ${megabytes.toFixed(1)} MB` };
  }

  const young = await timeRestores();
  const afterKill = await secondsToResumeAfter('SIGKILL');
  const afterTerm = await secondsToResumeAfter('SIGTERM');
  await addHistory(9);
  const old = await timeRestores();
  await pulse.stop();
  await finishAndCheck({ topics, name }, replica, totals);

  const resumes = (signal, seconds, limit) => ({
    what: `work resumes after ${signal}`,
    figure: `${seconds.toFixed(1)} s`,
    target: `within ${limit} s`,
    isMet: seconds <= limit,
  });
  console.log(`${keys.toLocaleString('en')} open keys; the session timeout is ${sessionTimeoutSeconds} s.\n`);
  printTargets([
    resumes('SIGKILL', afterKill, sessionTimeoutSeconds + 15),
    resumes('SIGTERM', afterTerm, 10),
    { what: 'restore of all keys', figure: young.figure },
    {
      what: 'the same after ten times the history',
      figure: old.figure,
      target: 'no longer, within 20% for noise',
      isMet: old.seconds <= 1.2 * young.seconds,
    },
  ]);
}
