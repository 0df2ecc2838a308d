/**
 * A row that changes must be taken back as it was added, though a table or the clock has moved since. So what it gave
 * to each end is stored, as its effects, and only the ends see it again.
 */
import { areEqual, type Effects } from '../../operators/keyed/changes-state.js';
import { longestValue } from '../../operators/keyed/state-store.js';
import { ByteReader } from '../../support/byte-reader.js';
import { ByteWriter } from '../../support/byte-writer.js';
import { BadValueError } from '../../support/errors.js';
import type { End, FlowContext } from './step.js';

export interface LedgerEnd extends Omit<End, 'apply'> {
  /** Ends are stored in this order, so it holds nothing that an edit can change while the stored state still fits. */
  readonly sortKey: string;
  /** Whether it can find a change late, and has a sink for that. */
  readonly needsRecord: boolean;
  /** Appends the rows that it has prepared. */
  save(output: ByteWriter, context: FlowContext): void;
  /** Each reader is on what `save` once wrote, which reaches up to the position beside it. */
  replace(before: ByteReader, beforeEnd: number, after: ByteReader, afterEnd: number, context: FlowContext): void;
}

/** One end's part of a row's effects. */
class Part implements Effects {
  bytes: Buffer = Buffer.alloc(0);
  start = 0;
  end = 0;
  input = new ByteReader(this.bytes);
  private lastEnd = 0;

  open({ bytes, start, end }: Effects): void {
    if (bytes !== this.bytes) this.input = new ByteReader((this.bytes = bytes));
    this.end = start;
    this.lastEnd = end;
  }

  next(): void {
    const { input } = this;
    input.position = this.end;
    const length = this.end < this.lastEnd ? input.unsigned() : 0;
    this.start = input.position;
    this.end = this.start + length;
  }
}

/** The ends of one flow that need a row's old effects. Stored effects are a block for each, or nothing if all are empty. */
export class Ledger {
  private readonly ends: LedgerEnd[] = [];
  private readonly saved = new ByteWriter();
  private readonly before = new Part();
  private readonly after = new Part();

  get isEmpty(): boolean {
    return this.ends.length === 0;
  }

  get needsRecord(): boolean {
    return this.ends.some(({ needsRecord }) => needsRecord);
  }

  add(end: LedgerEnd): LedgerEnd {
    const next = this.ends.findIndex(({ sortKey }) => sortKey > end.sortKey);
    this.ends.splice(next < 0 ? this.ends.length : next, 0, end);
    return end;
  }

  /** Forgets what was prepared before. */
  begin(): void {
    for (let i = 0; i < this.ends.length; i++) this.ends[i].prepared = 0;
  }

  /** Fills `output` with the effects of what was prepared. */
  save(output: ByteWriter, context: FlowContext): void {
    const { ends, saved } = this;
    output.length = 0;
    for (let i = 0; i < ends.length; i++) {
      saved.length = 0;
      if (ends[i].prepared > 0) ends[i].save(saved, context);
      output.blockOf(saved);
    }
    if (output.length === ends.length) output.length = 0;
    if (output.length <= longestValue) return;
    const limit = `${output.length} bytes would have to be kept to take the row back, and the limit is ${longestValue}`;
    throw new BadValueError('too-large', limit);
  }

  replace(before: Effects, after: Effects, context: FlowContext): void {
    // A row that leaves one end for another of the same sink must be deleted there first.
    if (this.ends.length > 1) this.replaceIn(before, after, context, true);
    this.replaceIn(before, after, context, this.ends.length > 1 ? false : undefined);
  }

  private replaceIn(
    wholeBefore: Effects,
    wholeAfter: Effects,
    context: FlowContext,
    isRemoval: boolean | undefined,
  ): void {
    const { ends, before, after } = this;
    before.open(wholeBefore);
    after.open(wholeAfter);
    for (let i = 0; i < ends.length; i++) {
      before.next();
      after.next();
      if (isRemoval === after.end > after.start || areEqual(before, after)) continue;
      ends[i].replace(before.input, before.end, after.input, after.end, context);
    }
  }
}
