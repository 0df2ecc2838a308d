import { BadValueError, quote } from '../../support/errors.js';

const changesByCode = new Map([
  ['u', 'an update'],
  ['d', 'a delete'],
  ['t', 'a truncate'],
  ['m', 'a message'],
]);

export function notAnInsert(change: string): BadValueError {
  return new BadValueError(
    'not-an-insert',
    `the change event is ${change}; only inserts are read, because totals cannot take a row back`,
  );
}

export function notAChangeEvent(why: string): BadValueError {
  return new BadValueError('undecodable', `not a Debezium change event: ${why}`);
}

/** `c` is an insert, and `r` a row of the first snapshot. */
export function checkInsert(operation: string | null, hasRow: boolean): void {
  if (operation === null)
    throw notAChangeEvent('it has no "op"; for rows that are already unwrapped, use the plain format');
  if (operation !== 'c' && operation !== 'r') {
    const change = changesByCode.get(operation);
    throw change === undefined ? notAChangeEvent(`its "op" is ${quote(operation)}`) : notAnInsert(change);
  }
  if (!hasRow) throw notAChangeEvent('it is an insert with no row in "after"');
}
