import type { Row } from '../../expressions/value.js';
import { keyOf } from '../../operators/value-codec.js';
import { keyFormatOf } from '../../plan/key-format.js';
import type { MetadataColumn, SourcePlan } from '../../plan/nodes/source-plan.js';
import { BadValueError, quote } from '../../support/errors.js';
import { keySourcesOf } from '../changes/row-change.js';
import type { FormatContext } from '../format.js';
import { RecordList, copyOf } from '../record-list.js';
import type { PartitionId, RecordView } from '../record.js';
import { fieldColumnsOf, type IndexedColumn } from '../rows/column.js';
import { createKeyReader, type KeyReader } from './key-reader.js';

/** Reads the fields that make a row's key from its record's key, for a tombstone or a delete that has nothing else. */
export class RowKeyReader {
  /** A record that had both keys, by which to tell whether the one says the other. */
  private sample: { readonly record: RecordView; readonly values: Row } | undefined;
  private isTrusted = false;

  /** Undefined if no field is part of the key. */
  static async open(
    source: SourcePlan,
    partition: PartitionId,
    context: FormatContext,
  ): Promise<RowKeyReader | undefined> {
    const keySources = keySourcesOf(source);
    const fields = fieldColumnsOf(source).filter(({ index }) => keySources.includes(index));
    if (fields.length === 0) return undefined;
    const readersOf = (keyFormat: string | undefined, hasPaths: boolean): Promise<KeyReader[]> => {
      const columns = fields.map(({ path, ...field }): MetadataColumn => {
        return { ...field, from: 'metadata', metadata: 'key', keyPath: hasPaths ? path : undefined };
      });
      const connector = { ...source.connector, options: { ...source.connector.options, keyFormat } };
      const keySource = { ...source, connector, columns };
      return Promise.all(columns.map((column) => createKeyReader(keySource, column, partition, context)));
    };
    const format = keyFormatOf(source);
    const isBare = format === undefined || format === 'text' || format.startsWith('raw');
    const asFields = await readersOf(isBare ? undefined : format, true);
    return new RowKeyReader(
      source,
      fields,
      asFields,
      isBare && fields.length === 1 ? await readersOf(format, false) : undefined,
    );
  }

  private constructor(
    private readonly source: SourcePlan,
    private readonly fields: readonly IndexedColumn[],
    private readonly asFields: readonly KeyReader[],
    private readonly asWhole: readonly KeyReader[] | undefined,
  ) {}

  isMissingIn(row: Row): boolean {
    return this.fields.some(({ index }) => row[index] === null);
  }

  /** Call it with rows that have their key, as they were decoded. */
  see(record: RecordView, row: Row): void {
    if (this.sample !== undefined || record.keyStart < 0) return;
    const copy = new RecordList([{ ...copyOf(record), value: null }]);
    copy.next();
    this.sample = { record: copy, values: this.fields.map(({ index }) => row[index]) };
  }

  /** A promise means that a schema is being fetched. */
  read(record: RecordView, row: Row): Promise<void> | undefined {
    const fetching = this.isTrusted ? undefined : this.checkSample();
    const values = fetching ?? this.valuesIn(record);
    if (values instanceof Promise) return values;
    for (const [place, { index }] of this.fields.entries()) row[index] = values[place];
    return undefined;
  }

  /** Otherwise a delete would find no row, and say nothing. */
  private checkSample(): Promise<void> | undefined {
    if (this.sample === undefined) return undefined;
    const { record, values } = this.sample;
    const found = this.valuesIn(record);
    if (found instanceof Promise) return found;
    const isPlain = (value: unknown): boolean => typeof value !== 'object' || value === null;
    this.isTrusted = ![...found, ...values].every(isPlain) || keyOf(found) === keyOf(values);
    if (this.isTrusted) return undefined;
    const names = this.fields.map(({ name }) => quote(name)).join(', ');
    throw new BadValueError(
      'no-key',
      `only the record's key says which row is deleted, but the keys of source ${this.source.name} do not hold ${names}, as the record at offset ${record.offset} shows`,
    );
  }

  private valuesIn(record: RecordView): Row | Promise<void> {
    const { bytes, keyStart, keyEnd } = record;
    const [first, length] = [bytes[keyStart], keyEnd - keyStart];
    const isBinary = keyFormatOf(this.source)?.startsWith('raw') === true;
    // JSON starts with a brace or a quotation mark, and a registry's framing with a zero, as a binary integer may.
    const hasFields = !isBinary && (first === 0x7b || first === 0x22 || (first === 0 && length !== 4 && length !== 8));
    const values = ((hasFields ? undefined : this.asWhole) ?? this.asFields).map((read) => read(record));
    return values.find((value) => value instanceof Promise) ?? (values as Row);
  }
}
