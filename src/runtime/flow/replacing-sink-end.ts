import type { Row } from '../../expressions/value.js';
import { readValue, writeValue } from '../../operators/value-codec.js';
import type { RowWriter } from '../../sinks/sink.js';
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import type { LedgerEnd } from './ledger.js';
import { Sign, type FlowContext } from './step.js';

/** Writes the rows that a new version leads to over those of the old one, and withdraws any that are left. */
export class ReplacingSinkEnd implements LedgerEnd {
  prepared = 0;
  readonly needsRecord = false;
  private readonly rows: Row[] = [];

  constructor(
    readonly sortKey: string,
    private readonly writers: readonly RowWriter[],
    /** Its number among the ends of the same query, and how many those are. */
    private readonly route: number,
    private readonly routes: number,
    private readonly isOfChangeStream: boolean,
  ) {}

  prepare(row: Row, sign: Sign): void {
    if (sign === Sign.Add) this.rows[this.prepared++] = [...row];
  }

  save(output: ByteWriter): void {
    for (let i = 0; i < this.prepared; i++) writeValue(output, this.rows[i]);
  }

  replace(before: ByteReader, beforeEnd: number, after: ByteReader, afterEnd: number, context: FlowContext): void {
    // A change stream's rows are written again, since the last plan may not have got to all that it had read.
    if (context.wasWritten && !this.isOfChangeStream) return;
    for (let i = 0; before.position < beforeEnd || after.position < afterEnd; i++) {
      const old = before.position < beforeEnd ? (readValue(before) as Row) : undefined;
      const row = after.position < afterEnd ? (readValue(after) as Row) : undefined;
      context.ordinal = i * this.routes + this.route;
      context.before = row && old;
      for (const writer of this.writers) {
        if (row === undefined) writer.withdraw(old as Row, context);
        else writer.write(row, context);
      }
    }
    context.before = undefined;
  }
}
