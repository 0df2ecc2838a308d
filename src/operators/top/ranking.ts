import { comparatorOf } from '../../expressions/compare.js';
import type { DataType, Field } from '../../expressions/data-type.js';
import type { Row } from '../../expressions/value.js';
import type { TopQuery } from '../../plan/nodes/query-plan.js';
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { bytesOf } from '../aggregates/cells.js';
import { keyOf, readValue, writeKey, writeNumber, writeValue, type Key } from '../value-codec.js';

/** A candidate is its sort keys, then the identity of the result that it was, which breaks ties, then its columns. */
export type CandidateOrder = (a: Row, b: Row) => number;

export function candidateOrder({ orderBy }: TopQuery, inputIdentity: readonly Field[]): CandidateOrder {
  const columns = [
    ...orderBy.map(({ expression, descending, nullsFirst }) => columnOrder(expression.type, descending, nullsFirst)),
    ...inputIdentity.map(({ type }) => columnOrder(type, false, true)),
  ];
  return (a, b) => {
    for (let i = 0; i < columns.length; i++) {
      const difference = columns[i](a[i], b[i]);
      if (difference !== 0) return difference;
    }
    const [left, right] = [keyOf(a), keyOf(b)];
    return left < right ? -1 : Number(left > right);
  };
}

function columnOrder(type: DataType, descending: boolean, nullsFirst: boolean): ReturnType<typeof comparatorOf> {
  const compare = comparatorOf(type);
  return (a, b) => {
    if (a !== null && b !== null) return descending ? compare(b, a) : compare(a, b);
    if (a === b) return 0;
    return (a === null) === nullsFirst ? -1 : 1;
  };
}

/** The candidates of one window and partition. */
export interface Candidates {
  /** The window's bounds and the partition's values. */
  readonly key: Key;
  /** When no more can come. */
  readonly time: number;
  readonly bytes: number;
  /** A `change` of -1 takes one back, where that can be done. */
  add(candidate: Row, change: 1 | -1): void;
  best(): Row[];
  /** Adds what another one wrote after its key and time. */
  read(input: ByteReader): void;
  write(output: ByteWriter): void;
}

/** Keeps only the best. */
export class Ranking implements Candidates {
  bytes = 0;
  private candidates: Row[] = [];

  constructor(
    readonly key: Key,
    readonly time: number,
    private readonly limit: number,
    private readonly order: CandidateOrder,
  ) {}

  add(candidate: Row): void {
    this.bytes += bytesOf(candidate);
    // Sorting now and then is cheaper than keeping the order.
    if (this.candidates.push(candidate) > 2 * this.limit + 32) this.best();
  }

  best(): Row[] {
    this.candidates = this.candidates.sort(this.order).slice(0, this.limit);
    this.bytes = bytesOf(this.candidates);
    return this.candidates;
  }

  read(input: ByteReader): void {
    for (const candidate of readValue(input) as Row[]) this.add(candidate);
  }

  write(output: ByteWriter): void {
    writeKey(output, this.key);
    writeNumber(output, this.time);
    writeValue(output, this.best());
  }
}
