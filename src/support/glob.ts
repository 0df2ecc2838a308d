/** The globs of source paths. tinyglobby finds files with picomatch, which also judges files that do not exist yet. */
import { existsSync } from 'node:fs';
import { dirname, relative, sep } from 'node:path';
import { lazyRequire } from './lazy-require.js';

const picomatch = lazyRequire<{ isMatch(path: string, patterns: string[], options: object): boolean }>('picomatch');

export const hasGlobCharacter = (path: string): boolean => /[*?[{]/.test(path);

const pathFrom = (folder: string, path: string): string => relative(folder, path).replaceAll(sep, '/');

/** Undefined for a plain path. The part that exists is taken literally, so a folder may be called "sales [2025]". */
export function globOf(path: string): { folder: string; pattern: string } | undefined {
  let folder = path;
  while (!existsSync(folder) && folder !== dirname(folder)) folder = dirname(folder);
  const pattern = pathFrom(folder, path);
  return hasGlobCharacter(pattern) ? { folder, pattern } : undefined;
}

/** Whether a source with this path would find the file by its glob. */
export function matchesGlob(path: string, file: string): boolean {
  const glob = globOf(path);
  if (glob === undefined) return false;
  // As tinyglobby does, take in what is in a matching folder, unless the pattern ends in a star.
  const patterns = [glob.pattern, ...(glob.pattern.endsWith('*') ? [] : [`${glob.pattern}/**`])];
  return picomatch().isMatch(pathFrom(glob.folder, file), patterns, { posix: true, nonegate: true });
}
