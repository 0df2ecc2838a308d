// Programs from conda-forge, for those that Debian does not have.
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { cached } from './cache.js';
import { run } from './processes.js';

export function hasMicromamba() {
  return run('micromamba', ['--version']).then(
    () => true,
    () => false,
  );
}

/** The folder that holds the package's `bin` and `lib`. It is moved after the install, so its scripts may not work. */
export async function condaPackage(name, version) {
  const root = await cached(`conda-${name}-${version}`, async (folder) => {
    const downloads = join(folder, 'downloads');
    const places = ['--root-prefix', downloads, '--prefix', join(folder, 'prefix')];
    const channel = ['--override-channels', '--channel', 'conda-forge'];
    await run('micromamba', ['create', '--yes', '--quiet', ...places, ...channel, `${name}=${version}`]);
    await rm(downloads, { recursive: true, force: true });
  });
  return join(root, 'prefix');
}
