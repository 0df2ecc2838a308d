/**
 * The stored form of the rows that a keyed query takes through the shuffle. A row is its flags, its key, its time, the
 * parts that the flags name, and the values of the columns that are read later. An origin holds for the rows behind it.
 */
import type { Row, Value } from '../../expressions/value.js';
import type { PartitionId } from '../../formats/record.js';
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { readRepeatingValue, readValue, writeNumber, writeValue } from '../value-codec.js';

const enum Flag {
  Place = 1,
  Part = 2,
  RecordKey = 4,
  Record = 8,
  /** In place of a row. */
  Origin = 128,
}

/** What the rows of one partition that were read together have in common. */
export interface Origin {
  readonly partition: PartitionId;
  readonly stream: string;
  readonly processingTime: number;
}

/** What is known of a row that was read alone. One from a block is on time, and goes only where none of this is read. */
export interface RowPlace {
  readonly nanos: number;
  readonly watermark: number;
  readonly offset: number;
  /** Tells it from the other rows of its record. It is empty for the first. */
  readonly part: string;
  readonly recordKey: Buffer | undefined;
  /** Present if the row may prove late. */
  readonly packedRecord: Buffer | undefined;
}

export interface ShippedRow {
  readonly row: Row;
  readonly time: number;
  /** The edit of the plan that read it. */
  readonly edit: number;
  readonly origin: Origin | undefined;
  readonly place: RowPlace | undefined;
}

export function writeOrigin(output: ByteWriter, { partition, stream, processingTime }: Origin): void {
  output.byte(Flag.Origin);
  writeValue(output, [partition.source, partition.kind, partition.name, partition.partition, stream, processingTime]);
}

/** The values of its columns follow. */
export function startRow(output: ByteWriter, key: ByteWriter, time: number, place?: RowPlace): void {
  const { part, recordKey, packedRecord } = place ?? {};
  const extras = (part ? Flag.Part : 0) | (recordKey ? Flag.RecordKey : 0) | (packedRecord ? Flag.Record : 0);
  output.byte(place === undefined ? 0 : Flag.Place | extras);
  output.block(key.buffer, 0, key.length);
  writeNumber(output, time);
  if (place === undefined) return;
  output.unsigned(place.nanos);
  writeNumber(output, time - place.watermark);
  output.unsigned(place.offset);
  if (part) output.text(part);
  if (recordKey) output.block(recordKey);
  if (packedRecord) output.block(packedRecord);
}

/** Shows one row at a time, which is valid until the next and may be a view of the input. */
export class ShippedRowReader implements ShippedRow {
  readonly row: Row;
  time = 0;
  origin: Origin | undefined = undefined;
  place: RowPlace | undefined = undefined;
  /** Where the input has the row's key. */
  keyStart = 0;
  keyEnd = 0;

  /** `columns` are the indexes of those that are shipped, and `width` for one that is gone. The others stay NULL. */
  constructor(
    width: number,
    private readonly columns: readonly number[],
    readonly edit: number,
  ) {
    this.row = Array.from({ length: width }, () => null);
  }

  next(input: ByteReader): boolean {
    if (input.isAtEnd) return false;
    this.origin = readAnyOrigin(input) ?? this.origin;
    const flags = input.byte();
    this.keyStart = input.skip(input.unsigned());
    this.keyEnd = input.position;
    this.time = readValue(input) as number;
    this.place = flags & Flag.Place ? readPlace(input, flags, this.time) : undefined;
    const { row, columns } = this;
    for (let i = 0; i < columns.length; i++) row[columns[i]] = readRepeatingValue(input);
    return true;
  }
}

/** Reads an origin, if one comes next. */
export function readAnyOrigin(input: ByteReader): Origin | undefined {
  if ((input.buffer[input.position] as Flag) !== Flag.Origin) return undefined;
  input.position++;
  const [source, kind, name, partition, stream, processingTime] = readValue(input) as Value[];
  return { partition: { source, kind, name, partition }, stream, processingTime } as Origin;
}

function readPlace(input: ByteReader, flags: number, time: number): RowPlace {
  return {
    nanos: input.unsigned(),
    watermark: time - (readValue(input) as number),
    offset: input.unsigned(),
    part: flags & Flag.Part ? input.text() : '',
    recordKey: flags & Flag.RecordKey ? Buffer.from(input.block()) : undefined,
    packedRecord: flags & Flag.Record ? Buffer.from(input.block()) : undefined,
  };
}
