import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { pipeline } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { createGunzip } from 'node:zlib';
import { binaryFormatFault } from './binary-formats.js';

export type Chunks = AsyncGenerator<Buffer, void>;

/** The same bytes, unpacked if they are gzip. */
export async function* unpacked(stored: Chunks, chunkSize: number): Chunks {
  const head = await take(stored, 2);
  const whole = prepend(head, stored);
  if (head[0] === 0x1f && head[1] === 0x8b) yield* pipeline(whole, createGunzip({ chunkSize }), () => undefined);
  else yield* whole;
}

/** A pipe's first line must not wait for more, and a program that writes a binary format gives far more at once. */
const shortestHead = 16;

/** The same bytes, unless they are in a binary format. */
export async function* textOnly(chunks: Chunks): Chunks {
  try {
    const head = await take(chunks, shortestHead);
    const fault = binaryFormatFault(head);
    if (fault !== undefined) throw new Error(fault);
    yield* prepend(head, chunks);
  } finally {
    await chunks.return();
  }
}

/** `start` and the next chunks as one buffer of at least `count` bytes. It is shorter only at the end. */
export async function take(chunks: Chunks, count: number, start: Buffer = Buffer.alloc(0)): Promise<Buffer> {
  const parts = start.length > 0 ? [start] : [];
  for (let length = start.length; length < count;) {
    const { done, value } = await chunks.next();
    if (done) break;
    parts.push(value);
    length += value.length;
  }
  return parts.length === 1 ? parts[0] : Buffer.concat(parts);
}

async function* prepend(head: Buffer, rest: Chunks): Chunks {
  try {
    if (head.length > 0) yield head;
    yield* rest;
  } finally {
    await rest.return();
  }
}

/** The file is open only during each read, so any number of files can be read side by side. */
export async function* readFile(path: string, chunkSize: number, onRead: (count: number) => void): Chunks {
  const { ino: inode } = statSync(path);
  for (let position = 0; ;) {
    // The reads are synchronous, so signals and timers need a turn between them.
    await setImmediate();
    const chunk = readChunk(path, inode, position, chunkSize);
    if (chunk.length === 0) return;
    position += chunk.length;
    onRead(chunk.length);
    yield chunk;
  }
}

function readChunk(path: string, inode: number, position: number, chunkSize: number): Buffer {
  const descriptor = openSync(path, 'r');
  try {
    const { ino, size } = fstatSync(descriptor);
    if (ino !== inode || size < position) throw new Error('it was replaced while it was being read');
    const buffer = Buffer.allocUnsafe(Math.min(chunkSize, size - position));
    return buffer.subarray(0, readSync(descriptor, buffer, 0, buffer.length, position));
  } finally {
    closeSync(descriptor);
  }
}
