/** The events of Canal and Maxwell. Both have the new row in `data`, and in `old` the values that an update replaced. */
import type { Row } from '../../expressions/value.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { BadValueError, quote } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { oncePer } from '../../support/once-per.js';
import type { Decoder } from '../format.js';
import { JsonDecoder, openObject } from '../json/decoder.js';
import { JsonScanner } from '../json/scanner.js';
import type { RecordView } from '../record.js';
import { fieldColumnsOf } from '../rows/column.js';
import { censusOf } from '../rows/field-census.js';
import { envelopeColumnsOf } from './envelope-columns.js';
import {
  keySourcesOf,
  noRowBefore,
  notAnInsert,
  readsWholeBefore,
  RowChange,
  takesBack,
  TruncateError,
} from './row-change.js';
import { TableFilter } from './table-filter.js';

interface Dialect {
  readonly name: string;
  /** By an event's `type`, in lower case. */
  readonly changes: ReadonlyMap<string, RowChange>;
  /** The types that say nothing of any row. */
  readonly others: RegExp;
}

const rowTypes = [
  ['insert', RowChange.Insert],
  ['update', RowChange.Update],
  ['delete', RowChange.Delete],
] as const;

const canal: Dialect = {
  name: 'Canal',
  changes: new Map([...rowTypes, ['init', RowChange.Snapshot]]),
  others: /^(create|alter|erase|query|rename|cindex|dindex|ddl|gtid|xacommit|xarollback|mheartbeat|tidb_watermark)$/,
};

const maxwell: Dialect = {
  name: 'Maxwell',
  changes: new Map([...rowTypes, ['bootstrap-insert', RowChange.Snapshot]]),
  others: /^(bootstrap-(start|complete)|(table|database)-(create|alter|drop))$/,
};

const scanner = new JsonScanner();
const comma = Buffer.from(',');

function textAt(start: number | undefined): string | undefined {
  if (start === undefined) return undefined;
  scanner.position = start;
  return scanner.peekKind() === 'string' ? scanner.readString() : undefined;
}

/** The object at a position, or each of those in the array there. */
function objectsAt(start: number | undefined): (Buffer | undefined)[] {
  const take = (): Buffer | undefined => {
    const isObject = scanner.peekKind() === 'object';
    const { position } = scanner;
    scanner.skipValue(0);
    return isObject ? scanner.bytes.subarray(position, scanner.position) : undefined;
  };
  if (start === undefined) return [];
  scanner.position = start;
  if (scanner.peekKind() !== 'array') return [take()];
  const objects = [];
  for (let more = scanner.enter(0x5d); more; more = scanner.hasMore(0x5d)) objects.push(take());
  return objects;
}

/** Where a name comes twice, the later value counts. */
function rowBefore(data: Buffer, old: Buffer): Buffer {
  const isEmpty = (object: Buffer): boolean => !object.includes('"');
  if (isEmpty(data) || isEmpty(old)) return isEmpty(old) ? data : old;
  return Buffer.concat([data.subarray(0, -1), comma, old.subarray(1)]);
}

class BinlogJsonDecoder implements Decoder {
  isWallClock: Uint8Array;
  change = RowChange.Insert;
  private readonly whole: JsonDecoder;
  /** Reads what is needed of a row that is taken back. */
  private readonly removed: JsonDecoder;
  private readonly envelope: JsonDecoder | undefined;
  private readonly tables: TableFilter;
  private readonly fields: readonly number[];
  private rows: { readonly change: RowChange; readonly bytes: Buffer }[] = [];
  private next = 0;

  constructor(
    private readonly source: SourcePlan,
    private readonly dialect: Dialect,
    log: Logger,
  ) {
    this.tables = new TableFilter(source, log);
    const [fields, metadata, keySources] = [fieldColumnsOf(source), envelopeColumnsOf(source), keySourcesOf(source)];
    this.fields = fields.map(({ index }) => index);
    this.whole = new JsonDecoder(fields, { census: censusOf(source) });
    this.removed = readsWholeBefore(source)
      ? this.whole
      : new JsonDecoder(fields.filter(({ index }) => keySources.includes(index)));
    this.envelope = metadata.length === 0 ? undefined : new JsonDecoder(metadata);
    this.isWallClock = this.whole.isWallClock;
  }

  decode(record: RecordView, row: Row): boolean {
    if (!openObject(scanner, record.bytes, record.valueStart, record.valueEnd)) return false;
    const members = scanner.locateMembers();
    scanner.expectEnd();
    const [database, table] = [textAt(members.get('database')), textAt(members.get('table'))];
    if (!this.tables.includes(database, table)) return false;
    const change = this.changeAt(members.get('type'));
    if (change === undefined) return false;
    this.tables.saw(database, table);
    const [data, old] = [objectsAt(members.get('data')), objectsAt(members.get('old'))];
    this.rows = [];
    this.next = 0;
    for (const [index, bytes] of data.entries()) {
      if (bytes === undefined) throw this.notAnEvent('its "data" holds no row');
      const replaced = change === RowChange.Update ? old[index] : undefined;
      if (replaced !== undefined) this.rows.push({ change: RowChange.Before, bytes: rowBefore(bytes, replaced) });
      else if (change === RowChange.Update && this.source.changes?.key.length === 0) throw noRowBefore('an update');
      this.rows.push({ change, bytes });
    }
    if (!members.has('data')) throw this.notAnEvent('it has no "data"');
    this.envelope?.decode(record, row);
    return this.decodeNext(row);
  }

  decodeNext(row: Row): boolean {
    if (this.next === this.rows.length) {
      // The rows are views of a fetch, which is not to be kept in memory.
      this.rows.length = this.next = 0;
      return false;
    }
    const { change, bytes } = this.rows[this.next++];
    const decoder = takesBack(change) ? this.removed : this.whole;
    for (const index of this.fields) row[index] = null;
    this.change = change;
    this.isWallClock = decoder.isWallClock;
    return decoder.decodeRange(bytes, 0, bytes.length, row);
  }

  /** Undefined for an event that says nothing of any row. */
  private changeAt(start: number | undefined): RowChange | undefined {
    const written = textAt(start);
    if (written === undefined)
      throw this.notAnEvent('it has no "type"; for rows that are already unwrapped, use the plain format');
    const type = written.toLowerCase();
    if (type === 'truncate') throw new TruncateError();
    const change = this.dialect.changes.get(type);
    if (change === undefined && !this.dialect.others.test(type))
      throw this.notAnEvent(`its "type" is ${quote(written)}`);
    if (this.source.changes === undefined && (change === RowChange.Update || change === RowChange.Delete))
      throw notAnInsert(change === RowChange.Update ? 'an update' : 'a delete');
    return change;
  }

  private notAnEvent(why: string): BadValueError {
    return new BadValueError('undecodable', `not a ${this.dialect.name} change event: ${why}`);
  }
}

export const canalDecoderOf = oncePer(
  (source: SourcePlan, log: Logger): Decoder => new BinlogJsonDecoder(source, canal, log),
);
export const maxwellDecoderOf = oncePer(
  (source: SourcePlan, log: Logger): Decoder => new BinlogJsonDecoder(source, maxwell, log),
);
