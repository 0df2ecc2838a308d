// npm run interop: Confluent's Python client writes to Daymark and reads from it, in every format and codec.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cached } from '../services/cache.js';
import { startKafka } from '../services/kafka.js';
import { run, spawnTethered } from '../services/processes.js';
import { startRegistry } from '../services/registry.js';

const beside = (path) => fileURLToPath(new URL(path, import.meta.url));
const requirements = beside('requirements.txt');
const version = createHash('sha256').update(readFileSync(requirements)).digest('hex').slice(0, 8);

const environment = await cached(`python-${version}`, async (folder) => {
  console.log('Installing the Python client into .cache.');
  await run('python3', ['-m', 'venv', folder]);
  await run(join(folder, 'bin/python'), ['-m', 'pip', 'install', '--quiet', '--requirement', requirements]);
});

const { DAYMARK_TEST_KAFKA, DAYMARK_TEST_REGISTRY } = process.env;
const [kafka, registry] = await Promise.all([
  DAYMARK_TEST_KAFKA ? undefined : startKafka(),
  DAYMARK_TEST_REGISTRY ? undefined : startRegistry(),
]);
try {
  const env = {
    ...process.env,
    DAYMARK_KAFKA_BROKERS: DAYMARK_TEST_KAFKA || kafka.brokers.join(','),
    DAYMARK_REGISTRY_URL: DAYMARK_TEST_REGISTRY || registry.url,
    DAYMARK_HTTP_PORT: '0',
  };
  const args = ['-B', beside('check.py'), process.execPath, beside('../../dist/daymark.js')];
  const check = spawnTethered(join(environment, 'bin/python'), args, { env, stdio: ['ignore', 'inherit', 'inherit'] });
  process.exitCode = (await once(check, 'exit'))[0] ?? 1;
} finally {
  await Promise.all([kafka?.stop(), registry?.stop()]);
}
