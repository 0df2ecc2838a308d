import { lazyRequire } from '../support/lazy-require.js';
import {
  attributesAt,
  baseSequenceAt,
  checksumAt,
  producerEpochAt,
  producerIdAt,
  transactionalFlag,
  writeInt64,
} from './batch-layout.js';

const crc32 = lazyRequire<typeof import('@node-rs/crc32')>('@node-rs/crc32');

export interface ProducerIdentity {
  readonly producerId: number;
  readonly producerEpoch: number;
}

/** The CRC32C that the batch between `start` and `end` should carry. */
export function checksumOf(bytes: Buffer, start: number, end: number): number {
  return crc32().crc32c(
    new Uint8Array(bytes.buffer, bytes.byteOffset + start + attributesAt, end - start - attributesAt),
  );
}

/** Completes an outgoing batch, in place, as part of a transaction. */
export function sealBatch(batch: Buffer, { producerId, producerEpoch }: ProducerIdentity, sequence: number): void {
  batch.writeInt16BE(batch.readInt16BE(attributesAt) | transactionalFlag, attributesAt);
  writeInt64(batch, producerIdAt, producerId);
  batch.writeInt16BE(producerEpoch, producerEpochAt);
  batch.writeInt32BE(sequence, baseSequenceAt);
  batch.writeUInt32BE(checksumOf(batch, 0, batch.length), checksumAt);
}
