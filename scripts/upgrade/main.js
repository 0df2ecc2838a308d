// npm run check-upgrade -- PATH/dist/daymark.js
// Has this build and a released one hand open windows to each other, and compares the results with the release's own.
import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { kcatOn } from '../chaos/kcat.js';
import { thisBuild } from '../chaos/replicas.js';
import { debianTool } from '../services/debian.js';
import { startKafka } from '../services/kafka.js';
import { startMysql } from '../services/mysql.js';
import { scratchFolder } from '../services/processes.js';
import { deploy } from './deployment.js';

if (process.argv.length !== 3) throw new Error('give the path of the release, as in ../release/dist/daymark.js');
const release = resolve(process.argv[2]);

/** Runs one replica while orders come, and stops it with windows open. */
async function turn(deployment, build) {
  await deployment.start(build);
  await deployment.send();
  await deployment.replicas.endAll('SIGTERM');
}

async function expectRefusal(deployment) {
  await deployment.finish(release);
  const [refusal = 'the release ran on'] = deployment.replicas.wrongExits.splice(0);
  if (!/ended with 1.*holds format version/s.test(refusal)) throw new Error(refusal);
}

async function rollOut(deployment, ofRelease) {
  const old = await deployment.start(release, ofRelease);
  await deployment.send();
  await deployment.start(thisBuild);
  await deployment.send();
  await deployment.replicas.end(old, 'SIGTERM');
  await deployment.send();
  await deployment.replicas.endAll('SIGTERM');
  await deployment.finish(thisBuild);
}

/** Each sends orders three times. */
const scenarios = {
  async alone(deployment) {
    for (let round = 0; round < 3; round++) await deployment.send();
    await deployment.finish(release);
  },
  async stopped(deployment) {
    await turn(deployment, release);
    await turn(deployment, thisBuild);
    await deployment.send();
    await deployment.finish(thisBuild);
  },
  rolling: (deployment) => rollOut(deployment),
  /** This build writes the release's format for as long as the release is in the group. */
  async rolled_back(deployment) {
    const old = await deployment.start(release);
    await deployment.send();
    const newer = await deployment.start(thisBuild);
    await deployment.send();
    await deployment.replicas.end(newer, 'SIGTERM');
    await deployment.send();
    await deployment.replicas.end(old, 'SIGTERM');
    await deployment.finish(release);
  },
  async rolled_back_late(deployment) {
    for (const build of [release, thisBuild]) await turn(deployment, build);
    await deployment.send();
    await expectRefusal(deployment);
    await deployment.finish(thisBuild);
  },
  edited: (deployment) => rollOut(deployment, { isEdited: false }),
  async begun_newer(deployment) {
    await turn(deployment, thisBuild);
    await deployment.send();
    await expectRefusal(deployment);
    await deployment.send();
    await deployment.finish(thisBuild);
  },
};

/** Rows from before the edit lack `prices`, and the roll-up begins with it. The others must be as if it had always been so. */
function isEqualSinceEdit(rows, expected) {
  // A topic's row comes behind its key.
  const valuesOf = (row) => JSON.parse(row.replace(/^.*} {/, '{'));
  const spell = (values, ...skipped) =>
    JSON.stringify(
      Object.entries(values)
        .filter(([name, value]) => value !== null && !skipped.includes(name))
        .sort(),
    );
  const [own, whole] = [rows, expected].map((each) => each.map(valuesOf));
  const known = new Set(whole.flatMap((values) => [spell(values), spell(values, 'prices')]));
  const isWhole = own.length === whole.length && own.some(({ prices }) => prices > 0);
  return own.every((values) => known.has(spell(values, 'least'))) && (isWhole || !('prices' in whole[0]));
}

const [kafka, mysql, tool] = await Promise.all([startKafka(), startMysql(), debianTool('kcat')]);
const scratch = scratchFolder('upgrade');
const servers = { kafka, mysql, kcat: kcatOn(tool, kafka.brokers), folder: scratch.path };
let expected;
try {
  for (const [name, play] of Object.entries(scenarios)) {
    const deployment = await deploy(name, servers);
    await play(deployment);
    const results = await deployment.results();
    expected ??= results;
    const unequal = Object.keys(results).filter(
      (sink) =>
        results[sink].length === 0 ||
        !(name === 'edited' ? isEqualSinceEdit : isDeepStrictEqual)(results[sink], expected[sink]),
    );
    const faults = [...deployment.replicas.wrongExits, ...unequal.map((sink) => `${sink} is empty or differs`)];
    console.log(`${name}: ${Object.values(results).flat().length} rows; ${faults.join('; ') || 'equal'}`);
    if (faults.length > 0) process.exitCode = 1;
  }
} finally {
  await Promise.all([kafka.stop(), mysql.stop(), scratch.remove()]);
}
