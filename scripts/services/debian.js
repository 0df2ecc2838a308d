// Debian packages without root: they are downloaded and unpacked into the cache, and nothing is installed.
import { existsSync, readdirSync } from 'node:fs';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { delimiter, join } from 'node:path';
import { cached } from './cache.js';
import { run, scratchFolder } from './processes.js';

let aptConfiguration;

/** The machine's package lists may be missing or stale, and only root can renew them, so apt gets lists of its own. */
async function configureApt() {
  const { path } = scratchFolder('apt');
  await mkdir(join(path, 'lists/partial'), { recursive: true });
  const file = join(path, 'apt.conf');
  const lines = [
    `Dir::State::Lists "${path}/lists";`,
    `Dir::Cache "${path}";`,
    `APT::Sandbox::User "${userInfo().username}";`,
    'Debug::NoLocking "true";',
    'Acquire::Languages "none";',
    'Acquire::Retries "3";',
    '#clear APT::Update::Post-Invoke;',
    '#clear APT::Update::Post-Invoke-Success;',
  ];
  await writeFile(file, `${lines.join('\n')}\n`);
  // One broken repository fails the update, though the others may hold all that is needed.
  await run('apt-get', ['-c', file, 'update']).catch(() => undefined);
  return file;
}

/**
 * Unpacks packages, and those of their dependencies that the machine lacks. Gives the folder that stands for `/`,
 * and the variables with which programs find the libraries in it.
 */
export async function debianPackages(names) {
  const root = await cached(`debian-${names.join('-')}`, async (folder) => {
    const archives = join(folder, 'archives');
    await mkdir(join(archives, 'partial'), { recursive: true });
    const configuration = ['-c', await (aptConfiguration ??= configureApt()), '-o', `Dir::Cache::Archives=${archives}`];
    const flags = ['--yes', '--download-only', '--reinstall', '--no-install-recommends'];
    await run('apt-get', [...configuration, 'install', ...flags, ...names]);
    for (const file of readdirSync(archives).filter((name) => name.endsWith('.deb'))) {
      await run('dpkg-deb', ['--extract', join(archives, file), folder]);
    }
    await rm(archives, { recursive: true });
  });
  const libraries = [...libraryFolders(root), process.env.LD_LIBRARY_PATH].filter(Boolean);
  return { root, env: { LD_LIBRARY_PATH: libraries.join(delimiter) } };
}

/** Some libraries, such as PulseAudio's, keep their parts one folder further down. */
function libraryFolders(root) {
  const foldersIn = (parent) =>
    (existsSync(parent) ? readdirSync(parent, { withFileTypes: true }) : [])
      .filter((entry) => entry.isDirectory())
      .map(({ name }) => join(parent, name));
  const byArchitecture = ['usr/lib', 'lib']
    .flatMap((parent) => foldersIn(join(root, parent)))
    .filter((folder) => folder.endsWith('-linux-gnu'));
  return [...byArchitecture, ...byArchitecture.flatMap(foldersIn)];
}

/**
 * A program from the PATH, or else from a package: `debianTool('promtool', ['prometheus'])`.
 * Run `command` with `env` added to the environment.
 */
export async function debianTool(name, packages = [name]) {
  const installed = (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name));
  if (installed.some(existsSync)) return { command: installed.find(existsSync), env: {} };
  const { root, env } = await debianPackages(packages);
  // Where /usr/bin holds a script that expects to be installed, as for Chromium, the program itself is in /usr/lib.
  const unpacked = [`usr/lib/${name}`, 'usr/bin', 'usr/sbin'].map((folder) => join(root, folder, name));
  if (!unpacked.some(existsSync)) throw new Error(`${packages.join(', ')} holds no program called ${name}`);
  return { command: unpacked.find(existsSync), env };
}
