// Tools from npm and PyPI that only some checks need. They go into the cache, and not among the project's dependencies.
import { cached } from './cache.js';
import { run } from './processes.js';

/** A folder whose node_modules holds these packages. */
export function npmPackages(name, specifiers) {
  const flags = ['--ignore-scripts', '--no-audit', '--no-fund'];
  return cached(name, (folder) =>
    run('npm', ['install', '--prefix', folder, ...flags, ...specifiers], { cwd: folder }),
  );
}

/** A folder to put on PYTHONPATH, with the package's programs in bin. */
export function pythonPackage(name, version) {
  const install = ['-m', 'pip', 'install', '--quiet', '--no-compile', `${name}==${version}`];
  return cached(`${name}-${version}`, (folder) => run('python3', [...install, '--target', folder]));
}
