// Reads a key whose format the source does not state. Text never starts with a zero byte. A registry's framing always
// does, and so do most binary integers: 00 00 00 00 07 02 68 69 is both "hi" in schema 7 and the long 117,598,313.

import { BIGINT } from '../../expressions/data-type.js';
import type { Integer, Value } from '../../expressions/value.js';
import { BadValueError, quote } from '../../support/errors.js';
import { isUtf8Range } from '../bytes/utf8.js';
import { isFramed, schemaIdAt } from '../registry/framing.js';
import { wrongType } from '../rows/column.js';
import { bytesReaderOf, type BytesReader } from '../rows/metadata.js';
import { converterOf, integerWidthOf, type Converter } from '../typed/to-column.js';
import { bigEndianInteger } from './binary-key.js';
import type { KeyColumn } from './key-column.js';
import type { RegistryKeyReader } from './registry-key.js';

function isPrintable(bytes: Buffer, start: number, end: number): boolean {
  for (let position = start; position < end; position++) {
    const byte = bytes[position];
    if (byte < 0x20 && byte !== 0x09 && byte !== 0x0a && byte !== 0x0d) return false;
  }
  return isUtf8Range(bytes, start, end);
}

export class UndeclaredKeyReader {
  private readonly readText: BytesReader;
  private readonly isInteger: boolean;
  private readonly fromInteger: Converter;
  private readonly binaryWarning: string;
  /** The length of the keys that were binary, or -1 while none was. */
  private binaryLength = -1;
  /** How many more keys were binary than were not. While binary ones lead, one that looks like text may be one too. */
  private binaryLead = 0;

  constructor(
    private readonly column: KeyColumn,
    private readonly readJson: BytesReader,
    private readonly registry: RegistryKeyReader | undefined,
    private readonly warnOnce: (message: string) => void,
  ) {
    this.readText = bytesReaderOf(column);
    this.isInteger = integerWidthOf(column.type) !== undefined;
    this.fromInteger = converterOf({ stored: BIGINT }, column);
    this.binaryWarning = `column ${quote(column.name)} reads keys that are not text as binary integers, as Kafka's IntegerSerializer and LongSerializer write them; to confirm that, set \`keyFormat: raw\` and declare it as INT or BIGINT`;
  }

  read(bytes: Buffer, start: number, end: number): Value | Promise<void> {
    const mayBeBinary = this.mayBeBinary(bytes, start, end);
    // No registry gives out the id 0.
    if (isFramed(bytes, start, end) && !(mayBeBinary && schemaIdAt(bytes, start) === 0)) {
      if (mayBeBinary) return this.readFramedOrBinary(bytes, start, end);
      this.binaryLead--;
      return this.readFramed(bytes, start, end);
    }
    if (mayBeBinary) return this.readBinary(bytes, start, end);
    if (this.binaryLead-- > 0 && end - start === this.binaryLength) throw this.ambiguous(bytes, start, end, 'text');
    const { path, type } = this.column;
    const isJson = path.length > 0 || (type.kind !== 'string' && end > start && bytes[start] === 0x7b); /* { */
    return isJson ? this.readJson(bytes, start, end) : this.readText(bytes, start, end);
  }

  private mayBeBinary(bytes: Buffer, start: number, end: number): boolean {
    const { path, type } = this.column;
    const length = end - start;
    if (path.length > 0 || (length !== 4 && length !== 8 && (length !== 2 || type.kind !== 'smallint'))) return false;
    // A STRING's text may hold control characters, but no text starts with either of these bytes.
    if (type.kind === 'string') return bytes[start] === 0 || bytes[start] === 0xff;
    return this.isInteger && !isPrintable(bytes, start, end);
  }

  private readFramed(bytes: Buffer, start: number, end: number): Value | Promise<void> {
    if (this.registry !== undefined) return this.registry.read(bytes, start, end);
    const cure =
      "for a schema registry's format set DAYMARK_REGISTRY_URL, and otherwise set `keyFormat` or declare it as BYTES";
    throw wrongType(this.column, 'a key that starts with a zero byte', cure);
  }

  /** A subject for the topic's keys settles it. Without one, a key is binary unless its id's schema reads it too. */
  private readFramedOrBinary(bytes: Buffer, start: number, end: number): Value | Promise<void> {
    const { registry, isInteger } = this;
    if (registry === undefined)
      return isInteger ? this.readBinary(bytes, start, end) : this.readFramed(bytes, start, end);
    const hasSubject = registry.hasSubject();
    if (hasSubject !== false) return hasSubject === true ? registry.read(bytes, start, end) : hasSubject;
    // Otherwise nearly every large number would cost a request.
    if (this.binaryLead > 0) return this.readBinary(bytes, start, end);
    try {
      const framed = registry.read(bytes, start, end);
      if (framed instanceof Promise || !isInteger) return framed;
    } catch (error) {
      if (!(error instanceof BadValueError)) throw error;
      if (error.reason !== 'wrong-type') return this.readBinary(bytes, start, end);
    }
    throw this.ambiguous(bytes, start, end, "in a registry's format");
  }

  private readBinary(bytes: Buffer, start: number, end: number): Value {
    if (this.binaryLength < 0) this.warnOnce(this.binaryWarning);
    this.binaryLength = end - start;
    this.binaryLead++;
    return this.fromInteger(bigEndianInteger(bytes, start, end) as Integer);
  }

  private ambiguous(bytes: Buffer, start: number, end: number, other: string): BadValueError {
    const found = `the key 0x${bytes.toString('hex', start, end)}`;
    return wrongType(this.column, found, `it may be a binary integer or ${other}; set \`keyFormat\``);
  }
}
