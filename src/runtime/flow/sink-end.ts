import type { Row } from '../../expressions/value.js';
import { keyOf, type Key } from '../../operators/value-codec.js';
import type { RowWriter } from '../../sinks/sink.js';
import { Sign, type End, type FlowContext } from './step.js';

/**
 * What an end remembers of the rows that stand in its sinks: `keys`, so that it withdraws only those, or whole `rows`,
 * so that it also leaves out one that is written again unchanged.
 */
export type SinkMemory = 'keys' | 'rows' | undefined;

/** Writes a query's rows to its sinks. */
export class SinkEnd implements End {
  prepared = 0;
  private readonly rows: Row[] = [];
  private readonly signs: Sign[] = [];
  /** The results that stand in the sink and may yet have to be withdrawn. */
  private readonly standing = new Map<Key, Key>();

  constructor(
    private readonly writers: readonly RowWriter[],
    private readonly memory: SinkMemory,
    /** Its number among the ends of the same query, and how many those are. */
    private readonly route: number,
    private readonly routes: number,
  ) {}

  prepare(row: Row, sign: Sign): void {
    this.signs[this.prepared] = sign;
    const copy = (this.rows[this.prepared++] ??= []);
    for (let i = 0; i < row.length; i++) copy[i] = row[i];
  }

  apply(context: FlowContext): void {
    if (context.wasWritten) return;
    for (let i = 0; i < this.prepared; i++) {
      const sign = this.signs[i];
      context.ordinal = i * this.routes + this.route;
      if (this.memory !== undefined && !this.track(this.rows[i], sign, context)) continue;
      for (const writer of this.writers) {
        if (sign === Sign.Add) writer.write(this.rows[i], context);
        else writer.withdraw(this.rows[i], context);
      }
    }
  }

  forget(identity: Row): void {
    this.standing.delete(keyOf([...identity, this.route]));
  }

  /** Gives false for a write that would change nothing. */
  private track(row: Row, sign: Sign, context: FlowContext): boolean {
    const { standing } = this;
    const key = keyOf([...(context.identity ?? []), context.ordinal]);
    const written = standing.get(key);
    const own = this.memory === 'rows' ? keyOf(row) : '';
    if (sign === Sign.Add && !context.isFinal) standing.set(key, own);
    else standing.delete(key);
    if (sign === Sign.Withdraw) return written !== undefined || context.mayPredateTask;
    return this.memory !== 'rows' || own !== written;
  }
}
