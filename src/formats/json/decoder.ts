// The hot path. Records of one stream nearly always have their names in one order, so each member remembers which came
// after it, and a name is usually confirmed by comparing two words. A wrong guess costs a look-up, never a wrong result.

import type { Row, Value } from '../../expressions/value.js';
import { BadValueError, quote } from '../../support/errors.js';
import { wrongType, type IndexedColumn } from '../column.js';
import type { FieldCensus } from '../field-census.js';
import type { Decoder } from '../format.js';
import type { RecordView } from '../record.js';
import { Member, memberTreeOf } from './member.js';
import { JsonScanner } from './scanner.js';
import { shortcutOf, takeShortcut } from './shortcuts.js';
import { jsonReaderOf, missingField, type JsonReader, type JsonReadOptions } from './values.js';

/** Names that no column wants are remembered too, to guess the order, but only so many in one object. */
const mostMembers = 1000;
const longestRememberedName = 256;

/** Shared, so that an idle partition does not keep its last fetch in memory. */
const scanner = new JsonScanner();

export interface JsonDecoderOptions extends JsonReadOptions {
  readonly census?: FieldCensus;
  /** A reader to use in place of the usual one, as when a schema says what a number means. */
  readonly readerFor?: (column: IndexedColumn) => JsonReader | undefined;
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
  const kind = cursor.peekKind();
  cursor.skipValue(0);
  cursor.expectEnd();
  throw new BadValueError('undecodable', `a record must be one JSON object, and this is a JSON ${kind}`);
}

export class JsonDecoder implements Decoder {
  readonly isWallClock: Uint8Array;
  private readonly root: Member;
  private readonly indexes: Int32Array;
  private readonly stranger = new Member([]);
  /**
   * A value that does not fit leaves its error in the row. The record may yet prove to be invalid JSON, which is the
   * better message, or repeat the name with a value that fits.
   */
  private mayHoldErrors = false;

  constructor(
    columns: readonly IndexedColumn[],
    private readonly options: JsonDecoderOptions = {},
  ) {
    this.indexes = Int32Array.from(columns, ({ index }) => index);
    this.isWallClock = new Uint8Array(Math.max(-1, ...this.indexes) + 1);
    this.root = memberTreeOf(
      columns.map((column) => {
        const read = options.readerFor?.(column);
        if (read !== undefined) return { column, read, shortcut: undefined };
        return { column, read: jsonReaderOf(column, options), shortcut: shortcutOf(column, this.isWallClock) };
      }),
    );
  }

  decode(record: RecordView, row: Row): boolean {
    return this.decodeRange(record.bytes, record.valueStart, record.valueEnd, row);
  }

  decodeRange(bytes: Buffer, start: number, end: number, row: Row): boolean {
    if (!openObject(scanner, bytes, start, end)) return false;
    const { indexes } = this;
    this.mayHoldErrors = false;
    if (this.options.failOnMissingField) this.clearInner(this.root, row);
    else for (let i = 0; i < indexes.length; i++) row[indexes[i]] = null;
    this.readObject(this.root, row);
    if (scanner.position !== end) scanner.expectEnd();
    if (this.mayHoldErrors) this.throwHeldError(row);
    return true;
  }

  private readObject(owner: Member, row: Row): void {
    const { bytes, view, end } = scanner;
    if (!scanner.enter(0x7d /* } */)) return;
    let { position } = scanner;
    let previous: Member | undefined;
    let member = owner.first;
    for (;;) {
      if (member !== undefined && member.isSpeltAt(view, position, end)) position += member.spellingLength;
      else {
        scanner.position = position;
        member = this.findMember(owner, previous);
        position = scanner.position;
      }
      if (position < end && bytes[position] === 0x20) position++;

      const valueEnd = member.shortcut === undefined ? -1 : takeShortcut(member.shortcut, scanner, position, row);
      if (valueEnd >= 0) position = valueEnd;
      else {
        scanner.position = position;
        if (member.isWanted) this.readValue(member, row);
        else scanner.skipValue(owner.path.length + 1);
        position = scanner.position;
      }

      if (position + 1 < end && bytes[position] === 0x2c /* , */) position += bytes[position + 1] === 0x20 ? 2 : 1;
      else {
        scanner.position = position;
        if (!scanner.hasMore(0x7d /* } */)) return;
        position = scanner.position;
      }
      previous = member;
      member = member.next;
    }
  }

  /** Takes a name that was not the one expected, and corrects the guess for the next record. */
  private findMember(owner: Member, previous: Member | undefined): Member {
    scanner.peek();
    const { view, position, end } = scanner;
    const name = scanner.readKey();
    const member = owner.members.get(name) ?? this.addMember(owner, name);
    if (member === this.stranger) return member;
    if (!member.wasSeen) this.options.census?.saw(member.path);
    member.wasSeen = true;
    if (!member.isSpeltAt(view, position, end)) member.learnSpelling(view, position, scanner.position);
    if (previous === undefined) owner.first = member;
    else if (previous !== this.stranger) previous.next = member;
    return member;
  }

  private addMember(owner: Member, name: string): Member {
    if (owner.members.size >= mostMembers || name.length > longestRememberedName) return this.stranger;
    const member = new Member([...owner.path, name]);
    owner.members.set(name, member);
    return member;
  }

  private readValue(member: Member, row: Row): void {
    const start = scanner.position;
    if (member.innerColumns.length > 0) this.readInner(member, row);
    else scanner.skipValue(member.path.length);
    const valueEnd = scanner.position;
    for (const { column, read } of member.columns) {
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
    for (const column of member.innerColumns) {
      if (this.options.failOnMissingField) this.hold(column, column, row);
      else row[column.index] = null;
    }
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
