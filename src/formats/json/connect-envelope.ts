// Kafka Connect's JSON converter writes { "schema": ..., "payload": ... }, and only the schema says what the payload's
// numbers and base64 mean.

import type { Row } from '../../expressions/value.js';
import { BadValueError } from '../../support/errors.js';
import type { Decoder } from '../format.js';
import type { RecordView } from '../record.js';
import { hasParts, type IndexedColumn } from '../rows/column.js';
import { parseConnectSchema, perConnectSchema } from '../typed/connect-schema.js';
import { JsonDecoder, type JsonDecoderOptions } from './decoder.js';
import { describedReaderOf } from './value-schema.js';

export function readsIntoPayload({ path, type }: IndexedColumn): boolean {
  return path[0] === 'payload' && (path.length > 1 || hasParts(type));
}

/** Reads each record as it read the last, and again if its schema proves to be another. Plain JSON is read once. */
export class ConnectEnvelopeDecoder implements Decoder {
  isWallClock: Uint8Array;
  private readonly plain: JsonDecoder;
  private readonly decoderFor: (schemaText: string) => JsonDecoder;
  private current: JsonDecoder;
  private currentSchema: Buffer | undefined;
  private foundSchema: Buffer | undefined;

  constructor(columns: readonly IndexedColumn[], given: JsonDecoderOptions) {
    const onObject = (bytes: Buffer): void => void (this.foundSchema = bytes);
    const options = { ...given, watched: { name: 'schema', onObject } };
    this.current = this.plain = new JsonDecoder(columns, options);
    this.isWallClock = this.plain.isWallClock;
    this.decoderFor = perConnectSchema((text) => {
      const schema = parseConnectSchema(text);
      return new JsonDecoder(columns, {
        ...options,
        readerFor: (column) =>
          readsIntoPayload(column) ? describedReaderOf(schema, column.path.slice(1), column, given) : undefined,
      });
    });
  }

  decode(record: RecordView, row: Row): boolean {
    this.foundSchema = undefined;
    try {
      const isRecord = this.current.decode(record, row);
      if (!this.followSchema()) return isRecord;
    } catch (error) {
      if (!(error instanceof BadValueError) || !this.followSchema()) throw error;
    }
    return this.current.decode(record, row);
  }

  /** True if the record just read needs another decoder. */
  private followSchema(): boolean {
    const { foundSchema: found, currentSchema } = this;
    if (found === currentSchema || (found && currentSchema?.equals(found))) return false;
    this.currentSchema = found && Buffer.from(found);
    this.current = found === undefined ? this.plain : this.decoderFor(found.toString());
    this.isWallClock = this.current.isWallClock;
    return true;
  }
}
