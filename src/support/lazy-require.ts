import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

/** Loads a package when it is first used. `import()` will not do where the first use is in synchronous code. */
export function lazyRequire<Exports>(name: string): () => Exports {
  let loaded: Exports | undefined;
  return () => (loaded ??= require(name) as Exports);
}
