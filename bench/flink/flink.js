import { writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cached, fetchMavenJars } from '../../scripts/services/cache.js';
import { host, run, scratchFolder } from '../../scripts/services/processes.js';
import { measure } from '../support/measure.js';

export const flinkVersion = '2.2.1';

const modules = [
  'table-planner-loader',
  'table-api-java',
  'table-runtime',
  'clients',
  'connector-base',
  'json',
  'avro',
];
const jars = [
  ...modules.map((name) => `org.apache.flink:flink-${name}:${flinkVersion}`),
  'org.apache.flink:flink-connector-kafka:5.0.0-2.2',
  'org.slf4j:slf4j-simple:1.7.36',
];

const javaOptions = [
  '-Xmx4g',
  '-XX:+UseParallelGC',
  '-Dorg.slf4j.simpleLogger.defaultLogLevel=off',
  ...['java.util', 'java.lang'].map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
];

const boundToLoopback = ['rest.address', 'rest.bind-address', 'jobmanager.bind-host', 'taskmanager.bind-host'];
const settings = {
  'parallelism.default': 2,
  'pipeline.object-reuse': true,
  'pipeline.auto-watermark-interval': '200 ms',
  'execution.checkpointing.interval': '1 s',
  'restart-strategy.type': 'none',
  ...Object.fromEntries(boundToLoopback.map((key) => [key, host])),
};

/** Fetches Flink and compiles the launcher, the first time. */
export async function flinkClassPath() {
  const folder = await cached(`flink-${flinkVersion}`, async (draft) => {
    await fetchMavenJars(jars, draft);
    const launcher = fileURLToPath(new URL('RunScript.java', import.meta.url));
    await run('javac', ['-cp', join(draft, 'libs/*'), '-d', draft, launcher]);
  });
  return [folder, join(folder, 'libs/*')].join(delimiter);
}

/** Runs statements to their end, and gives what the process cost. */
export async function runFlink(sql, timeZone, more = {}) {
  const classPath = await flinkClassPath();
  const folder = scratchFolder('flink');
  try {
    const script = join(folder.path, 'job.sql');
    await writeFile(script, sql);
    const own = {
      'table.local-time-zone': timeZone,
      'execution.checkpointing.dir': `file://${folder.path}/checkpoints`,
    };
    const pairs = Object.entries({ ...settings, ...own, ...more }).map((setting) => setting.join('='));
    return await measure('java', [...javaOptions, '-cp', classPath, 'RunScript', script, ...pairs]);
  } finally {
    await folder.remove();
  }
}
