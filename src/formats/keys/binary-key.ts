// Numbers as Kafka's serializers and Flink's `raw` format write them.

import type { DataType } from '../../expressions/data-type.js';
import { integerOf, type Value } from '../../expressions/value.js';
import { rawKeyWidths } from '../../plan/key-format.js';
import { wrongType, type ReadTarget } from '../rows/column.js';
import type { BytesReader } from '../rows/metadata.js';

/** In two's complement, with the high byte first. */
export function bigEndianInteger(bytes: Buffer, start: number, end: number): Value {
  return end - start === 8 ? integerOf(bytes.readBigInt64BE(start)) : bytes.readIntBE(start, end - start);
}

function bigEndianReaderOf({ kind }: DataType): BytesReader {
  if (kind === 'boolean') return (bytes, start) => bytes[start] !== 0;
  if (kind === 'float') return (bytes, start) => bytes.readFloatBE(start);
  return kind === 'double' ? (bytes, start) => bytes.readDoubleBE(start) : bigEndianInteger;
}

/** Undefined for a type that has no binary form. */
export function binaryReaderOf(target: ReadTarget, isLittleEndian: boolean): BytesReader | undefined {
  const width = rawKeyWidths[target.type.kind];
  if (width === undefined) return undefined;
  const read = bigEndianReaderOf(target.type);
  return (bytes, start, end) => {
    if (end - start !== width)
      throw wrongType(target, `a raw key of length ${end - start}`, `its binary form has length ${width}`);
    return isLittleEndian ? read(Buffer.from(bytes.subarray(start, end)).reverse(), 0, width) : read(bytes, start, end);
  };
}
