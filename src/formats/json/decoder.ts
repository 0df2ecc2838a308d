// Reads JSON straight into a row. By itself it is a plain reader that looks each name up. As it learns which names a
// stream has, it has code compiled for them (compiler.ts), which hands back whatever it does not recognise.

import type { Row, Value } from '../../expressions/value.js';
import { BadValueError, quote } from '../../support/errors.js';
import type { BlockDecoder, Decoder } from '../format.js';
import type { RecordView } from '../record.js';
import { wrongType, type IndexedColumn } from '../rows/column.js';
import type { FieldCensus } from '../rows/field-census.js';
import { createBlockDecoder } from './blocks/decoder.js';
import { compileMembers, lookAhead, type SlowSteps } from './compiler.js';
import { Member, memberIn, memberTreeOf } from './member.js';
import { JsonScanner } from './scanner.js';
import { jsonReaderOf, missingField, type JsonReader, type JsonReadOptions } from './values.js';

/** Names that no column wants are compiled too, to be skipped quickly, but only so many in one object. */
const mostMembers = 300;
const longestSpelling = 256;
/** Each compilation doubles the wait for the next, so names that keep changing cost little. */
const slowReadsBeforeCompiling = 200;
const padding = Buffer.alloc(lookAhead);

/** Shared, so that an idle partition does not keep its last fetch in memory. */
const scanner = new JsonScanner();

export interface JsonDecoderOptions extends JsonReadOptions {
  readonly census?: Pick<FieldCensus, 'saw'>;
  /** How many members are read the plain way before code is first compiled for them. */
  readonly compileAfter?: number;
  /** A reader to use in place of the usual one, as when a schema says what a number means. */
  readonly readerFor?: (column: IndexedColumn) => JsonReader | undefined;
  /** Leaves the error of a value that does not fit in its place in the row, for a caller that may not need it. */
  readonly leavesErrors?: boolean;
  /** A member of the record that holds an object with the same names each time. Code is compiled to skip it. */
  readonly steady?: string;
  /** A member of the record whose value is handed over whenever it is an object. */
  readonly watched?: { readonly name: string; readonly onObject: (bytes: Buffer) => void };
}

/** Points the scanner at a record and past any byte-order mark. False if it is blank; throws unless it starts an object. */
export function openObject(cursor: JsonScanner, bytes: Buffer, start: number, end: number): boolean {
  cursor.open(bytes, start, end);
  if (cursor.peek() === 0x7b /* { */) return true;
  if (bytes.subarray(start, end).indexOf('\uFEFF') === 0) cursor.position += 3;
  const first = cursor.peek();
  if (first === -1 || first === 0x7b /* { */) return first !== -1;
  if (first === 0) {
    const hint = 'it starts with a zero byte, as the formats avro, protobuf and json-schema do; set `format`';
    throw new BadValueError('undecodable', `not valid JSON: ${hint}`);
  }
  if (first === 0x5b /* [ */) {
    const hint = "for a file that is one array, jq -c '.[]' puts an object on each line";
    throw new BadValueError('undecodable', `a record must be one JSON object, and this starts an array; ${hint}`);
  }
  const kind = cursor.peekKind();
  cursor.skipValue(0);
  cursor.expectEnd();
  throw new BadValueError('undecodable', `a record must be one JSON object, and this is a JSON ${kind}`);
}

function skipSpace(position: number): number {
  scanner.position = position;
  scanner.peek();
  return scanner.position;
}

function readSeparator(position: number): number {
  scanner.position = position;
  return scanner.hasMore(0x7d /* } */) ? skipSpace(scanner.position) : ~scanner.position;
}

export class JsonDecoder implements Decoder {
  readonly isWallClock: Uint8Array;
  private readonly root: Member;
  private readonly watched: Member | undefined;
  private readonly steady: Member | undefined;
  private readonly indexes: Int32Array;
  private readonly steps: SlowSteps = {
    readValue: (member, position, row) => {
      scanner.position = position;
      this.readValue(member, row);
      return scanner.position;
    },
    readSeparator,
    skipSpace,
  };
  /**
   * A value that does not fit leaves its error in the row. The record may yet prove to be invalid JSON, which is the
   * better message, or repeat the name with a value that fits.
   */
  private mayHoldErrors = false;
  private readonly blockDecoders = new Map<string, BlockDecoder | undefined>();

  constructor(
    private readonly columns: readonly IndexedColumn[],
    private readonly options: JsonDecoderOptions = {},
  ) {
    this.indexes = Int32Array.from(columns, ({ index }) => index);
    this.isWallClock = new Uint8Array(Math.max(-1, ...this.indexes) + 1);
    this.root = memberTreeOf(
      columns.map((column) => {
        const read = options.readerFor?.(column);
        return { column, read: read ?? jsonReaderOf(column, options), isOrdinary: read === undefined };
      }),
    );
    this.steady = options.steady === undefined ? undefined : memberIn(this.root, options.steady);
    this.watched = options.watched && memberIn(this.root, options.watched.name);
  }

  decode(record: RecordView, row: Row): boolean {
    return this.decodeRange(record.bytes, record.valueStart, record.valueEnd, row);
  }

  blocks(read: ReadonlySet<number>): BlockDecoder | undefined {
    if (this.options.failOnMissingField || this.options.readerFor !== undefined) return undefined;
    const key = [...read].join();
    if (!this.blockDecoders.has(key)) this.blockDecoders.set(key, createBlockDecoder(this.columns, read));
    return this.blockDecoders.get(key);
  }

  decodeRange(bytes: Buffer, start: number, end: number, row: Row): boolean {
    if (end + lookAhead > bytes.length) {
      return this.decodeRange(Buffer.concat([bytes.subarray(start, end), padding]), 0, end - start, row);
    }
    if (!openObject(scanner, bytes, start, end)) return false;
    const { indexes } = this;
    this.mayHoldErrors = false;
    if (this.options.failOnMissingField) this.clearInner(this.root, row);
    else for (let i = 0; i < indexes.length; i++) row[indexes[i]] = null;
    this.readObject(this.root, row);
    if (scanner.position !== end) scanner.expectEnd();
    if (this.mayHoldErrors && !this.options.leavesErrors) this.throwHeldError(row);
    return true;
  }

  private readObject(owner: Member, row: Row): void {
    if (!scanner.enter(0x7d /* } */)) return;
    const { bytes, view, end } = scanner;
    let { position } = scanner;
    while (position >= 0) {
      const before = position;
      const { compiled } = owner;
      for (let i = 0; i < compiled.length && position >= 0; i++)
        position = compiled[i](bytes, view, position, end, row);
      if (position === before) position = this.readMember(owner, position, row);
    }
    scanner.position = ~position;
  }

  /** The plain way over a name, its value and the separator after it. */
  private readMember(owner: Member, position: number, row: Row): number {
    const start = skipSpace(position);
    const name = scanner.readKey();
    let member = owner.members.get(name);
    if (member === undefined && owner.members.size < mostMembers && scanner.position - start <= longestSpelling) {
      member = memberIn(owner, name);
    }
    if (member === undefined) scanner.skipValue(owner.path.length + 1);
    else {
      this.learn(owner, member, scanner.bytes.subarray(start, scanner.position));
      this.readValue(member, row);
    }
    return readSeparator(scanner.position);
  }

  private learn(owner: Member, member: Member, spelling: Buffer): void {
    const { sighting } = member;
    if (sighting === undefined) {
      owner.seenMembers.push(member);
      this.options.census?.saw(member.path);
    }
    if (sighting === undefined || !sighting.spelling.equals(spelling)) {
      member.sighting = { spelling: Buffer.from(spelling), kind: scanner.peekKind() };
      owner.isStale = true;
    } else if (sighting.kind === 'null') member.sighting = { ...sighting, kind: scanner.peekKind() };

    const { compileAfter = slowReadsBeforeCompiling } = this.options;
    if (!owner.isStale || ++owner.slowReads < compileAfter * 2 ** owner.compilations) return;
    const shortlySpelt = owner.seenMembers.filter((seen) => seen.sighting!.spelling.length <= longestSpelling);
    owner.compiled = compileMembers(shortlySpelt, this.steps, this.isWallClock);
    owner.compilations++;
    owner.slowReads = 0;
    owner.isStale = false;
  }

  private readValue(member: Member, row: Row): void {
    const start = scanner.position;
    if (member.innerColumns.length > 0 || member === this.steady) this.readInner(member, row);
    else scanner.skipValue(member.path.length);
    const valueEnd = scanner.position;
    if (member === this.watched) this.handOver(start, valueEnd);
    for (let i = 0; i < member.columns.length; i++) {
      const { column, read } = member.columns[i];
      scanner.position = start;
      try {
        row[column.index] = read(scanner);
      } catch (error) {
        if (!(error instanceof BadValueError)) throw error;
        this.hold(error, column, row);
      }
    }
    scanner.position = valueEnd;
  }

  private handOver(start: number, end: number): void {
    scanner.position = start;
    if (scanner.peekKind() === 'object') this.options.watched?.onObject(scanner.bytes.subarray(scanner.position, end));
  }

  private readInner(member: Member, row: Row): void {
    const kind = scanner.peekKind();
    if (kind === 'object') {
      this.clearInner(member, row);
      this.readObject(member, row);
      return;
    }
    scanner.skipValue(member.path.length);
    for (const column of member.innerColumns) {
      if (kind === 'null') row[column.index] = null;
      else {
        const found = `a part of ${quote(member.path.join('.'))}`;
        this.hold(wrongType(column, found, `that is a JSON ${kind}, not an object`), column, row);
      }
    }
  }

  private clearInner(member: Member, row: Row): void {
    const { innerColumns } = member;
    if (this.options.failOnMissingField) for (const column of innerColumns) this.hold(column, column, row);
    else for (let i = 0; i < innerColumns.length; i++) row[innerColumns[i].index] = null;
  }

  /** A column held in its own place stands for a field that has not come yet. */
  private hold(fault: BadValueError | IndexedColumn, column: IndexedColumn, row: Row): void {
    row[column.index] = fault as unknown as Value;
    this.mayHoldErrors = true;
  }

  private throwHeldError(row: Row): void {
    for (const column of this.root.innerColumns) {
      const held: unknown = row[column.index];
      if (held instanceof BadValueError) throw held;
      if (held === column) throw missingField(column.path.join('.'));
    }
  }
}
