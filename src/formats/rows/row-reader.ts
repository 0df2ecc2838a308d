import type { Row } from '../../expressions/value.js';
import { hasChangeFormat, type SourcePlan } from '../../plan/nodes/source-plan.js';
import { BadValueError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { envelopeColumnsOf } from '../changes/envelope-columns.js';
import { readsWholeBefore, RowChange, takesBack } from '../changes/row-change.js';
import type { BlockReader, Decoder, FormatContext, ReadOutcome, RowReader } from '../format.js';
import { createDecoder } from '../formats.js';
import { createKeyReader, type KeyReader } from '../keys/key-reader.js';
import { RowKeyReader } from '../keys/row-key-reader.js';
import { largestRecord, recordTooLarge } from '../limits.js';
import type { PartitionId, RecordView } from '../record.js';
import { SourceTimes, type ZoneFinder } from '../times/source-times.js';
import { censusOf } from './field-census.js';
import { metadataReaderOf, type MetadataReader } from './metadata.js';
import { NotNull } from './not-null.js';

const recordsBeforeCensus = 1000;

interface KeyColumnReader {
  readonly index: number;
  readonly read: KeyReader;
}

class SourceRowReader implements RowReader {
  readonly readNext: RowReader['readNext'];
  change = RowChange.Insert;
  private readonly metadata: readonly { readonly index: number; readonly read: MetadataReader }[];
  private readonly times: SourceTimes;
  private readonly required: readonly NotNull[];
  private readonly readsWholeBefore: boolean;
  private recordsUntilCensus = recordsBeforeCensus;
  private hasEnded = false;

  constructor(
    private readonly source: SourcePlan,
    partition: PartitionId,
    private readonly decoder: Decoder,
    private readonly keys: readonly KeyColumnReader[],
    private readonly rowKey: RowKeyReader | undefined,
    private readonly log: Logger,
    zoneFinder: ZoneFinder | undefined,
  ) {
    const { columns } = source;
    const inEnvelope = envelopeColumnsOf(source).map(({ index }) => index);
    this.readsWholeBefore = readsWholeBefore(source);
    this.metadata = columns.flatMap((column, index) =>
      column.from === 'metadata' && column.metadata !== 'key' && !inEnvelope.includes(index)
        ? [{ index, read: metadataReaderOf(column, partition) }]
        : [],
    );
    this.times = new SourceTimes(source, log, zoneFinder);
    this.required = columns.flatMap(({ notNull, from }, index) =>
      notNull && from !== 'expression' ? new NotNull(source, index) : [],
    );
    const decodeNext = decoder.decodeNext?.bind(decoder);
    // The first row has waited for any schema that the key needs.
    this.readNext =
      decodeNext &&
      ((record, row, newest) =>
        record.valueStart >= 0 && decodeNext(row) && this.complete(record, row, newest) === true);
    censusOf(source).readerOpened();
  }

  get isLearning(): boolean {
    return this.recordsUntilCensus > 0 && censusOf(this.source).hasUnseenFields;
  }

  read(record: RecordView, row: Row, newestEventTime: number): ReadOutcome {
    if (record.valueStart < 0 && this.source.changes !== undefined) return this.readTombstone(record, row);
    if (record.valueEnd - record.valueStart > largestRecord) throw recordTooLarge();
    const outcome = this.decoder.decode(record, row);
    return outcome === true ? this.complete(record, row, newestEventTime) : outcome;
  }

  blocks(read: ReadonlySet<number>): BlockReader | undefined {
    if (this.metadata.length + this.keys.length > 0) return undefined;
    const decoder = this.decoder.blocks?.(new Set([...read, ...this.times.reads]));
    if (decoder === undefined) return undefined;
    const { spans, isPlain, vectors } = decoder;
    const readBlock = (bytes: Buffer, count: number): void => {
      decoder.read(bytes, count);
      this.times.settleBlock(decoder, count);
      for (const column of this.required) column.checkBlock(vectors[column.index], isPlain, count);
    };
    return { spans, isPlain, vectors, read: readBlock };
  }

  end(): void {
    if (!this.hasEnded) censusOf(this.source).readerEnded(this.log);
    this.hasEnded = true;
  }

  private complete(record: RecordView, row: Row, newestEventTime: number): ReadOutcome {
    this.change = this.decoder.change ?? RowChange.Insert;
    if (this.change === RowChange.Tombstone) return this.readTombstone(record, row);
    if (takesBack(this.change)) return this.completeRemoval(record, row, newestEventTime);
    this.rowKey?.see(record, row);
    const fetching = this.keys.length > 0 ? this.readKey(record, row) : undefined;
    if (fetching !== undefined) return fetching;
    if (this.recordsUntilCensus > 0 && --this.recordsUntilCensus === 0) censusOf(this.source).report(this.log);

    const { metadata, required } = this;
    for (let i = 0; i < metadata.length; i++) row[metadata[i].index] = metadata[i].read(record);
    if (!this.times.settleRow(row, this.decoder.isWallClock, newestEventTime)) return false;
    for (let i = 0; i < required.length; i++) required[i].checkRow(row);
    return true;
  }

  private readTombstone(record: RecordView, row: Row): ReadOutcome {
    this.change = RowChange.Tombstone;
    row.fill(null);
    // A table finds the row by the record's key as it is.
    if ('key' in this.source) return true;
    if (record.keyStart < 0 || this.source.changes?.key.length === 0) return false;
    try {
      return this.completeRemoval(record, row, -Infinity);
    } catch (error) {
      // Among change events it only repeats the delete before it.
      if (error instanceof BadValueError && hasChangeFormat(this.source)) return false;
      throw error;
    }
  }

  /** Only what tells the row from others is needed, so nothing else can make it bad. */
  private completeRemoval(record: RecordView, row: Row, newestEventTime: number): ReadOutcome {
    const { rowKey, change } = this;
    const isInRecordKey = change !== RowChange.Before && record.keyStart >= 0 && rowKey?.isMissingIn(row) === true;
    const fetching = (isInRecordKey ? rowKey.read(record, row) : undefined) ?? this.readKey(record, row);
    if (fetching !== undefined) return fetching;
    for (const { index, read } of this.metadata) row[index] = read(record);
    if (!this.readsWholeBefore) return true;
    return this.times.settleRow(
      row,
      isInRecordKey ? new Uint8Array(row.length) : this.decoder.isWallClock,
      newestEventTime,
    );
  }

  private readKey(record: RecordView, row: Row): Promise<void> | undefined {
    for (const { index, read } of this.keys) {
      const value = read(record);
      if (value instanceof Promise) return value;
      row[index] = value;
    }
    return undefined;
  }
}

/** With no `decoder`, the source's format supplies one. A record whose zone `zoneFinder` cannot tell gives no row. */
export async function createRowReader(
  source: SourcePlan,
  partition: PartitionId,
  context: FormatContext,
  decoder?: Decoder,
  zoneFinder?: ZoneFinder,
): Promise<RowReader> {
  const keys: KeyColumnReader[] = [];
  for (const [index, column] of source.columns.entries()) {
    if (column.from !== 'metadata' || column.metadata !== 'key') continue;
    keys.push({ index, read: await createKeyReader(source, column, partition, context) });
  }
  decoder ??= await createDecoder(source, partition, context);
  const rowKey = 'key' in source ? undefined : await RowKeyReader.open(source, partition, context);
  return new SourceRowReader(source, partition, decoder, keys, rowKey, context.log, zoneFinder);
}
