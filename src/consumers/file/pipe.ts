import { constants, createReadStream, openSync, statSync } from 'node:fs';
import { Socket } from 'node:net';
import { addAbortSignal, type Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { RecordList } from '../../formats/record-list.js';
import type { Json } from '../../support/json.js';
import type { Poll } from '../source.js';
import type { Chunks } from './chunks.js';

const patienceMs = 20;

/** A file stream would wait for a silent pipe on a thread, and the process could not exit until it spoke. */
function streamOf(path: string): Readable {
  if (path === '/dev/stdin') return process.stdin;
  if (!statSync(path).isFIFO()) return createReadStream(path);
  return new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
}

export async function* readPipe(path: string, signal: AbortSignal): Chunks {
  yield* addAbortSignal(signal, streamOf(path));
}

/** A pipe may stay silent. Then the poll comes back empty, so that the run can commit and stop, and the read goes on. */
export function withoutWaiting(read: () => Promise<Poll>, start: Json): () => Promise<Poll> {
  let position = start;
  let pending: Promise<Poll> | undefined;
  return async () => {
    pending ??= read();
    const poll = await Promise.race([pending, sleep(patienceMs)]);
    if (poll === undefined) return { records: new RecordList([]), position, caughtUp: true, ended: false };
    pending = undefined;
    position = poll.position;
    return poll;
  };
}
