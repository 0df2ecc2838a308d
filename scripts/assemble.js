// npm run assemble
// Compiles assembly/ to WebAssembly. The result is committed, so that installing needs no compiler, and a test checks
// that it is what the source compiles to.
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { npmPackages } from './services/packages.js';
import { run } from './services/processes.js';

const version = '0.28.20';
export const scannerFile = 'src/formats/json/blocks/scanner.wasm';

export async function assemble(outFile) {
  const folder = await npmPackages(`assemblyscript-${version}`, [`assemblyscript@${version}`]);
  const compiler = join(folder, 'node_modules/assemblyscript/bin/asc.js');
  const flags = [
    '-O3',
    '--noAssert',
    '--runtime',
    'stub',
    '--enable',
    'simd',
    '--use',
    'abort=',
    '--memoryBase',
    '1024',
  ];
  await run(process.execPath, [compiler, 'assembly/scanner.ts', ...flags, '--outFile', outFile]);
  // Node 20 inlines nothing in WebAssembly, and a call costs about as much as reading a short value.
  const inlining = ['--inline-functions-with-loops', '--flexible-inline-max-function-size', '300'];
  const features = ['simd', 'bulk-memory', 'sign-ext', 'mutable-globals', 'nontrapping-float-to-int'];
  const enabled = features.map((feature) => `--enable-${feature}`);
  const optimiser = join(folder, 'node_modules/binaryen/bin/wasm-opt');
  await run(process.execPath, [optimiser, outFile, '-O3', ...inlining, ...enabled, '--output', outFile]);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await assemble(scannerFile);
