/** Where a file sink's bytes go: into the file itself, or into a draft that takes its place at the end. */
import { existsSync, lstatSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { mkdir, open, type FileHandle } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import type { SinkContext } from '../sink.js';
import { Draft } from './draft.js';

export interface Destination {
  readonly file: FileHandle;
  /** Only for a draft. */
  publish?(): Promise<void>;
  close(): Promise<void>;
}

/**
 * The regular file that a path leads to, whether or not it exists. Undefined for a device or a pipe, and for a
 * descriptor such as /dev/stdout, whose file is the shell's to keep or replace.
 */
function regularFileOf(path: string): string | undefined {
  // This also refuses a loop of links.
  if (statSync(path, { throwIfNoEntry: false })?.isFile() === false) return undefined;
  if (!existsSync(dirname(path))) return path;
  const folder = realpathSync(dirname(path));
  if (/^\/(dev|proc\/.+)\/fd$/.test(folder)) return undefined;
  const file = join(folder, basename(path));
  const isLink = lstatSync(file, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? regularFileOf(resolve(folder, readlinkSync(file))) : file;
}

export async function openDestination(path: string, { resumes, ending }: SinkContext): Promise<Destination> {
  const target = regularFileOf(path);
  // A pipe may never end and cannot be read again, so its rows are held back only to protect an earlier result.
  const hasContent = (): boolean => existsSync(path) && statSync(path).size > 0;
  if (target !== undefined && (ending === 'certain' || (ending === 'with-pipe' && hasContent()))) {
    return Draft.open(target);
  }
  await mkdir(dirname(path), { recursive: true });
  // Appending keeps the lines whole when several sinks or workers share the file.
  const file = await open(path, 'a');
  if (target !== undefined && !resumes) await file.truncate();
  return { file, close: () => file.close() };
}
