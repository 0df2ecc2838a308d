/** Where the fields of a record batch (magic 2) stand, in bytes from its start. */
export const baseOffsetAt = 0;
export const lengthAt = 8;
export const leaderEpochAt = 12;
export const magicAt = 16;
export const checksumAt = 17;
export const attributesAt = 21;
export const lastOffsetDeltaAt = 23;
export const baseTimestampAt = 27;
export const maxTimestampAt = 35;
export const producerIdAt = 43;
export const producerEpochAt = 51;
export const baseSequenceAt = 53;
export const recordCountAt = 57;
export const recordsAt = 61;

/** The offset and the length, which the length does not count. */
export const prefixBytes = 12;
export const currentMagic = 2;

export const codecMask = 0x07;
export const logAppendTimeFlag = 0x08;
export const transactionalFlag = 0x10;
export const controlFlag = 0x20;

const twoToThe32 = 2 ** 32;

/** Exact up to 2^53, which no offset, time or producer id reaches. */
export function readInt64(bytes: Buffer, at: number): number {
  return bytes.readInt32BE(at) * twoToThe32 + bytes.readUInt32BE(at + 4);
}

export function writeInt64(bytes: Buffer, at: number, value: number): void {
  bytes.writeInt32BE(Math.floor(value / twoToThe32), at);
  bytes.writeUInt32BE(value >>> 0, at + 4);
}

/** The whole size of the batch at `start`, of which at least the prefix must be there. */
export function batchSizeAt(bytes: Buffer, start: number): number {
  return prefixBytes + bytes.readInt32BE(start + lengthAt);
}

/** The offset after the batch's last record, even if compaction has removed that record. */
export function offsetAfterBatch(bytes: Buffer, start: number): number {
  return readInt64(bytes, start + baseOffsetAt) + bytes.readInt32BE(start + lastOffsetDeltaAt) + 1;
}
