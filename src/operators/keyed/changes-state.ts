import type { ChangesQuery } from '../../plan/nodes/query-plan.js';
import { ByteReader } from '../../support/byte-reader.js';
import { ByteWriter } from '../../support/byte-writer.js';
import { hashText } from '../collections/hash.js';
import type { KeyedState } from '../operator.js';
import { writeNumber } from '../value-codec.js';
import { ChangeFlag, readWatermark, ShippedChange, writeWatermark } from './shipped-change.js';
import type { Origin } from './shipped-row.js';
import { shortened, type StateStore } from './state-store.js';

/** What a row led to, as a range of bytes. An empty range is a row that led to nothing, or no row. */
export interface Effects {
  bytes: Buffer;
  start: number;
  end: number;
}

export type ChangeFault = 'forgotten' | 'never-added' | 'other-record-key';

/** All that it is given is valid only during the call. */
export interface ChangeListener {
  /** `copy` tells apart rows that are alike. `watermark` is the highest that the row's changes have come with. */
  replace(change: ShippedChange, before: Effects, after: Effects, watermark: number, copy: number): void;
  leaveOut(change: ShippedChange, fault: ChangeFault): void;
  /** The row's last change came in another partition. */
  partitionsDiffer(change: ShippedChange): void;
}

/**
 * Keeps each row's effects under its key. A stored value is the number of rows with that key, a hash of their partition
 * and one of their record's key, a watermark, and the effects of the last row. Those of earlier rows that are alike are
 * stored whole under the key and their number.
 */
export class ChangesState implements KeyedState {
  private readonly change = new ShippedChange();
  private readonly key = new ByteWriter();
  private readonly stored = new ByteWriter();
  private readonly written = new ByteWriter();
  private readonly before: Effects = { bytes: this.stored.buffer, start: 0, end: 0 };
  private readonly after: Effects = { ...this.before };
  private input = new ByteReader(this.stored.buffer);
  private origin: Origin | undefined;
  private partitionHash = 0;
  /** These describe the value that was last read. */
  private copies = 0;
  private storedPartitionHash = 0;
  private storedKeyHash = 0;
  private storedWatermark = -Infinity;

  constructor(
    private readonly query: ChangesQuery,
    private readonly store: StateStore,
    private readonly listener: ChangeListener,
  ) {}

  accept(input: ByteReader): void {
    const { change, key, after } = this;
    while (change.next(input)) {
      if (change.origin !== this.origin)
        this.partitionHash = hashText((this.origin = change.origin)?.stream ?? '') & 0xffff;
      key.length = 0;
      key.bytes(change.bytes, change.keyStart, change.keyEnd);
      shortened(key);
      after.bytes = change.bytes;
      after.start = change.effectsStart;
      after.end = change.effectsEnd;
      const time = this.read();
      if (this.query.isUnique) this.replace(time);
      else if (change.flags & ChangeFlag.Removes) this.removeCopy(time);
      else this.addCopy(time);
    }
  }

  oldestNeeded(watermark: number): number {
    return watermark - (this.query.keep ?? Infinity);
  }

  private replace(storedTime: number): void {
    const { change, key, before, after, listener } = this;
    const { flags } = change;
    const removes = (flags & ChangeFlag.Removes) !== 0;
    const oldest = this.oldestNeeded(change.watermark);
    // A key counts as forgotten by the record's watermark, whether or not the store has got round to it.
    const isKnown = storedTime >= oldest;
    if (!isKnown) {
      if (flags & ChangeFlag.NeedsRow || (!removes && change.time < oldest))
        return listener.leaveOut(change, 'forgotten');
      if (removes) return;
      before.end = before.start;
    } else if (flags & ChangeFlag.Tombstone && this.cameUnderOtherRecordKey()) {
      return listener.leaveOut(change, 'other-record-key');
    } else if (this.storedPartitionHash !== this.partitionHash) listener.partitionsDiffer(change);

    const watermark = isKnown ? Math.max(this.storedWatermark, change.watermark) : change.watermark;
    listener.replace(change, before, after, watermark, 0);
    // With `keep`, a key that is not stored may have been forgotten, so one that led to nothing is stored too.
    if (after.end > after.start || this.query.keep !== undefined) {
      this.write(1, removes ? storedTime : change.time, watermark, isKnown ? storedTime : NaN);
    } else if (isKnown) this.store.delete(key.buffer, 0, key.length);
  }

  /** Such a tombstone may be that of another record, so it is not trusted to remove a row that counts. */
  private cameUnderOtherRecordKey(): boolean {
    const { storedKeyHash, before } = this;
    return storedKeyHash !== 0 && storedKeyHash !== this.change.recordKeyHash && before.end > before.start;
  }

  private addCopy(storedTime: number): void {
    const { change, before } = this;
    const copies = Number.isNaN(storedTime) ? 0 : this.copies;
    if (copies > 0) this.underCopy(copies, (end) => this.store.put(this.key.buffer, 0, end, storedTime, this.stored));
    before.end = before.start;
    this.listener.replace(change, before, this.after, change.watermark, copies + 1);
    this.write(copies + 1, change.time, change.watermark, NaN);
  }

  private removeCopy(storedTime: number): void {
    const { change, key, store, stored, copies } = this;
    if (Number.isNaN(storedTime)) return this.listener.leaveOut(change, 'never-added');
    this.listener.replace(change, this.before, this.after, Math.max(this.storedWatermark, change.watermark), copies);
    if (copies === 1) return store.delete(key.buffer, 0, key.length);
    this.underCopy(copies - 1, (end) => {
      storedTime = store.get(key.buffer, 0, end, stored);
      store.delete(key.buffer, 0, end);
    });
    store.put(key.buffer, 0, key.length, storedTime, stored);
  }

  /** Calls `use` with the end of the key behind which the copy's number stands. */
  private underCopy(copy: number, use: (end: number) => void): void {
    const { key } = this;
    const { length } = key;
    writeNumber(key, copy);
    use(key.length);
    key.length = length;
  }

  /** Gives the key's time, or NaN. */
  private read(): number {
    const { key, stored, before } = this;
    const time = this.store.get(key.buffer, 0, key.length, stored);
    if (Number.isNaN(time)) return time;
    if (this.input.buffer !== stored.buffer) this.input = new ByteReader(stored.buffer);
    const { input } = this;
    input.position = 0;
    this.copies = input.unsigned();
    this.storedPartitionHash = input.unsigned();
    this.storedKeyHash = input.unsigned();
    this.storedWatermark = readWatermark(input, time);
    before.bytes = stored.buffer;
    before.start = input.position;
    before.end = stored.length;
    return time;
  }

  /** A change that leaves all as it was, which is most of a redelivery, is not logged. */
  private write(copies: number, time: number, watermark: number, storedTime: number): void {
    const { key, written, before, after, change } = this;
    const isSameRecordKey =
      this.storedKeyHash === change.recordKeyHash && this.storedPartitionHash === this.partitionHash;
    if (isSameRecordKey && !Number.isNaN(storedTime) && areEqual(before, after)) {
      if (time === storedTime || this.query.keep === undefined) return;
    }
    written.length = 0;
    written.unsigned(copies);
    written.unsigned(this.partitionHash);
    written.unsigned(change.recordKeyHash);
    writeWatermark(written, watermark, time);
    written.copy(change.view, after.start, after.end);
    this.store.put(key.buffer, 0, key.length, time, written);
  }
}

export function areEqual(a: Effects, b: Effects): boolean {
  const { bytes, start, end } = a;
  if (end - start !== b.end - b.start) return false;
  for (let i = start, other = b.start; i < end;) if (bytes[i++] !== b.bytes[other++]) return false;
  return true;
}
