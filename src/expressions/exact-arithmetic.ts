import { fail } from './failure.js';
import { integerOf, type Integer } from './value.js';

// Each operation stays in doubles while the result is a safe integer. Adding 0 turns -0 into 0.

export function addExact(a: Integer, b: Integer): Integer {
  if (typeof a === 'number' && typeof b === 'number' && Number.isSafeInteger(a + b)) return a + b;
  return integerOf(BigInt(a) + BigInt(b));
}

export function subtractExact(a: Integer, b: Integer): Integer {
  if (typeof a === 'number' && typeof b === 'number' && Number.isSafeInteger(a - b)) return a - b;
  return integerOf(BigInt(a) - BigInt(b));
}

export function multiplyExact(a: Integer, b: Integer): Integer {
  if (typeof a === 'number' && typeof b === 'number' && Number.isSafeInteger(a * b)) return a * b + 0;
  return integerOf(BigInt(a) * BigInt(b));
}

export function nonZero(divisor: Integer): Integer {
  return divisor === 0 ? fail('division by zero') : divisor;
}

/** Cuts towards zero. */
export function divideExact(a: Integer, b: Integer): Integer {
  nonZero(b);
  if (typeof a === 'number' && typeof b === 'number') return Math.trunc(a / b) + 0;
  return integerOf(BigInt(a) / BigInt(b));
}

/** Has the sign of `a`. */
export function remainderExact(a: Integer, b: Integer): Integer {
  nonZero(b);
  if (typeof a === 'number' && typeof b === 'number') return (a % b) + 0;
  return integerOf(BigInt(a) % BigInt(b));
}
