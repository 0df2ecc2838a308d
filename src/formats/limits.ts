import { BadValueError } from '../support/errors.js';

/** The most bytes in one record's value. Kafka's own default is 1 MiB. */
export const largestRecord = 16 * 1024 * 1024;

/** The most objects and arrays, or their like, inside one another in a record. */
export const deepestNesting = 500;

export function recordTooLarge(): BadValueError {
  return new BadValueError('too-large', `the record is larger than the limit of ${largestRecord / 1024 / 1024} MiB`);
}

export function nestedTooDeeply(): BadValueError {
  return new BadValueError('too-large', `a record may be nested at most ${deepestNesting} levels deep`);
}
