// What row-reader.ts does to a decoded row, done to a decoded block. A record that would fail there, or whose value
// would depend on the records before it, is marked as not plain.

import { CodedVector, NumberVector, type Vector } from '../expressions/vector.js';
import type { SourcePlan } from '../plan/nodes/source-plan.js';
import type { WallClock } from '../time/instant.js';
import type { TimeZone } from '../time/time-zone.js';
import { isUsualTime } from '../time/usual-times.js';
import { findTimeZone } from '../time/zones.js';
import type { BlockDecoder, BlockReader } from './format.js';
import type { RecordSpans } from './record.js';
import { fixedZoneOf, timeColumnsOf, type TimeColumn } from './time-columns.js';

interface TimeVector extends TimeColumn {
  readonly vector: NumberVector;
  readonly isWallClock: Uint8Array;
}

export class SourceBlockReader implements BlockReader {
  readonly spans: RecordSpans;
  readonly isPlain: Uint8Array;
  readonly vectors: Vector[] = [];
  private readonly times: TimeVector[] = [];
  private readonly required: Float64Array[] = [];
  private readonly fixedZone: TimeZone | undefined;
  private readonly zoneIds: Vector | undefined;
  private readonly zones: TimeZone[] = [];

  constructor(
    source: SourcePlan,
    private readonly decoder: BlockDecoder,
  ) {
    const { columns, timeZone } = source;
    this.spans = decoder.spans;
    this.isPlain = decoder.isPlain;
    const timeColumns = timeColumnsOf(source);
    for (const { index, vector, isWallClock } of decoder.columns) {
      this.vectors[index] = vector;
      if (columns[index].notNull) this.required.push(vector instanceof CodedVector ? vector.codes : vector.numbers);
      const column = timeColumns.find((candidate) => candidate.index === index);
      if (column && isWallClock && vector instanceof NumberVector) this.times.push({ ...column, vector, isWallClock });
    }
    this.fixedZone = fixedZoneOf(source);
    this.zoneIds = 'column' in timeZone ? this.vectors[timeZone.column] : undefined;
  }

  read(bytes: Buffer, count: number): void {
    this.decoder.decode(bytes, count);
    if (this.zoneIds !== undefined) this.findZones(this.zoneIds, count);
    for (const column of this.times) this.leaveDoubtful(column, count);
    for (const column of this.times) this.settle(column, count);
    for (const numbers of this.required) this.leaveNulls(numbers, count);
  }

  private findZones(ids: Vector, count: number): void {
    const { isPlain, zones } = this;
    for (let record = 0; record < count; record++) {
      const id = isPlain[record] === 1 ? ids.at(record) : null;
      const zone = typeof id === 'string' ? findTimeZone(id) : undefined;
      if (zone === undefined) isPlain[record] = 0;
      else zones[record] = zone;
    }
  }

  private settle({ vector, isWallClock, settledFlag, settler, type }: TimeVector, count: number): void {
    const { isPlain } = this;
    for (let record = 0; record < count; record++) {
      const time = vector.numbers[record] as WallClock;
      if (isWallClock[record] === settledFlag || isPlain[record] === 0 || Number.isNaN(time)) continue;
      const zone = this.fixedZone ?? this.zones[record];
      const isLocal = isWallClock[record] === 1;
      const isRepeated = isLocal && zone.earlierInstant(time) !== zone.laterInstant(time);
      if (isRepeated || !vector.set(record, settler.settle(time, type, isLocal, zone, -Infinity))) isPlain[record] = 0;
    }
  }

  private leaveNulls(numbers: Float64Array, count: number): void {
    for (let record = 0; record < count; record++) if (Number.isNaN(numbers[record])) this.isPlain[record] = 0;
  }

  /** The row reader warns of these. */
  private leaveDoubtful({ vector: { numbers }, watch }: TimeVector, count: number): void {
    for (let record = 0; record < count; record++) {
      if (!isUsualTime(numbers[record]) && watch?.isDoubtful(numbers[record])) this.isPlain[record] = 0;
    }
  }
}
