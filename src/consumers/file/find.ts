import { readdirSync, statSync, type Stats } from 'node:fs';
import { basename, dirname, relative, sep } from 'node:path';
import { FatalError } from '../../support/errors.js';
import { explainFileError } from '../../support/file-errors.js';
import { didYouMean } from '../../support/nearest.js';

export interface FoundFile {
  readonly path: string;
  readonly size: number;
  readonly isPipe: boolean;
}

const globCharacter = /[*?[{]/;
/** Beside names that start with a dot, Flink, Spark and Hadoop hide those such as _SUCCESS. */
const hidden = ['**/_*', '**/_*/**'];

/** The files that a file's name, a folder or a glob stands for, in an order that no locale affects. */
export async function findFiles(source: string, path: string): Promise<FoundFile[]> {
  try {
    const stats = statOf(path);
    if (stats !== undefined && !stats.isDirectory()) return [{ path, size: stats.size, isPipe: !stats.isFile() }];
    const folder = nearestFolder(path);
    const pattern = relative(folder, path).replaceAll(sep, '/');
    if (stats === undefined && !globCharacter.test(pattern))
      throw new Error(`there is no such file${suggestionFor(path)}`);
    const { glob } = await import('tinyglobby');
    const paths = await (stats === undefined
      ? glob(pattern, { cwd: folder, absolute: true })
      : glob('**', { cwd: path, absolute: true, ignore: hidden }));
    if (paths.length === 0) throw new Error(stats === undefined ? 'no file matches it' : 'the folder holds no files');
    return paths.sort().map((file) => ({ path: file, size: statSync(file).size, isPipe: false }));
  } catch (error) {
    throw new FatalError(`source ${source} cannot read ${path}: ${explainFileError(error)}`);
  }
}

function statOf(path: string): Stats | undefined {
  return statSync(path, { throwIfNoEntry: false });
}

/** The part of a path that exists is taken literally, so a folder may be called "sales [2025]". */
function nearestFolder(path: string): string {
  let folder = dirname(path);
  while (statOf(folder) === undefined) folder = dirname(folder);
  return folder;
}

function suggestionFor(path: string): string {
  const folder = dirname(path);
  return statOf(folder) === undefined ? '' : didYouMean(basename(path), readdirSync(folder));
}
