/**
 * How large compressed data can become, read from its framing alone. The native decoders take no limit, so this is
 * what keeps a few hostile kilobytes from filling the memory. Framing that is cut short throws.
 */

const lz4Magic = 0x184d2204;
const zstdMagic = 0xfd2fb528;
const skippableMagic = 0x184d2a5;
const largestZstdBlock = 128 * 1024;
const xerialMagic = Buffer.from('\x82SNAPPY\0', 'latin1');
const xerialHeaderBytes = 16;

/** Java wraps Snappy blocks in the xerial library's framing, and other clients send one bare block. */
export function snappyBlocksOf(data: Buffer): Buffer[] {
  if (!data.subarray(0, xerialMagic.length).equals(xerialMagic)) return [data];
  const blocks: Buffer[] = [];
  for (let at = xerialHeaderBytes; at < data.length;) {
    const end = at + 4 + data.readUInt32BE(at);
    if (end > data.length) throw new Error('a block is cut short');
    blocks.push(data.subarray(at + 4, end));
    at = end;
  }
  return blocks;
}

export function snappySize(data: Buffer): number {
  let size = 0;
  for (const block of snappyBlocksOf(data)) {
    for (let at = 0, byte = 0x80; byte >= 0x80; at++) {
      if (at === 5) throw new Error('a block has no valid length');
      byte = block.readUInt8(at);
      size += (byte & 0x7f) * 128 ** at;
    }
  }
  return size;
}

/** Every compressed block counts as full, which in practice all but the last are. */
export function lz4Size(data: Buffer): number {
  return sumFrames(data, lz4Magic, (start) => {
    const flags = data.readUInt8(start);
    const largestBlock = 1 << (8 + 2 * ((data.readUInt8(start + 1) >> 4) & 7));
    const [hasBlockChecksums, hasSize, hasChecksum, hasDictionary] = [0x10, 0x08, 0x04, 0x01].map((bit) => flags & bit);
    let at = start + 3 + (hasSize ? 8 : 0) + (hasDictionary ? 4 : 0);
    let size = 0;
    for (let header; (header = data.readUInt32LE(at)) !== 0;) {
      const length = header & 0x7fffffff;
      const isStored = header !== length;
      // One byte of LZ4 gives at most 255.
      size += isStored ? length : Math.min(largestBlock, length * 255);
      at += 4 + length + (hasBlockChecksums ? 4 : 0);
    }
    return { size, end: at + 4 + (hasChecksum ? 4 : 0) };
  });
}

/** A frame's own statement of its size is optional and could lie, so its blocks are counted as for LZ4. */
export function zstdSize(data: Buffer): number {
  const [repeatedByteBlock, compressedBlock] = [1, 2];
  return sumFrames(data, zstdMagic, (start) => {
    const flags = data.readUInt8(start);
    const isSingleSegment = (flags & 0x20) !== 0;
    const sizeBytes = [isSingleSegment ? 1 : 0, 2, 4, 8][flags >> 6];
    const dictionaryBytes = [0, 1, 2, 4][flags & 3];
    let at = start + (isSingleSegment ? 1 : 2) + dictionaryBytes + sizeBytes;
    let size = 0;
    for (let isLast = false; !isLast;) {
      const header = data.readUIntLE(at, 3);
      const kind = (header >> 1) & 3;
      isLast = (header & 1) === 1;
      size += kind === compressedBlock ? largestZstdBlock : header >> 3;
      at += 3 + (kind === repeatedByteBlock ? 1 : header >> 3);
    }
    return { size, end: at + (flags & 0x04 ? 4 : 0) };
  });
}

function sumFrames(data: Buffer, magic: number, measure: (start: number) => { size: number; end: number }): number {
  let total = 0;
  for (let at = 0; at < data.length;) {
    const found = data.readUInt32LE(at);
    if (found >>> 4 === skippableMagic) {
      at += 8 + data.readUInt32LE(at + 4);
      continue;
    }
    if (found !== magic) throw new Error('a frame does not start with the right number');
    const { size, end } = measure(at + 4);
    total += size;
    at = end;
  }
  return total;
}
