// Bundles the source: a few files start faster than hundreds, and a dynamic import still loads only when it is used.
import { chmodSync, rmSync } from 'node:fs';
import { build } from 'esbuild';
import { writeDeclarations } from './declarations.js';

const entryPoints = {
  daymark: 'src/cli/main.ts',
  api: 'src/cli/api.ts',
  'worker-thread': 'src/runtime/threads/entry.ts',
};

rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints,
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  packages: 'external',
});
chmodSync('dist/daymark.js', 0o755);
await writeDeclarations();
