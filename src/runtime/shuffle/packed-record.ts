/** A record as it crosses the shuffle, for the merger to set aside if it proves late. */
import type { Value } from '../../expressions/value.js';
import type { PartitionId } from '../../formats/record.js';
import { readValue, writeValue } from '../../operators/value-codec.js';
import { ByteReader } from '../../support/byte-reader.js';
import { ByteWriter } from '../../support/byte-writer.js';
import type { Evidence } from '../outputs/discards.js';

type Packed = [
  source: string,
  position: [kind: PartitionId['kind'], name: string, partition: number, offset: number] | null,
  key: Buffer | null,
  value: Buffer | null,
  headers: [name: string, value: Buffer | null][],
  timestamp: number | null,
];

export function packRecord({ source, position, key, value, headers, timestamp }: Evidence): Buffer {
  const packed: Packed = [
    source,
    position ? [position.partition.kind, position.partition.name, position.partition.partition, position.offset] : null,
    key,
    value,
    headers.map((header) => [header.name, header.value]),
    timestamp ?? null,
  ];
  const output = new ByteWriter();
  writeValue(output, packed as Value);
  return output.take();
}

export function unpackRecord(bytes: Buffer): Evidence {
  const [source, place, key, value, headers, timestamp] = readValue(new ByteReader(bytes)) as Packed;
  return {
    source,
    position: place
      ? { partition: { source, kind: place[0], name: place[1], partition: place[2] }, offset: place[3] }
      : undefined,
    key,
    value,
    headers: headers.map(([name, bytes]) => ({ name, value: bytes })),
    timestamp: timestamp ?? undefined,
  };
}
