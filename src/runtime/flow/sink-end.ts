import type { Row } from '../../expressions/value.js';
import { keyOf, type Key } from '../../operators/value-codec.js';
import type { RowWriter } from '../../sinks/sink.js';
import { Sign, type End, type FlowContext } from './step.js';

/** Writes a query's rows to its sinks. */
export class SinkEnd implements End {
  prepared = 0;
  private readonly rows: Row[] = [];
  private readonly signs: Sign[] = [];
  /** The results that stand in the sink and may yet have to be withdrawn. */
  private readonly standing: Set<Key> | undefined;

  /** `isFiltered` says that a result can be written at one time and filtered out at another. */
  constructor(
    private readonly writers: readonly RowWriter[],
    isFiltered: boolean,
    /** Its number among the ends of the same query, and how many those are. */
    private readonly route: number,
    private readonly routes: number,
  ) {
    this.standing = isFiltered ? new Set() : undefined;
  }

  prepare(row: Row, sign: Sign): void {
    this.signs[this.prepared] = sign;
    const copy = (this.rows[this.prepared++] ??= []);
    for (let i = 0; i < row.length; i++) copy[i] = row[i];
  }

  apply(context: FlowContext): void {
    for (let i = 0; i < this.prepared; i++) {
      const sign = this.signs[i];
      context.ordinal = i * this.routes + this.route;
      if (this.standing !== undefined && !this.track(this.standing, sign, context)) continue;
      for (const writer of this.writers) {
        if (sign === Sign.Add) writer.write(this.rows[i], context);
        else writer.withdraw(this.rows[i], context);
      }
    }
  }

  /** Gives false for the withdrawal of a row that was never written. */
  private track(standing: Set<Key>, sign: Sign, context: FlowContext): boolean {
    const key = keyOf([...(context.identity ?? []), context.ordinal]);
    const wasWritten = standing.delete(key) || context.mayPredateTask;
    if (sign === Sign.Add && !context.isFinal) standing.add(key);
    return wasWritten || sign === Sign.Add;
  }
}
