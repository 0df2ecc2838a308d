// Starts the servers that the chosen tests use, unless the environment names some that are already running.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { TestProject } from 'vitest/node';
import { startKafka } from '../../scripts/services/kafka.js';
import { startMariadb, startMysql } from '../../scripts/services/mysql.js';
import { startRegistry } from '../../scripts/services/registry.js';
import { ifAvailable, serverVariables, type ServerName } from './availability.js';

const servers = {
  kafka: { usedBy: /\bkafkaBrokers\b|'kafka'/, needs: 'Java 17 and Maven', start: startKafka },
  mysql: { usedBy: /\bmysqlUrl\b|'mysql'/, needs: 'a JDK, Maven and apt on x64 Linux', start: startMysql },
  mariadb: { usedBy: /\bmariadbUrl\b|'mariadb'/, needs: 'apt', start: startMariadb },
  registry: { usedBy: /\bregistryUrl\b|'registry'/, needs: 'Java 17 and Maven', start: startRegistry },
};

/** The text of those test files, and of the fixtures that they import, that ask for a server. */
function textOfServerTests(testFiles: string[]): string {
  const files = new Set(testFiles);
  let text = '';
  for (const file of files) {
    const content = readFileSync(file, 'utf8');
    if (/\/services\.js'/.test(content)) text += content;
    for (const [, path] of content.matchAll(/from '(\.[^']*)\.js'/g)) {
      const imported = resolve(dirname(file), `${path}.ts`);
      if (!/\/src\/|\/(services|availability)$/.test(path) && existsSync(imported)) files.add(imported);
    }
  }
  return text;
}

export default async function setUp(project: TestProject) {
  const text = textOfServerTests(project.vitest.state.getPaths());
  const wanted = (Object.keys(servers) as ServerName[]).filter(
    (name) => !process.env[serverVariables[name]] && (project.vitest.config.watch || servers[name].usedBy.test(text)),
  );
  if (wanted.length > 0) console.log(`Starting ${wanted.join(', ')}. The first run downloads them into .cache.`);

  const running: { stop(): Promise<void> }[] = [];
  const outcomes = await Promise.allSettled(
    wanted.map(async (name) => {
      const cure = `install ${servers[name].needs}, or set ${serverVariables[name]}`;
      const server = await ifAvailable(name, cure, () => servers[name].start());
      if (server === undefined) return;
      running.push(server);
      process.env[serverVariables[name]] = server.url ?? server.brokers.join(',');
    }),
  );
  const stop = async () => void (await Promise.all(running.map((server) => server.stop())));
  const failure = outcomes.find((outcome) => outcome.status === 'rejected');
  if (failure === undefined) return stop;
  await stop();
  throw failure.reason;
}
