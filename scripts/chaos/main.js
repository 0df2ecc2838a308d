// npm run chaos [-- --seed N]
import { mkdirSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { runChaos } from './chaos.js';

const faults = {
  SIGKILL: 34,
  SIGTERM: 30,
  SIGSTOP: 30,
  scaling: 30,
  'broker killed': 15,
  'MySQL restarted': 15,
  'connection cut': 46,
};

/** The lines of `left` beyond those that `right` has, counting repeats. */
function surplus(left, right) {
  const unmatched = new Map();
  for (const line of right) unmatched.set(line, (unmatched.get(line) ?? 0) + 1);
  return left.filter((line) => unmatched.set(line, (unmatched.get(line) ?? 0) - 1).get(line) < 0);
}

const seed = Number(parseArgs({ options: { seed: { type: 'string', default: '1' } } }).values.seed);
const logFile = '.cache/chaos.log';
const report = (line) => console.log(`${new Date().toISOString().slice(11, 19)}Z ${line}`);
mkdirSync('.cache', { recursive: true });
report(`starting three brokers and MySQL, with seed ${seed}; the replicas log to ${logFile}`);

const { orders, expected, actual, wrongExits, replicasStarted } = await runChaos({
  seed,
  brokers: 3,
  faults,
  logFile,
  report,
});
report(`${orders} orders, ${replicasStarted} replicas started, ${wrongExits.length} exited by themselves`);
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
