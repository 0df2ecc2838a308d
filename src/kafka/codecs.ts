import type { Decoder, Encoder } from '@toondepauw/node-zstd';
import { lazyRequire } from '../support/lazy-require.js';
import type { Compression } from './client.js';
import { lz4Size, snappyBlocksOf, snappySize, zstdSize } from './inflated-size.js';

/** The most that one batch may hold once decompressed. Producers' defaults keep batches near 1 MiB. */
export const maxInflatedBytes = 64 * 1024 * 1024;

export interface Codec {
  readonly name: Compression;
  compress(data: Buffer): Buffer;
  /** At least the size that `decompress` gives. Only gzip's can be false, and there `decompress` holds the limit. */
  inflatedSize(data: Buffer): number;
  decompress(data: Buffer): Buffer;
}

const zlib = lazyRequire<typeof import('node:zlib')>('node:zlib');
const snappy = lazyRequire<typeof import('snappy')>('snappy');
const lz4 = lazyRequire<typeof import('lz4-napi')>('lz4-napi');
const zstd = lazyRequire<typeof import('@toondepauw/node-zstd')>('@toondepauw/node-zstd');

const zstdLevel = 3;
let zstdEncoder: Encoder | undefined;
let zstdDecoder: Decoder | undefined;

const gzipSize = (data: Buffer): number => data.readUInt32LE(data.length - 4);

/** By the number that a batch's attributes give. */
export const codecs: readonly Codec[] = [
  { name: 'none', compress: (data) => data, inflatedSize: (data) => data.length, decompress: (data) => data },
  {
    name: 'gzip',
    compress: (data) => zlib().gzipSync(data),
    inflatedSize: gzipSize,
    // With a chunk of the right size, zlib fills one buffer and joins nothing.
    decompress: (data) =>
      zlib().gunzipSync(data, { maxOutputLength: maxInflatedBytes, chunkSize: Math.max(1024, gzipSize(data) + 1) }),
  },
  {
    name: 'snappy',
    compress: (data) => snappy().compressSync(data),
    inflatedSize: snappySize,
    decompress(data) {
      const blocks = snappyBlocksOf(data).map((block) => snappy().uncompressSync(block, { asBuffer: true }) as Buffer);
      return blocks.length === 1 ? blocks[0] : Buffer.concat(blocks);
    },
  },
  {
    name: 'lz4',
    compress: (data) => lz4().compressFrameSync(data),
    inflatedSize: lz4Size,
    decompress: (data) => lz4().decompressFrameSync(data),
  },
  {
    name: 'zstd',
    compress: (data) => (zstdEncoder ??= new (zstd().Encoder)(zstdLevel)).encodeSync(data),
    inflatedSize: zstdSize,
    decompress: (data) => (zstdDecoder ??= new (zstd().Decoder)()).decodeSync(data),
  },
];
