import { holdsTime } from '../../expressions/data-type.js';
import { columnsReadBy } from '../../expressions/rewrite.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { BadValueError } from '../../support/errors.js';

/** What a record says of one of its rows. Those from `Before` on take a row back. */
export const enum RowChange {
  /** Also a plain record, which replaces any row with its key. */
  Insert,
  /** It was there before the events began. */
  Snapshot,
  /** The row after an update, and the one before it. Where rows have a key, that one comes only if the key may differ. */
  Update,
  Before,
  Delete,
  /** Only the record's key says which row. */
  Tombstone,
}

export function takesBack(change: RowChange): boolean {
  return change >= RowChange.Before;
}

/** The event says that every row is gone, and not which. */
export class TruncateError extends BadValueError {
  constructor() {
    super('not-an-insert', 'the change event is a truncate, which does not say which rows it removed');
  }
}

export function notAnInsert(change: string): BadValueError {
  return new BadValueError(
    'not-an-insert',
    `the change event is ${change}, and this source reads only inserts; give it a key to follow changes`,
  );
}

export function noRowBefore(change: string): BadValueError {
  const cure = 'give the table a PRIMARY KEY, or have the database log whole rows, as REPLICA IDENTITY FULL does';
  return new BadValueError('no-key', `the change event is ${change} that does not say what the row was; ${cure}`);
}

/** The indexes of the columns that the key is made from, its own among them. */
export function keySourcesOf({ columns, changes }: SourcePlan): number[] {
  const needed = new Set(changes?.key);
  for (const index of needed) {
    const column = columns[index];
    if (column.from === 'expression') for (const read of columnsReadBy(column.expression)) needed.add(read);
  }
  return [...needed];
}

/** Whether a row that is taken back has to be read whole: it has no key, or one that needs its zone. */
export function readsWholeBefore(source: SourcePlan): boolean {
  const needed = keySourcesOf(source);
  return needed.length === 0 || needed.some((index) => holdsTime(source.columns[index].type));
}
