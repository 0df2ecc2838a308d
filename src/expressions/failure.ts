import { BadValueError } from '../support/errors.js';

/** Ends the evaluation of this row, which becomes a bad record. */
export function fail(message: string): never {
  throw new BadValueError('failing-expression', message);
}
