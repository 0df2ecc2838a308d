import { ByteWriter } from '../../support/byte-writer.js';
import { hashBytes } from '../collections/hash.js';
import { KeyPage, pageSize, roomFor } from './key-page.js';
import type { StateStore } from './state-store.js';

/** A merger's keys agree in the hash that chose that merger, so buckets need another. */
const seed = 0x2545f491;
const [empty, vacated] = [0, 1];
const fewestBuckets = 64;
const mostPages = 2 ** 32 / pageSize;

/** A longer value is kept beside the pages, and leaves an empty one in its entry. */
const longestValueInPage = pageSize / 16;
const noValue = new ByteWriter(0);

const tagOf = (hash: number): number => Math.max(hash & 0xff, vacated + 1);

/**
 * Keeps keys in pages outside the JavaScript heap, behind a hash table of five bytes a bucket. A Map takes about five
 * times the memory for a number, and holds at most 2^24 keys. Pages fill roughly in the order of time, so forgetting
 * frees them whole. A page that is mostly deleted entries gives up the rest.
 */
export class MemoryStore implements StateStore {
  size = 0;
  private readonly pages: (KeyPage | undefined)[] = [];
  private readonly freeIds: number[] = [];
  /** The page that takes new keys, or -1. */
  private openId = -1;
  /** Open addressing. A bucket has a byte of its key's hash, and its page's id times `pageSize` plus its entry. */
  private tags = new Uint8Array(fewestBuckets);
  private addresses = new Uint32Array(fewestBuckets);
  /** The buckets that are not empty, which includes those that were vacated. */
  private used = 0;
  /** Of all times that were ever put. */
  private earliest = Infinity;
  private latest = -Infinity;
  private readonly longValues = new Map<string, Buffer>();
  private longBytes = 0;
  /** The ids of pages that may have become sparse. */
  private readonly thinned: number[] = [];
  private readonly moved = new ByteWriter();

  constructor(private readonly hasValues = false) {}

  get bytes(): number {
    const tableBytes = this.tags.byteLength + this.addresses.byteLength;
    return (this.pages.length - this.freeIds.length) * pageSize + tableBytes + this.longBytes;
  }

  get(key: Buffer, start: number, end: number, value?: ByteWriter): number {
    const bucket = this.find(key, start, end, hashBytes(key, start, end, seed));
    if (value !== undefined) value.length = 0;
    if (this.tags[bucket] === empty) return NaN;
    const page = this.pageOf(bucket);
    const entry = this.entryOf(bucket);
    if (value !== undefined) {
      page.readValue(entry, value);
      if (value.length === 0) value.bytes(this.longValues.get(key.toString('latin1', start, end)) ?? noValue.buffer);
    }
    return page.timeOf(entry);
  }

  put(key: Buffer, start: number, end: number, time: number, value = noValue): void {
    const isLong = value.length > longestValueInPage;
    if (isLong || this.longBytes > 0) this.setLongValue(key, start, end, isLong ? value : undefined);
    if (isLong) value = noValue;
    if (time < this.earliest) this.earliest = time;
    if (time > this.latest) this.latest = time;
    const hash = hashBytes(key, start, end, seed);
    const bucket = this.find(key, start, end, hash);
    if (this.tags[bucket] === empty) {
      this.tags[bucket] = tagOf(hash);
      this.size++;
      this.used++;
    } else {
      const page = this.pageOf(bucket);
      const entry = this.entryOf(bucket);
      if (roomFor(page.valueLength(entry)) === roomFor(value.length)) {
        page.setTime(entry, time);
        return page.setValue(entry, value);
      }
      this.release(bucket);
    }
    this.addresses[bucket] = this.append(key, start, end, time, value);
    if (this.used > 0.8 * this.tags.length) this.rebuild();
    if (this.thinned.length > 0) this.emptySparsePages();
  }

  delete(key: Buffer, start: number, end: number): void {
    this.remove(key, start, end);
    this.emptySparsePages();
  }

  mayHold(from: number, to: number): boolean {
    return from <= this.latest && to >= this.earliest;
  }

  forgetBefore(time: number, most: number, onDelete?: (key: Buffer, start: number, end: number) => void): void {
    const least = this.size - most;
    for (let id = 0; id < this.pages.length && this.size > least; id++) {
      const page = this.pages[id];
      if (page !== undefined && page.dueAt < time) this.sweep(id, page, time, onDelete);
    }
    this.emptySparsePages();
    if (this.tags.length > Math.max(fewestBuckets, 4 * this.size)) this.rebuild();
  }

  private remove(key: Buffer, start: number, end: number): void {
    const bucket = this.find(key, start, end, hashBytes(key, start, end, seed));
    if (this.tags[bucket] === empty) return;
    if (this.longBytes > 0) this.setLongValue(key, start, end, undefined);
    this.release(bucket);
    this.tags[bucket] = vacated;
    this.size--;
  }

  /** Deletes the entry that the bucket points to. */
  private release(bucket: number): void {
    const id = this.addresses[bucket] >>> 16;
    const page = this.pageOf(bucket);
    page.remove(this.entryOf(bucket));
    if (page.live === 0) this.free(id);
    else if (this.isSparse(id)) this.thinned.push(id);
  }

  private isSparse(id: number): boolean {
    return this.hasValues && id !== this.openId && (this.pages[id]?.liveBytes ?? pageSize) < pageSize / 2;
  }

  private emptySparsePages(): void {
    for (let id; (id = this.thinned.pop()) !== undefined;) {
      if (this.isSparse(id)) this.sweep(id, this.pages[id] as KeyPage, -Infinity);
    }
  }

  private setLongValue(key: Buffer, start: number, end: number, value: ByteWriter | undefined): void {
    const name = key.toString('latin1', start, end);
    this.longBytes += (value?.length ?? 0) - (this.longValues.get(name)?.length ?? 0);
    if (value === undefined) this.longValues.delete(name);
    else this.longValues.set(name, Buffer.from(value.buffer.subarray(0, value.length)));
  }

  /** Empties a full page, by moving the keys that are still needed. The open page keeps those. */
  private sweep(id: number, page: KeyPage, before: number, onDelete?: StateStore['delete']): void {
    const isOpen = id === this.openId;
    page.dueAt = Infinity;
    for (let entry = 0; entry < page.end; entry = page.next(entry)) {
      const [time, start, end] = [page.timeOf(entry), page.keyStart(entry), page.keyEnd(entry)];
      if (Number.isNaN(time)) continue;
      if (time < before) {
        onDelete?.(page.bytes, start, end);
        this.remove(page.bytes, start, end);
      } else if (isOpen) {
        page.dueAt = Math.min(page.dueAt, time);
      } else {
        const bucket = this.find(page.bytes, start, end, hashBytes(page.bytes, start, end, seed));
        this.moved.length = 0;
        page.readValue(entry, this.moved);
        this.addresses[bucket] = this.append(page.bytes, start, end, time, this.moved);
        if (--page.live === 0) this.free(id);
      }
    }
  }

  /** The bucket that holds the key, or the empty one where it belongs. */
  private find(key: Buffer, start: number, end: number, hash: number): number {
    const { tags } = this;
    const tag = tagOf(hash);
    let bucket = this.homeOf(hash);
    while (tags[bucket] !== empty) {
      if (tags[bucket] === tag && this.pageOf(bucket).holds(this.entryOf(bucket), key, start, end)) break;
      if (++bucket === tags.length) bucket = 0;
    }
    return bucket;
  }

  /** Scaling the hash lets the table have any size, where a mask would have it double. */
  private homeOf(hash: number): number {
    return ((hash / 2 ** 32) * this.tags.length) | 0;
  }

  private pageOf(bucket: number): KeyPage {
    return this.pages[this.addresses[bucket] >>> 16] as KeyPage;
  }

  private entryOf(bucket: number): number {
    return this.addresses[bucket] & (pageSize - 1);
  }

  private append(key: Buffer, start: number, end: number, time: number, value: ByteWriter): number {
    let page = this.openId < 0 ? undefined : this.pages[this.openId];
    if (page === undefined || !page.hasRoomFor(end - start, value.length)) {
      if (page !== undefined) {
        page.dueAt = page.medianTime();
        this.thinned.push(this.openId);
      }
      this.openId = this.freeIds.pop() ?? this.pages.length;
      if (this.openId >= mostPages) throw new RangeError('the keys of one merger take more than 4 GiB');
      page = this.pages[this.openId] = new KeyPage(this.hasValues);
    }
    return this.openId * pageSize + page.append(key, start, end, time, value);
  }

  private free(id: number): void {
    this.pages[id] = undefined;
    this.freeIds.push(id);
    if (id === this.openId) this.openId = -1;
  }

  /** Leaves the table a little under half full, with no vacated bucket. */
  private rebuild(): void {
    const count = Math.max(fewestBuckets, Math.ceil(2.2 * this.size));
    const tags = (this.tags = new Uint8Array(count));
    this.addresses = new Uint32Array(count);
    this.used = this.size;
    this.pages.forEach((page, id) => {
      for (let entry = 0; page !== undefined && entry < page.end; entry = page.next(entry)) {
        if (Number.isNaN(page.timeOf(entry))) continue;
        const hash = hashBytes(page.bytes, page.keyStart(entry), page.keyEnd(entry), seed);
        let bucket = this.homeOf(hash);
        while (tags[bucket] !== empty) if (++bucket === count) bucket = 0;
        tags[bucket] = tagOf(hash);
        this.addresses[bucket] = id * pageSize + entry;
      }
    });
  }
}
