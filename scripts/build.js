// Bundles the source: a few files start faster than hundreds, and a dynamic import still loads only when it is used.
import { chmodSync, copyFileSync, rmSync } from 'node:fs';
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
await build({
  entryPoints: ['index.html', 'style.css', 'main.ts', 'icon.svg'].map((name) => `src/observability/page/${name}`),
  outdir: 'dist/status-page',
  bundle: true,
  format: 'esm',
  target: 'es2022',
  loader: { '.html': 'copy', '.svg': 'copy' },
});
copyFileSync('src/formats/json/blocks/scanner.wasm', 'dist/scanner.wasm');
chmodSync('dist/daymark.js', 0o755);
await writeDeclarations();
