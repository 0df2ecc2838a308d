import { messageOf } from './errors.js';

const explanations = new Map([
  ['ENOENT', 'there is no such file or folder'],
  ['EACCES', 'permission is denied'],
  ['EPERM', 'permission is denied'],
  ['EISDIR', 'it is a folder'],
  ['ENOTDIR', 'a part of the path is a file, not a folder'],
  ['EEXIST', 'a part of the path is a file, not a folder'],
  ['ENOSPC', 'the disk is full'],
  ['EROFS', 'the file system is read-only'],
  ['Z_BUF_ERROR', 'the gzip data is cut off'],
  ['Z_DATA_ERROR', 'the gzip data is damaged'],
]);

/** Why a file could not be read or written, without Node's codes and system calls. */
export function explainFileError(error: unknown): string {
  return explanations.get((error as NodeJS.ErrnoException).code ?? '') ?? messageOf(error);
}
