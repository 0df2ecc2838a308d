import { integerOf, type Integer } from './value.js';

export const largestPrecision = 38;

const powersOfTen = [1n];

export function powerOfTen(exponent: number): bigint {
  while (powersOfTen.length <= exponent) powersOfTen.push(powersOfTen[powersOfTen.length - 1] * 10n);
  return powersOfTen[exponent];
}

/** The quotient, with halves rounded away from zero. */
export function divideHalfUp(dividend: bigint, divisor: bigint): bigint {
  const quotient = dividend / divisor;
  const remainder = dividend % divisor;
  const isBelowHalf = (remainder < 0n ? -remainder : remainder) * 2n < (divisor < 0n ? -divisor : divisor);
  if (isBelowHalf) return quotient;
  return dividend < 0n === divisor < 0n ? quotient + 1n : quotient - 1n;
}

/** `divideHalfUp` for Integers, in doubles where those are exact. */
export function roundedQuotient(dividend: Integer, divisor: Integer): Integer {
  if (typeof dividend !== 'number' || typeof divisor !== 'number') {
    return integerOf(divideHalfUp(BigInt(dividend), BigInt(divisor)));
  }
  const quotient = Math.trunc(dividend / divisor);
  const isBelowHalf = Math.abs(dividend - quotient * divisor) * 2 < Math.abs(divisor);
  return quotient + (isBelowHalf ? 0 : Math.sign(dividend) * Math.sign(divisor));
}

/** The same amount with `digits` more fractional digits; when there are fewer, it is rounded half up. */
export function shiftDecimal(unscaled: Integer, digits: number): Integer {
  if (digits === 0) return unscaled;
  if (digits < 0) return roundedQuotient(unscaled, digits < -15 ? powerOfTen(-digits) : exactPowersOfTen[-digits]);
  if (typeof unscaled === 'number' && digits <= 15) {
    const shifted = unscaled * exactPowersOfTen[digits];
    if (Number.isSafeInteger(shifted)) return shifted;
  }
  return integerOf(BigInt(unscaled) * powerOfTen(digits));
}

/** The powers that a double holds exactly. */
const exactPowersOfTen = Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));

export function fitsPrecision(unscaled: Integer, precision: number): boolean {
  if (typeof unscaled === 'number') return precision > 15 || Math.abs(unscaled) < exactPowersOfTen[precision];
  return (unscaled < 0n ? -unscaled : unscaled) < powerOfTen(precision);
}

/** The double nearest to the amount. */
export function decimalToDouble(unscaled: Integer, scale: number): number {
  if (typeof unscaled === 'number' && scale < exactPowersOfTen.length) return unscaled / exactPowersOfTen[scale];
  return Number(`${unscaled}e-${scale}`);
}

/** Plain digits with exactly `scale` of them after the point. */
export function formatDecimal(unscaled: Integer, scale: number): string {
  if (scale === 0) return String(unscaled);
  const digits = String(unscaled < 0 ? -unscaled : unscaled).padStart(scale + 1, '0');
  return `${unscaled < 0 ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

const decimalPattern = /^([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/;

/** The unscaled value, rounded half up; undefined when the text is no number or is too large for the type. */
export function parseDecimal(text: string, precision: number, scale: number): Integer | undefined {
  const match = decimalPattern.exec(text);
  if (match === null) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  if (whole === '' && fraction === '') return undefined;
  const digits = (whole + fraction).replace(/^0+/, '');
  const keptCount = digits.length - fraction.length + Number(exponent) + scale;
  if (digits === '' || keptCount < 0) return 0;
  if (keptCount > precision) return undefined;
  const kept = digits.slice(0, keptCount).padEnd(keptCount, '0');
  const carry = keptCount < digits.length && digits[keptCount] >= '5' ? 1 : 0;
  const magnitude = keptCount <= 15 ? Number(kept) + carry : integerOf(BigInt(kept) + BigInt(carry));
  if (!fitsPrecision(magnitude, precision)) return undefined;
  return sign === '-' && magnitude !== 0 ? -magnitude : magnitude;
}
