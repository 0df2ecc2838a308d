import type { AggregateCall } from '../../expressions/expression.js';
import type { Value } from '../../expressions/value.js';
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { readValue, writeValue } from '../value-codec.js';
import { floatAs } from './exact-numbers.js';
import type { Summary } from './summary.js';
import { divisorOf, isDeviation } from './variance.js';

const bits = new DataView(new ArrayBuffer(8));
/** That of the largest double's last bit, so that any value lowers it. */
const highestExponent = 971;

type Parts = [count: number, nans: number, highs: number, lows: number, exponent: number, sum: bigint, squares: bigint];

const bitLength = (value: bigint): number => (value < 0n ? -value : value).toString(2).length;

/** The double nearest to `numerator / denominator * 2 ** exponent`. */
function quotientOf(numerator: bigint, denominator: bigint, exponent: number): number {
  if (numerator < 0n) return -quotientOf(-numerator, denominator, exponent);
  if (numerator === 0n) return 0;
  const shift = 64 - bitLength(numerator) + bitLength(denominator);
  const [top, bottom] =
    shift < 0 ? [numerator, denominator << BigInt(-shift)] : [numerator << BigInt(shift), denominator];
  // The last bit says that something was cut off, which decides a tie.
  const digits = Number((top / bottom) | (top % bottom === 0n ? 0n : 1n));
  const half = Math.trunc((exponent - shift) / 2);
  return digits * 2 ** half * 2 ** (exponent - shift - half);
}

/**
 * The count, sum and sum of squares of floats, with no rounding, as whole multiples of a power of two. A rounded sum
 * would keep a trace of a value that was taken back: 1e20 + 1 - 1e20 is 0.
 */
export class FloatMoments implements Summary {
  readonly bytes = 200;
  private count = 0;
  /** How many of the values are NaN, Infinity and -Infinity. */
  private nans = 0;
  private highs = 0;
  private lows = 0;
  private exponent = highestExponent;
  private sum = 0n;
  private squares = 0n;

  constructor(private readonly hasSquares: boolean) {}

  add(value: Value): void {
    this.change(value as number, 1);
  }

  retract(value: Value): void {
    this.change(value as number, -1);
  }

  merge(other: this): void {
    this.include(other.parts());
  }

  write(output: ByteWriter): void {
    writeValue(output, this.parts());
  }

  mergeWritten(input: ByteReader): void {
    this.include(readValue(input) as Parts);
  }

  result(call: AggregateCall): Value {
    const { count, exponent, sum } = this;
    const divisor = divisorOf(call, count);
    if (divisor <= 0) return null;
    const unbounded = (this.nans > 0 ? NaN : 0) + (this.highs > 0 ? Infinity : 0) - (this.lows > 0 ? Infinity : 0);
    if (unbounded !== 0) return this.hasSquares ? NaN : unbounded;
    if (!this.hasSquares) return floatAs(call.type, quotientOf(sum, BigInt(call.name === 'AVG' ? count : 1), exponent));
    const variance = quotientOf(
      BigInt(count) * this.squares - sum * sum,
      BigInt(count) * BigInt(divisor),
      2 * exponent,
    );
    return floatAs(call.type, isDeviation(call) ? Math.sqrt(variance) : variance);
  }

  private parts(): Parts {
    return [this.count, this.nans, this.highs, this.lows, this.exponent, this.sum, this.squares];
  }

  private change(value: number, sign: 1 | -1): void {
    this.count += sign;
    if (Number.isNaN(value)) this.nans += sign;
    else if (value === Infinity) this.highs += sign;
    else if (value === -Infinity) this.lows += sign;
    else if (value !== 0) {
      bits.setFloat64(0, value);
      const biased = (bits.getUint16(0) >> 4) & 0x7ff;
      const digits = (bits.getUint32(0) & 0xfffff) * 2 ** 32 + bits.getUint32(4) + (biased === 0 ? 0 : 2 ** 52);
      const signed = BigInt(value * sign < 0 ? -digits : digits);
      this.addScaled(Math.max(biased, 1) - 1075, signed, this.hasSquares ? signed * signed * BigInt(sign) : 0n);
    }
  }

  private include([count, nans, highs, lows, exponent, sum, squares]: Parts): void {
    this.count += count;
    this.nans += nans;
    this.highs += highs;
    this.lows += lows;
    this.addScaled(exponent, sum, squares);
  }

  private addScaled(exponent: number, sum: bigint, squares: bigint): void {
    if (exponent < this.exponent) {
      const shift = BigInt(this.exponent - exponent);
      this.sum <<= shift;
      this.squares <<= 2n * shift;
      this.exponent = exponent;
    }
    const shift = BigInt(exponent - this.exponent);
    this.sum += sum << shift;
    if (this.hasSquares) this.squares += squares << (2n * shift);
  }
}
