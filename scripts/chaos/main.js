// npm run chaos [-- --seed N --faults N --brokers N --workload NAME]
import { mkdirSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { runChaos } from './chaos.js';
import { surplus } from './orders.js';
import { workloads } from './workloads/index.js';

/** How many of each kind there are in 200 faults. */
const mix = {
  SIGKILL: 26,
  SIGTERM: 22,
  SIGSTOP: 22,
  scaling: 22,
  'broker killed': 12,
  'MySQL restarted': 12,
  'connection cut': 34,
  'markers held': 10,
  'marker lost': 10,
  'link delayed': 10,
  'link throttled': 10,
  'black hole': 10,
};

/** Rounds the running total, so that the counts add up. */
function faultsOf(total) {
  let share = 0;
  const upToHere = () => Math.round((share * total) / 200);
  return Object.fromEntries(
    Object.entries(mix).map(([kind, count]) => {
      const before = upToHere();
      share += count;
      return [kind, upToHere() - before];
    }),
  );
}

const option = (value) => ({ type: 'string', default: value });
const { values } = parseArgs({
  options: { seed: option('1'), faults: option('200'), brokers: option('3'), workload: option('minutes') },
});
const [seed, total, brokers] = ['seed', 'faults', 'brokers'].map((name) => {
  if (/^[1-9]\d*$/.test(values[name])) return Number(values[name]);
  throw new Error(`--${name} takes a whole number above 0, not ${values[name]}`);
});
if (!Object.hasOwn(workloads, values.workload)) {
  throw new Error(`--workload takes ${Object.keys(workloads).join(' or ')}, not ${values.workload}`);
}
const logFile = `.cache/chaos-${values.workload}-${seed}.log`;
const report = (line) => console.log(`${new Date().toISOString().slice(11, 19)}Z ${line}`);
mkdirSync('.cache', { recursive: true });
report(`starting Kafka on ${brokers} nodes and MySQL, with seed ${seed}; the replicas log to ${logFile}`);

const { orders, expected, actual, wrongExits, replicasStarted, longestWaitMs } = await runChaos({
  seed,
  brokers,
  faults: faultsOf(total),
  workload: workloads[values.workload],
  logFile,
  report,
});
report(`${orders} orders, ${replicasStarted} replicas started, ${wrongExits.length} exited by themselves`);
report(`the longest wait for a new result was ${Math.round(longestWaitMs / 1000)} s`);
for (const exit of wrongExits) report(exit);
let isExact = wrongExits.length === 0;
for (const output of Object.keys(expected)) {
  const [missing, extra] = [surplus(expected[output], actual[output]), surplus(actual[output], expected[output])];
  report(`${output}: ${expected[output].length} expected, ${missing.length} missing, ${extra.length} extra`);
  for (const line of missing.slice(0, 5)) report(`  missing ${line}`);
  for (const line of extra.slice(0, 5)) report(`  extra ${line}`);
  isExact &&= expected[output].length > 0 && missing.length + extra.length === 0;
}
report(`${isExact ? 'passed' : 'FAILED'} in ${Math.round(process.uptime())} s`);
process.exit(isExact ? 0 : 1);
