import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

/** Both halves of the young generation. Twice this saves little time. */
const enoughYoungBytes = 16 * 1024 * 1024;
const youngCheckMs = 1000;

function isSetByUser(flag: string): boolean {
  return [...process.execArgv, process.env.NODE_OPTIONS ?? ''].some((given) =>
    given.replaceAll('_', '-').includes(flag),
  );
}

/**
 * Suits V8 to a run, whose heap is small and whose buffers are many. A buffer is freed only when the heap is collected,
 * so the heap may at most double between collections. Node 20 spends a sixth of a short run compiling functions that
 * are barely warm. A flag that the user gave to Node stands.
 */
export function tuneEngine(): void {
  const isNode20 = process.versions.v8.startsWith('11.');
  const flags = {
    'heap-growing-percent': 100,
    ...(isNode20 && { 'interrupt-budget': 200_000 }),
  };
  for (const [name, value] of Object.entries(flags)) {
    if (!isSetByUser(name)) setFlagsFromString(`--${name}=${value}`);
  }
}

/**
 * V8 doubles the young generation whenever enough has survived in total, so any run gets there in the end, needed or
 * not. Its limit can be set only before Node starts, so this switches growth off at a size, and on again if V8 shrinks
 * it. The switch holds for every thread, so it suits only a process with one worker.
 */
export function limitYoungGeneration(): void {
  if (isSetByUser('semi-space')) return;
  let isGrowing = true;
  setInterval(() => {
    const size = getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space')?.space_size ?? 0;
    if (isGrowing === size < enoughYoungBytes) return;
    isGrowing = !isGrowing;
    setFlagsFromString(`--semi-space-growth-factor=${isGrowing ? 2 : 1}`);
  }, youngCheckMs).unref();
}
