import type { ByteWriter } from '../../support/byte-writer.js';
import { copyBytes } from '../../support/copy-bytes.js';
import { longestKey } from './state-store.js';

export const pageSize = 2 ** 16;
const timeBytes = 8;
const lengthBytes = 2;

/** A value's room is rounded up, so that one of about the same size can take its place. */
export function roomFor(valueLength: number): number {
  return (valueLength + 3) & ~3;
}

/**
 * Keys behind their lengths and before their times, in the order of their writing. With `hasValues` a value follows,
 * behind its length. An entry is known by its offset.
 */
export class KeyPage {
  readonly bytes = Buffer.allocUnsafeSlow(pageSize);
  end = 0;
  /** How many entries are not deleted, and what they take. A deleted one has the time NaN. */
  live = 0;
  liveBytes = 0;
  /** The page is worth a sweep once this time is forgotten. */
  dueAt = Infinity;
  private readonly view = new DataView(this.bytes.buffer);

  constructor(private readonly hasValues: boolean) {}

  hasRoomFor(keyLength: number, valueLength: number): boolean {
    return this.end + 1 + keyLength + timeBytes + lengthBytes + roomFor(valueLength) <= pageSize;
  }

  append(key: Buffer, start: number, end: number, time: number, value: ByteWriter): number {
    const { bytes, end: entry } = this;
    if (end - start > longestKey) throw new Error(`a store cannot hold a key of ${end - start} bytes`);
    bytes[entry] = end - start;
    let at = this.keyStart(entry);
    for (let i = start; i < end; i++) bytes[at++] = key[i];
    this.setTime(entry, time);
    this.setValue(entry, value);
    this.end = this.next(entry);
    this.live++;
    this.liveBytes += this.end - entry;
    return entry;
  }

  remove(entry: number): void {
    this.setTime(entry, NaN);
    this.live--;
    this.liveBytes -= this.next(entry) - entry;
  }

  keyStart(entry: number): number {
    return entry + 1;
  }

  keyEnd(entry: number): number {
    return entry + 1 + this.bytes[entry];
  }

  next(entry: number): number {
    return this.keyEnd(entry) + timeBytes + (this.hasValues ? lengthBytes + roomFor(this.valueLength(entry)) : 0);
  }

  valueLength(entry: number): number {
    return this.hasValues ? this.view.getUint16(this.keyEnd(entry) + timeBytes) : 0;
  }

  /** Appends the entry's value. */
  readValue(entry: number, value: ByteWriter): void {
    const start = this.keyEnd(entry) + timeBytes + lengthBytes;
    if (this.hasValues) value.copy(this.view, start, start + this.valueLength(entry));
  }

  /** Unless the entry is the last, the value must take the same room as the one before. */
  setValue(entry: number, value: ByteWriter): void {
    if (!this.hasValues) return;
    const at = this.keyEnd(entry) + timeBytes;
    this.view.setUint16(at, value.length);
    copyBytes(value.view, 0, value.length, this.view, at + lengthBytes);
  }

  timeOf(entry: number): number {
    return this.view.getFloat64(this.keyEnd(entry));
  }

  setTime(entry: number, time: number): void {
    this.view.setFloat64(this.keyEnd(entry), time);
    if (time < this.dueAt) this.dueAt = time;
  }

  holds(entry: number, key: Buffer, start: number, end: number): boolean {
    const { bytes } = this;
    let at = this.keyStart(entry);
    if (this.keyEnd(entry) - at !== end - start) return false;
    for (let i = start; i < end; i++) if (bytes[at++] !== key[i]) return false;
    return true;
  }

  /** The middle time of a sample of its entries, so that a few stray times neither hold the page nor hurry it. */
  medianTime(): number {
    const times: number[] = [];
    const stride = Math.ceil(this.live / 64);
    for (let entry = 0, seen = 0; entry < this.end; entry = this.next(entry)) {
      const time = this.timeOf(entry);
      if (!Number.isNaN(time) && seen++ % stride === 0) times.push(time);
    }
    return times.sort((a, b) => a - b)[times.length >> 1] ?? -Infinity;
  }
}
