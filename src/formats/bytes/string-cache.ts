// Making a string from bytes costs about as much as reading the rest of a record, and group keys repeat. So short
// strings are kept in a table of fixed size, found by a hash of their bytes. Every decoder of a thread shares it.

import { isUtf8Range } from './utf8.js';

const entryCount = 1 << 15;
/** An entry is its length in bytes and then its bytes, four to the word. Two entries fill a cache line. */
const wordsPerEntry = 8;
const longestCached = (wordsPerEntry - 1) * 4;
/** A full pair of entries takes only one newcomer in this many, so that keys that never repeat cost little. */
const admissionInterval = 32;

const entries = new Int32Array(entryCount * wordsPerEntry);
const strings = new Array<string>(entryCount).fill('');
let misses = 0;

/** The last word overlaps the one before it, so no byte outside the text is read. */
function lastWord(view: DataView, start: number, end: number): number {
  if (end - start >= 4) return view.getInt32(end - 4, true);
  return view.getUint8(start) | (view.getUint8((start + end) >>> 1) << 8) | (view.getUint8(end - 1) << 16);
}

function holds(entry: number, view: DataView, start: number, end: number, last: number): boolean {
  let word = entry * wordsPerEntry;
  if (entries[word++] !== end - start) return false;
  for (let position = start; position < end - 4; position += 4) {
    if (entries[word++] !== view.getInt32(position, true)) return false;
  }
  return entries[word] === last;
}

/** For up to twelve ASCII characters this takes a third of the time of a call into Node. */
function makeString(bytes: Buffer, view: DataView, start: number, end: number): string {
  if (end - start > 12 || start + 12 > bytes.length) return bytes.toString('utf8', start, end);
  const allBits = view.getInt32(start) | view.getInt32(start + 4) | view.getInt32(start + 8);
  if ((allBits & 0x80808080) !== 0) return bytes.toString('utf8', start, end);
  // prettier-ignore
  return String.fromCharCode(
    bytes[start], bytes[start + 1], bytes[start + 2], bytes[start + 3], bytes[start + 4], bytes[start + 5],
    bytes[start + 6], bytes[start + 7], bytes[start + 8], bytes[start + 9], bytes[start + 10], bytes[start + 11],
  ).slice(0, end - start);
}

/** The engine keeps one copy of each property name, and a Map tells two such strings apart without reading them. */
function internalised(text: string): string {
  const holder: Record<string, true> = Object.create(null);
  holder[text] = true;
  return Object.keys(holder)[0];
}

function admit(pair: number, text: string, view: DataView, start: number, end: number): void {
  let entry = pair;
  if (entries[entry * wordsPerEntry] !== 0) entry++;
  if (entries[entry * wordsPerEntry] !== 0) {
    misses = (misses + 1) % (2 * admissionInterval);
    if (misses % admissionInterval !== 0) return;
    entry = pair + misses / admissionInterval;
  }
  strings[entry] = internalised(text);
  let word = entry * wordsPerEntry;
  entries[word++] = end - start;
  for (let position = start; position < end - 4; position += 4) entries[word++] = view.getInt32(position, true);
  entries[word] = lastWord(view, start, end);
}

/** The text of valid UTF-8 bytes. `view` covers the same memory as `bytes`. */
export function cachedString(bytes: Buffer, view: DataView, start: number, end: number): string {
  if (end === start) return '';
  if (end - start > longestCached) return bytes.toString('utf8', start, end);
  const last = lastWord(view, start, end);
  let hash = end - start;
  for (let position = start; position < end - 4; position += 4) {
    hash = Math.imul(hash ^ view.getInt32(position, true), 0x85ebca6b);
    hash ^= hash >>> 15;
  }
  const pair = (Math.imul(hash ^ last, 0x9e3779b1) >>> 17) & ~1;
  if (holds(pair, view, start, end, last)) return strings[pair];
  if (holds(pair + 1, view, start, end, last)) return strings[pair + 1];
  const text = makeString(bytes, view, start, end);
  admit(pair, text, view, start, end);
  return text;
}

/** For bytes that nothing has checked yet: undefined unless they are UTF-8. */
export function checkedString(bytes: Buffer, view: DataView, start: number, end: number): string | undefined {
  let allBits = end === start ? 0 : lastWord(view, start, end);
  for (let position = start; position < end - 4; position += 4) allBits |= view.getInt32(position, true);
  const isValid = (allBits & 0x80808080) === 0 || isUtf8Range(bytes, start, end);
  return isValid ? cachedString(bytes, view, start, end) : undefined;
}
