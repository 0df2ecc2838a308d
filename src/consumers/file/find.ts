import { readdirSync, statSync, type Stats } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';
import { FatalError } from '../../support/errors.js';
import { explainFileError } from '../../support/file-errors.js';
import { didYouMean } from '../../support/nearest.js';

export interface FoundFile {
  readonly path: string;
  /** 0 for a pipe. */
  readonly size: number;
}

const globCharacter = /[*?[{]/;

/** The files that a file's name, a folder or a glob stands for, in an order that no locale affects. */
export async function findFiles(source: string, path: string): Promise<FoundFile[]> {
  try {
    const stats = statOf(path);
    if (stats !== undefined && !stats.isDirectory()) return [{ path, size: stats.size }];
    if (stats === undefined && !globCharacter.test(path))
      throw new Error(`there is no such file${suggestionFor(path)}`);
    const paths = await (stats === undefined ? matchGlob(path) : listFolder(path));
    if (paths.length === 0) throw new Error(stats === undefined ? 'no file matches it' : 'the folder holds no files');
    return paths.sort().map((file) => ({ path: file, size: statSync(file).size }));
  } catch (error) {
    throw new FatalError(`source ${source} cannot read ${path}: ${explainFileError(error)}`);
  }
}

function statOf(path: string): Stats | undefined {
  return statSync(path, { throwIfNoEntry: false });
}

/** Leaves out what Flink, Spark and Hadoop hide: names such as .part-0.inprogress and _SUCCESS. */
async function listFolder(folder: string): Promise<string[]> {
  const { glob } = await import('tinyglobby');
  return glob('**', { cwd: folder, absolute: true, ignore: ['**/_*', '**/_*/**'] });
}

/** The part of the path that exists is taken literally, so a folder may be called "sales [2025]". */
async function matchGlob(pattern: string): Promise<string[]> {
  const { glob } = await import('tinyglobby');
  let folder = dirname(pattern);
  while (statOf(folder) === undefined) folder = dirname(folder);
  return glob(relative(folder, pattern).replaceAll(sep, '/'), { cwd: folder, absolute: true });
}

function suggestionFor(path: string): string {
  const folder = dirname(path);
  return statOf(join(folder, '.')) === undefined ? '' : didYouMean(basename(path), readdirSync(folder));
}
