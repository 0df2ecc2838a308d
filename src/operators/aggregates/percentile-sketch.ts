import type { Value } from '../../expressions/value.js';
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { readValue, writeNumber } from '../value-codec.js';
import type { Summary } from './summary.js';

const relativeError = 0.01;
const growth = (1 + relativeError) / (1 - relativeError);
const logGrowth = Math.log(growth);
/** Keeps the buckets of the smallest doubles above 0, so that a bucket's sign can be its value's. */
const bucketBias = 40_000;

function bucketOf(value: number): number {
  if (value === 0) return 0;
  const magnitude = Math.min(Math.abs(value), Number.MAX_VALUE);
  return Math.sign(value) * (Math.ceil(Math.log(magnitude) / logGrowth) + bucketBias);
}

/** Rounded, since the last digit of a power differs between versions of Node, and replicas must agree. */
function middleOf(bucket: number): number {
  const middle = Math.sign(bucket) * growth ** (Math.abs(bucket) - bucketBias - 1) * (1 + relativeError);
  return Number(middle.toPrecision(8));
}

/**
 * APPROX_PERCENTILE: counts in buckets that grow by a fixed ratio, as in DDSketch. The answer is within 1% of the value
 * at the rank asked for, and unlike a t-digest's it does not depend on the order of the input.
 */
export class PercentileSketch implements Summary {
  private readonly counts = new Map<number, number>();
  private least = Infinity;
  private greatest = -Infinity;

  /** `unit` is what a stored 1 is worth, for decimals. */
  constructor(private readonly unit: number) {}

  get bytes(): number {
    return 250 + 40 * this.counts.size;
  }

  add(value: Value): void {
    const number = Number(value) / this.unit;
    if (Number.isNaN(number)) return;
    this.widen(number, number);
    this.count(bucketOf(number), 1);
  }

  merge(other: this): void {
    this.widen(other.least, other.greatest);
    for (const [bucket, count] of other.counts) this.count(bucket, count);
  }

  write(output: ByteWriter): void {
    output.double(this.least);
    output.double(this.greatest);
    output.unsigned(this.counts.size);
    for (const [bucket, count] of this.counts) {
      writeNumber(output, bucket);
      output.unsigned(count);
    }
  }

  mergeWritten(input: ByteReader): void {
    this.widen(input.double(), input.double());
    for (let left = input.unsigned(); left > 0; left--) this.count(readValue(input) as number, input.unsigned());
  }

  /** The least value that at least `fraction` of the values do not exceed. */
  percentile(fraction: number): number | null {
    const buckets = [...this.counts].sort(([a], [b]) => a - b);
    const total = buckets.reduce((sum, [, count]) => sum + count, 0);
    if (total === 0) return null;
    // 0.07 * 100 is a hair above 7 in binary.
    const rank = Math.ceil(fraction * total * (1 - Number.EPSILON));
    if (rank <= 1) return this.least;
    if (rank >= total) return this.greatest;
    let seen = 0;
    const [bucket] = buckets.find(([, count]) => (seen += count) >= rank) as [number, number];
    return Math.min(Math.max(middleOf(bucket), this.least), this.greatest);
  }

  private widen(least: number, greatest: number): void {
    this.least = Math.min(this.least, least);
    this.greatest = Math.max(this.greatest, greatest);
  }

  private count(bucket: number, count: number): void {
    this.counts.set(bucket, (this.counts.get(bucket) ?? 0) + count);
  }
}
