import { setFlagsFromString } from 'node:v8';

/**
 * Suits V8 to a run, whose heap is small and whose buffers are many. A buffer is freed only when the heap is collected,
 * so the heap may grow only by half between collections. Node 20 spends a sixth of a short run compiling functions that
 * are barely warm. A flag that the user gave to Node stands.
 */
export function tuneEngine(): void {
  const isNode20 = process.versions.v8.startsWith('11.');
  const flags = {
    'heap-growing-percent': 50,
    ...(isNode20 && { 'interrupt-budget': 200_000 }),
  };
  for (const [name, value] of Object.entries(flags)) {
    if (!process.execArgv.some((given) => given.startsWith(`--${name}=`))) setFlagsFromString(`--${name}=${value}`);
  }
}
