import { closeSync, openSync, readSync } from 'node:fs';
import { PipelineError } from '../support/errors.js';
import { explainFileError } from '../support/file-errors.js';
import { decodeText } from '../support/text-decoding.js';

const largestFileBytes = 4 * 1024 * 1024;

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
    throw new PipelineError(`cannot read ${description}: ${explainFileError(error)}`, { file });
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  if (length > largestFileBytes) throw new PipelineError(`${description} is larger than the limit of 4 MiB`, { file });
  return bytes.subarray(0, length);
}

/** The same as text, in whichever encoding an editor saved it. */
export function readTextFile(file: string, description: string): Promise<string> {
  return decodeText(readSmallFile(file, description));
}
