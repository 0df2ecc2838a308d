// Builds the Dockerfile with buildah and no registry of images: the base is put together from files on this machine.
import { createHash } from 'node:crypto';
import { readFileSync, realpathSync } from 'node:fs';
import { cp, mkdir, rm, symlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { cached } from '../services/cache.js';
import { condaPackage } from '../services/conda.js';
import { run } from '../services/processes.js';

const pathOf = async (program) => realpathSync((await run('sh', ['-c', `command -v ${program}`])).trim());

/** Node 24, npm, sh, sed and env with their libraries. No folder is writable but to root, as with a read-only root. */
async function layOutBase(root) {
  const node = await condaPackage('nodejs', '24.16.0');
  const programs = {
    '/usr/local/bin/node': join(node, 'bin/node'),
    '/bin/sh': await pathOf('sh'),
    '/usr/bin/sed': await pathOf('sed'),
    '/usr/bin/env': await pathOf('env'),
  };
  const copy = (from, to) => cp(from, join(root, to), { dereference: true, recursive: true });
  for (const [to, from] of Object.entries(programs)) await copy(from, to);
  const libraries = new Set((await run('ldd', Object.values(programs))).match(/(?<=\s)\/\S+(?= \()/g));
  // The native codecs also need this part of glibc, which Node does not.
  const libc = [...libraries].find((path) => path.endsWith('/libc.so.6'));
  for (const library of [...libraries, join(dirname(libc), 'librt.so.1')]) {
    await copy(library, library.replace(node, '/usr/local'));
  }
  await copy(dirname(dirname(await pathOf('npm'))), '/usr/local/lib/node_modules/npm');
  await symlink('../lib/node_modules/npm/bin/npm-cli.js', join(root, 'usr/local/bin/npm'));
  for (const folder of ['etc', 'root', 'tmp']) await mkdir(join(root, folder), { mode: 0o755 });
  await writeFile(join(root, 'etc/passwd'), 'root:x:0:0::/root:/bin/sh\nnode:x:1000:1000::/home/node:/bin/sh\n');
  await writeFile(join(root, 'etc/group'), 'root:x:0:\nnode:x:1000:\n');
}

/** An npm cache with the lockfile's packages, so that the build needs no network. */
async function primeNpmCache(project) {
  const lockfile = readFileSync(join(project, 'package-lock.json'));
  const version = createHash('sha256').update(lockfile).digest('hex').slice(0, 8);
  return cached(`npm-cache-${version}`, async (folder) => {
    const cwd = join(folder, 'project');
    for (const name of ['package.json', 'package-lock.json']) await cp(join(project, name), join(cwd, name));
    await run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--cache', folder], { cwd });
    await rm(cwd, { recursive: true });
  });
}

/** Builds the project's image in a store under `folder`. Gives its configuration, and a way to run commands in it. */
export async function buildImage(project, folder) {
  const store = ['--root', join(folder, 'store'), '--runroot', join(folder, 'run'), '--storage-driver', 'vfs'];
  const buildah = async (...args) => (await run('buildah', [...store, ...args])).trim();
  const isolation = ['--isolation', 'chroot'];
  const [npmCache] = await Promise.all([primeNpmCache(project), layOutBase(join(folder, 'base'))]);

  const base = await buildah('from', 'scratch');
  await buildah('copy', base, join(folder, 'base'), '/');
  await buildah('config', '--env', 'PATH=/usr/local/bin:/usr/bin:/bin', '--env', 'npm_config_offline=true', base);
  await buildah('commit', '--rm', base, 'localhost/base');
  const inputs = ['--pull-never', '--build-arg', 'BASE_IMAGE=localhost/base', '--volume', `${npmCache}:/root/.npm`];
  await buildah('build', ...isolation, ...inputs, '--tag', 'localhost/daymark', project);

  const { config } = JSON.parse(await buildah('inspect', '--type', 'image', 'localhost/daymark')).OCIv1;
  const container = await buildah('from', '--pull-never', 'localhost/daymark');
  return {
    config,
    /** The arguments with which buildah runs `command` as the image's user. */
    runArguments: (command, options = []) => [...store, 'run', ...isolation, ...options, container, '--', ...command],
  };
}
