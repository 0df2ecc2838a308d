import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { cached, fetchMavenArtifact } from './cache.js';
import { freePort, host, run, scratchFolder, Server, startIn } from './processes.js';

const version = '2.3.1.Final';

async function fetchRegistry(folder) {
  const archive = `apicurio-registry-app-${version}-all.tar.gz`;
  await fetchMavenArtifact(`io.apicurio:apicurio-registry-app:${version}:tar.gz:all`, folder);
  await run('tar', ['xzf', archive, '--no-same-owner'], { cwd: folder });
  await rm(join(folder, archive));
}

/** Starts Apicurio. The result is a Server with `stop` and the `url` of its Confluent API. A restart forgets all schemas. */
export async function startRegistry() {
  const home = await cached(`apicurio-${version}`, fetchRegistry);
  const folder = scratchFolder('registry');
  const port = await freePort();
  const url = `http://${host}:${port}/apis/ccompat/v6`;
  const server = new Server({
    name: 'The schema registry',
    command: 'java',
    args: [
      '-Xmx512m',
      '-XX:+UseSerialGC',
      '-XX:TieredStopAtLevel=1',
      `-Djava.io.tmpdir=${folder.path}`,
      `-Dquarkus.http.host=${host}`,
      `-Dquarkus.http.port=${port}`,
      // The default looks up the machine's own name, which fails in many containers.
      '-DCoreEnvironmentBean.processImplementationClassName=com.arjuna.ats.internal.arjuna.utils.UuidProcessId',
      '-jar',
      join(home, `apicurio-registry-app-${version}-runner.jar`),
    ],
    logFile: join(folder.path, 'log'),
    isReady: async () => (await fetch(`${url}/subjects`, { signal: AbortSignal.timeout(30_000) })).ok,
  });
  return startIn(folder, server, { url, port });
}
