import { createHash } from 'node:crypto';
import type { ByteWriter } from '../../support/byte-writer.js';

export const longestKey = 255;
/** A value is logged in one Kafka record, which by default takes a megabyte. */
export const longestValue = 900_000;

/**
 * What an operator remembers: for each key an event time and, in a store that has them, a value. Keys are bytes, given
 * as a part of a buffer. The store keeps no reference to what it is given.
 */
export interface StateStore {
  /** The time that was stored with the key, or NaN. `value` is filled with its value, or left empty. */
  get(key: Buffer, start: number, end: number, value?: ByteWriter): number;
  put(key: Buffer, start: number, end: number, time: number, value?: ByteWriter): void;
  delete(key: Buffer, start: number, end: number): void;
  /**
   * Deletes keys whose time is before `time`, and stops soon after `most` of them. Some may stay until a later call, so
   * that this costs no more than what it deletes. `onDelete` is told of each.
   */
  forgetBefore(time: number, most: number, onDelete?: (key: Buffer, start: number, end: number) => void): void;
  /** False if no key has a time from `from` to `to`, which saves looking for one. */
  mayHold(from: number, to: number): boolean;
  readonly size: number;
  readonly bytes: number;
}

/** Well within what a store takes, and above what ids usually are. */
const longestPlainKey = 96;
/** No value's bytes begin with this. */
const digestTag = 0xff;

/** Replaces a long key by its SHA-256, so that no key costs more than a short one. */
export function shortened(key: ByteWriter): ByteWriter {
  if (key.length <= longestPlainKey) return key;
  const digest = createHash('sha256').update(key.buffer.subarray(0, key.length)).digest();
  key.length = 0;
  key.byte(digestTag);
  key.bytes(digest);
  return key;
}
