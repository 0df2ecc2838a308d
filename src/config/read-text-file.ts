import { closeSync, openSync, readSync } from 'node:fs';
import { messageOf, PipelineError } from '../support/errors.js';

const largestFileBytes = 4 * 1024 * 1024;

const reasons: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  ENOTDIR: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
};

/** Why a file could not be opened, in plain words. */
export function fileFaultOf(error: unknown): string {
  return reasons[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
}

/** Reads a file that a person wrote. It may be a pipe, so the size is limited while reading. */
export function readSmallFile(file: string, description: string): Buffer {
  const bytes = Buffer.allocUnsafe(largestFileBytes + 1);
  let length = 0;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, 'r');
    for (let read = -1; read !== 0 && length < bytes.length; length += read) {
      read = readSync(descriptor, bytes, length, bytes.length - length, null);
    }
  } catch (error) {
    throw new PipelineError(`cannot read ${description}: ${fileFaultOf(error)}`, { file });
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  if (length > largestFileBytes) throw new PipelineError(`${description} is larger than the limit of 4 MiB`, { file });
  return bytes.subarray(0, length);
}
