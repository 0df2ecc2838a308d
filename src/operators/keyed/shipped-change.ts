/**
 * The stored form of a change in the shuffle: its flags, its key, its time and how far that is above the watermark, its
 * offset, a hash of its record's key, the record if it may prove late, and the new row's effects. An origin holds for
 * the changes behind it.
 */
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { readValue, writeNumber, writeValue } from '../value-codec.js';
import { readAnyOrigin, type Origin } from './shipped-row.js';

export const enum ChangeFlag {
  /** The row is gone, and there are no effects. */
  Removes = 1,
  /** Only the record's key says which row that is. */
  Tombstone = 2,
  /** It changes a row that was there before, and by now keys have been forgotten. */
  NeedsRow = 4,
  HasRecord = 8,
}

export interface ChangeHead {
  readonly flags: number;
  /** For a removal, or without an event time, it is 0. */
  readonly time: number;
  readonly watermark: number;
  readonly offset: number;
  /** Sixteen bits, and 0 for a record with no key. */
  readonly recordKeyHash: number;
}

/** A watermark takes fewer bytes as its distance from a time. */
export function writeWatermark(output: ByteWriter, watermark: number, time: number): void {
  if (watermark === -Infinity) writeValue(output, null);
  else writeNumber(output, time - watermark);
}

export function readWatermark(input: ByteReader, time: number): number {
  const lead = readValue(input) as number | null;
  return lead === null ? -Infinity : time - lead;
}

export function writeChange(
  output: ByteWriter,
  { flags, time, watermark, offset, recordKeyHash }: ChangeHead,
  key: ByteWriter,
  effects: ByteWriter,
  packedRecord: Buffer | undefined,
): void {
  output.byte(flags | (packedRecord ? ChangeFlag.HasRecord : 0));
  output.blockOf(key);
  writeNumber(output, time);
  writeWatermark(output, watermark, time);
  output.unsigned(offset);
  output.unsigned(recordKeyHash);
  if (packedRecord) output.block(packedRecord);
  output.blockOf(effects);
}

/** Shows one change at a time. Its parts are ranges of `bytes`. */
export class ShippedChange implements ChangeHead {
  bytes: Buffer = Buffer.alloc(0);
  view: DataView = new DataView(this.bytes.buffer);
  origin: Origin | undefined = undefined;
  flags = 0;
  time = 0;
  watermark = 0;
  offset = 0;
  recordKeyHash = 0;
  keyStart = 0;
  keyEnd = 0;
  recordStart = 0;
  recordEnd = 0;
  effectsStart = 0;
  effectsEnd = 0;

  next(input: ByteReader): boolean {
    if (input.isAtEnd) return false;
    if (this.bytes !== input.buffer) ({ buffer: this.bytes, view: this.view } = input);
    this.origin = readAnyOrigin(input) ?? this.origin;
    this.flags = input.byte();
    this.keyStart = input.skip(input.unsigned());
    this.keyEnd = input.position;
    this.time = readValue(input) as number;
    this.watermark = readWatermark(input, this.time);
    this.offset = input.unsigned();
    this.recordKeyHash = input.unsigned();
    this.recordStart = input.skip(this.flags & ChangeFlag.HasRecord ? input.unsigned() : 0);
    this.recordEnd = input.position;
    this.effectsStart = input.skip(input.unsigned());
    this.effectsEnd = input.position;
    return true;
  }
}
