// Downloads, kept in the git-ignored .cache. They come through mvn and apt, as those are set up on the machine.
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { run } from './processes.js';

const cacheFolder = fileURLToPath(new URL('../../.cache', import.meta.url));
const entries = new Map();

/** The folder `name` in the cache, which `fill(folder)` makes the first time. It appears whole or not at all. */
export function cached(name, fill) {
  if (!entries.has(name)) entries.set(name, fillOnce(join(cacheFolder, name), fill));
  return entries.get(name);
}

async function fillOnce(folder, fill) {
  if (existsSync(folder)) return folder;
  await mkdir(cacheFolder, { recursive: true });
  const draft = await mkdtemp(`${folder}.partial-`);
  try {
    await fill(draft);
    // Another process may have won the race.
    await rename(draft, folder).catch((error) => existsSync(folder) || Promise.reject(error));
    return folder;
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

let firstMavenRun;

/** Runs side by side would all download Maven's own plugin into one place, so the others wait for the first. */
async function maven(folder, args) {
  const env = { ...process.env, MAVEN_OPTS: `-XX:TieredStopAtLevel=1 ${process.env.MAVEN_OPTS ?? ''}` };
  const attempt = () => run('mvn', ['--batch-mode', '--quiet', '--update-snapshots', ...args], { cwd: folder, env });
  const start = () => attempt().catch(attempt);
  if (firstMavenRun === undefined) return (firstMavenRun = start());
  await firstMavenRun.catch(() => undefined);
  return start();
}

/** Puts one artifact, `group:name:version[:type[:classifier]]`, into `folder`. */
export async function fetchMavenArtifact(artifact, folder) {
  await maven(folder, ['dependency:copy', `-Dartifact=${artifact}`, `-DoutputDirectory=${folder}`]);
}

/** Puts jars, each `group:name:version`, and all that they depend on into `folder`/libs. */
export async function fetchMavenJars(artifacts, folder) {
  const coordinates = (artifact) => {
    const [group, name, version] = artifact.split(':');
    return `<groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version>`;
  };
  const dependencies = artifacts.map((artifact) => `<dependency>${coordinates(artifact)}</dependency>`).join('');
  await writeFile(
    join(folder, 'pom.xml'),
    `<project><modelVersion>4.0.0</modelVersion>${coordinates('daymark:jars:1')}<dependencies>${dependencies}</dependencies></project>`,
  );
  await maven(folder, ['dependency:copy-dependencies', '-DoutputDirectory=libs']);
}
