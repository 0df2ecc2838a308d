import type { Row } from '../expressions/value.js';
import type { SourcePlan } from '../plan/nodes/source-plan.js';
import { BadValueError, quote } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import type { TimeZone } from '../time/time-zone.js';
import { isUsualTime } from '../time/usual-times.js';
import { findTimeZone } from '../time/zones.js';
import { SourceBlockReader } from './block-reader.js';
import { censusOf } from './field-census.js';
import type { BlockReader, Decoder, FormatContext, ReadOutcome, RowReader } from './format.js';
import { createDecoder } from './formats.js';
import { createKeyReader, type KeyReader } from './keys/key-reader.js';
import { largestRecord, recordTooLarge } from './limits.js';
import { metadataReaderOf, type MetadataReader } from './metadata.js';
import type { PartitionId, RecordView } from './record.js';
import { fixedZoneOf, timeColumnsOf, type TimeColumn } from './time-columns.js';

const recordsBeforeCensus = 1000;

interface KeyColumnReader {
  readonly index: number;
  readonly read: KeyReader;
}

class SourceRowReader implements RowReader {
  private readonly metadata: readonly { readonly index: number; readonly read: MetadataReader }[];
  private readonly timeColumns: readonly TimeColumn[];
  private readonly requiredIndexes: readonly number[];
  private readonly fixedZone: TimeZone | undefined;
  private readonly zoneIndex: number;
  private recordsUntilCensus = recordsBeforeCensus;
  private hasEnded = false;

  constructor(
    private readonly source: SourcePlan,
    partition: PartitionId,
    private readonly decoder: Decoder,
    private readonly keys: readonly KeyColumnReader[],
    private readonly log: Logger,
  ) {
    const { columns, timeZone } = source;
    this.metadata = columns.flatMap((column, index) =>
      column.from === 'metadata' && column.metadata !== 'key'
        ? [{ index, read: metadataReaderOf(column, partition) }]
        : [],
    );
    this.timeColumns = timeColumnsOf(source);
    this.requiredIndexes = columns.flatMap(({ notNull, from }, index) =>
      notNull && from !== 'expression' ? [index] : [],
    );
    this.fixedZone = fixedZoneOf(source);
    this.zoneIndex = 'column' in timeZone ? timeZone.column : -1;
    censusOf(source).readerOpened();
  }

  get isLearning(): boolean {
    return this.recordsUntilCensus > 0 && censusOf(this.source).hasUnseenFields;
  }

  read(record: RecordView, row: Row, newestEventTime: number): ReadOutcome {
    if (record.valueEnd - record.valueStart > largestRecord) throw recordTooLarge();
    const outcome = this.decoder.decode(record, row);
    if (outcome !== true) return outcome;
    const fetching = this.keys.length > 0 ? this.readKey(record, row) : undefined;
    if (fetching !== undefined) return fetching;
    if (this.recordsUntilCensus > 0 && --this.recordsUntilCensus === 0) censusOf(this.source).report(this.log);

    const { metadata, timeColumns, requiredIndexes } = this;
    for (let i = 0; i < metadata.length; i++) row[metadata[i].index] = metadata[i].read(record);
    const zone = this.fixedZone ?? this.zoneOf(row);
    for (let i = 0; i < timeColumns.length; i++) {
      const column = timeColumns[i];
      const value = row[column.index];
      if (typeof value !== 'number' || !isUsualTime(value)) column.watch?.look(value, this.log);
      const flag = column.hasFlag ? this.decoder.isWallClock[column.index] : 0;
      if (flag === column.settledFlag && typeof value === 'number') continue;
      row[column.index] = column.settler.settle(value, column.type, flag === 1, zone, newestEventTime);
    }
    for (let i = 0; i < requiredIndexes.length; i++) {
      if (row[requiredIndexes[i]] === null) throw this.missingValue(requiredIndexes[i]);
    }
    return true;
  }

  blocks(read: ReadonlySet<number>): BlockReader | undefined {
    const decoder = this.metadata.length + this.keys.length === 0 ? this.decoder.blocks?.(read) : undefined;
    return decoder && new SourceBlockReader(this.source, decoder);
  }

  end(): void {
    if (!this.hasEnded) censusOf(this.source).readerEnded(this.log);
    this.hasEnded = true;
  }

  private readKey(record: RecordView, row: Row): Promise<void> | undefined {
    for (const { index, read } of this.keys) {
      const value = read(record);
      if (value instanceof Promise) return value;
      row[index] = value;
    }
    return undefined;
  }

  private zoneOf(row: Row): TimeZone {
    const id = row[this.zoneIndex];
    const zone = typeof id === 'string' ? findTimeZone(id) : undefined;
    if (zone !== undefined) return zone;
    const rule = `column ${quote(this.source.columns[this.zoneIndex].name)} must name the record's time zone`;
    const found = id === null ? 'NULL' : quote(String(id));
    throw new BadValueError('unknown-zone', `${rule}, such as Europe/Berlin or +08:00, but it is ${found}`);
  }

  private missingValue(index: number): BadValueError {
    const reason = index === this.source.eventTime?.column ? 'no-event-time' : 'wrong-type';
    const { name } = this.source.columns[index];
    return new BadValueError(reason, `column ${quote(name)} is NOT NULL, and the record has no value for it`);
  }
}

/** With no `decoder`, the source's format supplies one. */
export async function createRowReader(
  source: SourcePlan,
  partition: PartitionId,
  context: FormatContext,
  decoder?: Decoder,
): Promise<RowReader> {
  const keys: KeyColumnReader[] = [];
  for (const [index, column] of source.columns.entries()) {
    if (column.from !== 'metadata' || column.metadata !== 'key') continue;
    keys.push({ index, read: await createKeyReader(source, column, partition, context) });
  }
  return new SourceRowReader(
    source,
    partition,
    decoder ?? (await createDecoder(source, partition, context)),
    keys,
    context.log,
  );
}
