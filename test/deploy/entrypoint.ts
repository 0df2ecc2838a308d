import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Copies the image's entry point into `root`, whose sys/fs/cgroup it then reads, and has it start `program`. */
export function entrypointIn(root: string, program: string): string {
  const script = readFileSync('scripts/image/entrypoint.sh', 'utf8')
    .replace(/^cgroup=(.*)$/m, (_, path) => `cgroup='${root}${path}'`)
    .replace(/^program=.*$/m, () => `program='${program}'`);
  const path = join(root, 'daymark');
  writeFileSync(path, script, { mode: 0o755 });
  return path;
}
