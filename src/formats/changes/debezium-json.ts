import type { Row, Value } from '../../expressions/value.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import type { Logger } from '../../support/logger.js';
import { oncePer } from '../../support/once-per.js';
import type { Decoder } from '../format.js';
import { JsonDecoder, openObject } from '../json/decoder.js';
import { JsonScanner } from '../json/scanner.js';
import { describedReaderOf } from '../json/value-schema.js';
import type { JsonReader } from '../json/values.js';
import type { RecordView } from '../record.js';
import type { IndexedColumn } from '../rows/column.js';
import { censusOf } from '../rows/field-census.js';
import { parseConnectSchema, perConnectSchema } from '../typed/connect-schema.js';
import { DebeziumEvent, fromAfter } from './debezium-event.js';
import { documentInKey, documentUnwrapperOf } from './mongo-document.js';
import { keySourcesOf, type RowChange } from './row-change.js';
import { schemalessReaderOf, withDebeziumUnit } from './schemaless.js';

const scanner = new JsonScanner();

/** Gives true for a row, and the text of a MongoDB document. */
const readSide: JsonReader = (cursor) => {
  const kind = cursor.peekKind();
  return kind === 'string' ? cursor.readString() : kind === 'object' || null;
};

class DebeziumJsonDecoder implements Decoder {
  readonly isWallClock: Uint8Array;
  private readonly event: DebeziumEvent;
  private readonly schemaless: JsonDecoder;
  private readonly decoderFor: (schemaText: string) => JsonDecoder;
  private readonly unwrap: (document: string) => string;
  private readonly isKeyedByDocumentId: boolean;
  /** Whether the last event lay in Kafka Connect's envelope, so that the next one is looked for there first. */
  private isWrapped = false;

  constructor(
    private readonly source: SourcePlan,
    log: Logger,
  ) {
    const event = (this.event = new DebeziumEvent(source));
    const readers = new Map(event.sideColumns.map((column) => [column.index, schemalessReaderOf(column, source, log)]));
    this.schemaless = this.decoderOf(event.sideColumns.map(withDebeziumUnit), ({ index }) => readers.get(index));
    this.decoderFor = perConnectSchema((text) => {
      const schema = parseConnectSchema(text, 'debezium');
      const isInSide = (column: IndexedColumn): boolean => event.sideColumns.includes(column);
      return this.decoderOf(event.sideColumns, (column) =>
        isInSide(column) ? describedReaderOf(schema, column.path, column) : undefined,
      );
    });
    this.isWallClock = event.isWallClock;
    this.unwrap = documentUnwrapperOf(source);
    const keySources = keySourcesOf(source).map((index) => source.columns[index]);
    this.isKeyedByDocumentId = keySources.some((column) => column.from === 'field' && column.path[0] === '_id');
  }

  get change(): RowChange {
    return this.event.change;
  }

  decode(record: RecordView, row: Row): boolean {
    const { bytes, valueStart, valueEnd } = record;
    const { event, schemaless } = this;
    if (!this.isWrapped) {
      if (!schemaless.decodeRange(bytes, valueStart, valueEnd, event.values)) return false;
      if (event.values[event.operation] !== null) return this.take(record, valueStart, valueEnd, schemaless, row);
    }
    if (!openObject(scanner, bytes, valueStart, valueEnd)) return false;
    const members = scanner.locateMembers();
    scanner.expectEnd();
    const rangeOf = (name: string, kind: string): [start: number, end: number] | undefined => {
      const start = members.get(name);
      if (start === undefined) return undefined;
      scanner.position = start;
      if (scanner.peekKind() !== kind) return undefined;
      scanner.skipValue(0);
      return [start, scanner.position];
    };
    this.isWrapped = members.has('payload') && !members.has('op');
    if (this.isWrapped && rangeOf('payload', 'null')) {
      event.tombstone(row);
      return true;
    }
    const [schema, payload] = this.isWrapped ? [rangeOf('schema', 'object'), rangeOf('payload', 'object')] : [];
    const decoder = schema && payload ? this.decoderFor(bytes.toString('utf8', ...schema)) : schemaless;
    const [start, end] = payload ?? [valueStart, valueEnd];
    decoder.decodeRange(bytes, start, end, event.values);
    return this.take(record, start, end, decoder, row);
  }

  decodeNext(row: Row): boolean {
    return this.event.next(row);
  }

  /** Gives the first row of the event that `decoder` has read from a range of the record. */
  private take(record: RecordView, start: number, end: number, decoder: JsonDecoder, row: Row): true {
    const { event } = this;
    const { values } = event;
    let before: Value | undefined = values[event.before];
    if (before === null && this.isKeyedByDocumentId && values[event.operation] === 'd') before = documentInKey(record);
    const after = values[event.after];
    if (typeof before === 'string' || typeof after === 'string') {
      // Where a name comes twice the later value counts, so the documents are put behind their texts.
      const documents = Object.entries({ before, after }).map(([side, text]) =>
        typeof text === 'string' ? `,"${side}":${this.unwrap(text)}` : '',
      );
      const bytes = Buffer.from(
        `${record.bytes.toString('utf8', start, end).trimEnd().slice(0, -1)}${documents.join('')}}`,
      );
      (decoder = this.schemaless).decodeRange(bytes, 0, bytes.length, values);
    }
    event.first(row, decoder.isWallClock);
    return true;
  }

  private decoderOf(
    sides: readonly IndexedColumn[],
    readerFor: (column: IndexedColumn) => JsonReader | undefined,
  ): JsonDecoder {
    const { event } = this;
    const census = censusOf(this.source);
    return new JsonDecoder([...sides, ...event.otherColumns], {
      census: { saw: fromAfter((path) => census.saw(path)) },
      readerFor: (column) => (column.index >= event.before ? readSide : readerFor(column)),
      leavesErrors: true,
      steady: 'source',
    });
  }
}

export const debeziumDecoderOf = oncePer(
  (source: SourcePlan, log: Logger): Decoder => new DebeziumJsonDecoder(source, log),
);
