import { fail } from './failure.js';

// SQL counts characters, and JavaScript counts UTF-16 units. They differ only where a string has a surrogate pair.

const surrogate = /[\ud800-\udbff]/;

/** Something to index and slice by character. */
function charactersOf(text: string): string | string[] {
  return surrogate.test(text) ? [...text] : text;
}

export function characterCount(text: string): number {
  return charactersOf(text).length;
}

/** Like `String.prototype.slice`, in characters. */
export function sliceCharacters(text: string, start: number, end?: number): string {
  const part = charactersOf(text).slice(start, end);
  return typeof part === 'string' ? part : part.join('');
}

export function utf8Text(bytes: Uint8Array): string {
  return bufferOf(bytes).toString();
}

export function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

const longestResult = 16 * 1024 * 1024;

/** Call before building a string whose length a record decides. */
export function checkResultLength(length: number): void {
  if (length > longestResult) fail(`a string may be ${longestResult} characters long, and this one would be ${length}`);
}
