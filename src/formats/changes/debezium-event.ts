import { STRING, type DataType } from '../../expressions/data-type.js';
import type { Row, Value } from '../../expressions/value.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { BadValueError, quote } from '../../support/errors.js';
import type { OnLeftOut } from '../registry/language.js';
import { fieldColumnsOf, type IndexedColumn } from '../rows/column.js';
import { envelopeColumnsOf } from './envelope-columns.js';
import { keySourcesOf, noRowBefore, notAnInsert, readsWholeBefore, RowChange, TruncateError } from './row-change.js';

const operations = new Map([
  ['c', 'an insert'],
  ['r', 'an insert'],
  ['u', 'an update'],
  ['d', 'a delete'],
  ['t', 'a truncate'],
  ['m', 'a message'],
]);

/** What PostgreSQL's connector sends for a long value that an update has left as it was. */
const unavailableValue = '__debezium_unavailable_value';

export function notAChangeEvent(why: string): BadValueError {
  return new BadValueError('undecodable', `not a Debezium change event: ${why}`);
}

export function inSide(side: string, columns: readonly IndexedColumn[], shift = 0): IndexedColumn[] {
  return columns.map((column) => ({ ...column, path: [side, ...column.path], index: column.index + shift }));
}

/** Passes on the paths that lead into `after`, as seen from there. */
export function fromAfter(listen: OnLeftOut): OnLeftOut {
  return ([first, ...rest]) => (first === 'after' && rest.length > 0 ? listen(rest) : undefined);
}

/** One event, as a decoder of its `columns` leaves it in `values`, and the source's rows that it gives. */
export class DebeziumEvent {
  /** Each column of `after` in its own place, then those of `before` that are needed, the operation and the two sides. */
  readonly values: Row;
  readonly sideColumns: readonly IndexedColumn[];
  readonly otherColumns: readonly IndexedColumn[];
  readonly operation: number;
  /** These places hold NULL unless the side is there. */
  readonly before: number;
  readonly after: number;
  readonly isWallClock: Uint8Array;
  change = RowChange.Insert;
  private readonly width: number;
  private readonly fields: readonly number[];
  private readonly beforeFields: readonly number[];
  private readonly metadata: readonly number[];
  private readonly isUnique: boolean;
  private flags: Uint8Array = new Uint8Array(0);
  private hasAfterLeft = false;

  constructor(private readonly source: SourcePlan) {
    const [fields, metadata] = [fieldColumnsOf(source), envelopeColumnsOf(source)];
    const keySources = keySourcesOf(source);
    const isNeeded = ({ index }: IndexedColumn): boolean => readsWholeBefore(source) || keySources.includes(index);
    const before = source.changes === undefined ? [] : fields.filter(isNeeded);
    const width = (this.width = source.columns.length);
    [this.operation, this.before, this.after] = [2 * width, 2 * width + 1, 2 * width + 2];
    const own = (name: string, index: number, type: DataType): IndexedColumn => {
      return { name, type, index, from: 'field', path: [name], place: source.place };
    };
    const side = { kind: 'row', fields: [] } as const;
    this.sideColumns = [...inSide('after', fields), ...inSide('before', before, width)];
    this.otherColumns = [
      ...metadata,
      own('op', this.operation, STRING),
      own('before', this.before, side),
      own('after', this.after, side),
    ];
    this.values = new Array<Value>(this.after + 1).fill(null);
    this.isWallClock = new Uint8Array(width);
    [this.fields, this.beforeFields, this.metadata] = [fields, before, metadata].map((list) =>
      list.map(({ index }) => index),
    );
    this.isUnique = keySources.length > 0;
  }

  /** Fills in the first row. `flags` is the decoder's `isWallClock`. A value that is an error is thrown if it is needed. */
  first(row: Row, flags: Uint8Array): void {
    const { values } = this;
    const code = valueOrThrow(values[this.operation]) as string | null;
    this.flags = flags;
    this.hasAfterLeft = false;
    if (code !== 'c' && code !== 'r') this.check(code);
    if (code === 'd') return this.fill(row, RowChange.Delete);
    if (values[this.after] === null)
      throw notAChangeEvent(`it is ${operations.get(code ?? '')} with no row in "after"`);
    if (code !== 'u') return this.fill(row, code === 'r' ? RowChange.Snapshot : RowChange.Insert);
    this.hasAfterLeft = values[this.before] !== null && !(this.isUnique && this.hasSameKey());
    this.fill(row, this.hasAfterLeft ? RowChange.Before : RowChange.Update);
  }

  next(row: Row): boolean {
    if (!this.hasAfterLeft) return false;
    this.hasAfterLeft = false;
    this.fill(row, RowChange.Update);
    return true;
  }

  /** For the record that follows a delete. */
  tombstone(row: Row): void {
    if (this.source.changes === undefined) throw notAnInsert('the marker that follows a delete');
    this.hasAfterLeft = false;
    this.change = RowChange.Tombstone;
    row.fill(null, 0, this.width);
  }

  private check(code: string | null): void {
    if (code === null)
      throw notAChangeEvent('it has no "op"; for rows that are already unwrapped, use the plain format');
    const change = operations.get(code);
    if (change === undefined) throw notAChangeEvent(`its "op" is ${quote(code)}`);
    if (code === 't') throw new TruncateError();
    if (code === 'm') throw new BadValueError('not-an-insert', 'the change event is a message, which holds no row');
    if (this.source.changes === undefined) throw notAnInsert(change);
    if (!this.isUnique && this.values[this.before] === null) throw noRowBefore(change);
  }

  private hasSameKey(): boolean {
    const { values, beforeFields, width } = this;
    for (let i = 0; i < beforeFields.length; i++)
      if (values[beforeFields[i]] !== values[beforeFields[i] + width]) return false;
    return true;
  }

  private fill(row: Row, change: RowChange): void {
    const { values, fields, metadata, flags, isWallClock } = this;
    const shift = change < RowChange.Before ? 0 : this.width;
    this.change = change;
    for (let i = 0; i < fields.length; i++) {
      const index = fields[i];
      const value = (row[index] = valueOrThrow(values[index + shift]));
      isWallClock[index] = flags[index + shift];
      if (value === unavailableValue && change === RowChange.Update) throw this.unavailable(index);
    }
    for (let i = 0; i < metadata.length; i++) row[metadata[i]] = valueOrThrow(values[metadata[i]]);
  }

  private unavailable(index: number): BadValueError {
    const name = quote(this.source.columns[index].name);
    const cure = 'leave the column out, or give its table REPLICA IDENTITY FULL';
    return new BadValueError('wrong-type', `the update has ${unavailableValue} in place of column ${name}; ${cure}`);
  }
}

function valueOrThrow(value: Value | BadValueError): Value {
  if (typeof value === 'object' && value instanceof BadValueError) throw value;
  return value;
}
