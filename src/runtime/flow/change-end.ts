import type { Row } from '../../expressions/value.js';
import { RowChange } from '../../formats/changes/row-change.js';
import { hashBytes } from '../../operators/collections/hash.js';
import type { ChangesCollector } from '../../operators/keyed/changes-collector.js';
import { ChangeFlag, type ChangeHead } from '../../operators/keyed/shipped-change.js';
import { writeValue } from '../../operators/value-codec.js';
import { ownerOf, type ChangesQuery } from '../../plan/nodes/query-plan.js';
import { hasChangeFormat, type SourcePlan } from '../../plan/nodes/source-plan.js';
import { ByteWriter } from '../../support/byte-writer.js';
import { BadValueError, quote } from '../../support/errors.js';
import type { RecordContext } from '../reader/record-context.js';
import type { Ledger } from './ledger.js';
import { Sign, type End, type Step } from './step.js';

class PreparedChange implements ChangeHead {
  flags = 0;
  time = 0;
  watermark = 0;
  offset = 0;
  recordKeyHash = 0;
  change = RowChange.Insert;
  readonly key = new ByteWriter(32);
  readonly effects = new ByteWriter(64);

  hasKeyOf({ key }: PreparedChange): boolean {
    return this.key.buffer.compare(key.buffer, 0, key.length, 0, this.key.length) === 0;
  }
}

/**
 * Prepares the rest of the flow for each row of a change, and sends what reaches the ledger's ends to the merger that
 * holds the row's key. So a bad version fails here, with its record at hand, and the last good one stands.
 */
export class ChangeEnd implements End {
  prepared = 0;
  private readonly changes: PreparedChange[] = [];
  private readonly ledgerNeedsRecord: boolean;

  constructor(
    private readonly query: ChangesQuery,
    private readonly source: SourcePlan,
    private readonly collector: ChangesCollector,
    private readonly ledger: Ledger,
    private readonly next: Step,
  ) {
    this.ledgerNeedsRecord = ledger.needsRecord;
  }

  prepare(row: Row, sign: Sign, context: RecordContext): void {
    const { changes, ledger } = this;
    const own = (changes[this.prepared] ??= new PreparedChange());
    if (!this.readKey(row, own.key, context)) return;
    own.change = context.change;
    own.time = own.effects.length = 0;
    if (sign === Sign.Add) {
      if (this.source.eventTime !== undefined) own.time = context.time;
      ledger.begin();
      this.next.prepare(row, sign, context);
      ledger.save(own.effects, context);
    }
    const last = this.query.isUnique && this.prepared > 0 ? changes[this.prepared - 1] : undefined;
    if (last?.change !== RowChange.Before) this.prepared++;
    else if (last.hasKeyOf(own)) [changes[this.prepared - 1], changes[this.prepared]] = [own, last];
    else changes[this.prepared++].change = RowChange.Insert;
  }

  apply(context: RecordContext): void {
    const { keep = Infinity, isUnique } = this.query;
    const { watermark, offset, record } = context;
    const hasForgotten = context.earliestTime + keep < watermark;
    const recordKeyHash = record.keyStart < 0 ? 0 : hashBytes(record.bytes, record.keyStart, record.keyEnd) & 0x3fff;
    for (let i = 0; i < this.prepared; i++) {
      const own = this.changes[i];
      const { change } = own;
      // An event's tombstone follows its delete, which has been judged already.
      const isEcho = change === RowChange.Tombstone && hasChangeFormat(this.source);
      own.flags =
        (change >= RowChange.Before ? ChangeFlag.Removes : 0) |
        (change === RowChange.Tombstone ? ChangeFlag.Tombstone : 0) |
        (hasForgotten && change >= RowChange.Update && !isEcho ? ChangeFlag.NeedsRow : 0);
      own.watermark = watermark;
      own.offset = offset;
      own.recordKeyHash = recordKeyHash;
      const mayBeLate = (this.ledgerNeedsRecord && watermark > -Infinity) || own.time + keep < watermark;
      const mayBeRefused = own.flags > (isUnique ? ChangeFlag.Removes : 0);
      this.collector.add(own, own.key, own.effects, context, mayBeLate || mayBeRefused);
    }
  }

  /** False for a row that says nothing: an update's old one, or an event's tombstone, without its key. */
  private readKey(row: Row, key: ByteWriter, context: RecordContext): boolean {
    const operands = this.collector.key;
    key.length = 0;
    for (let i = 0; i < operands.length; i++) {
      const value = operands[i].evaluate(row, context);
      if (value === null && this.query.isUnique) {
        const { change } = context;
        if (change === RowChange.Before || (change === RowChange.Tombstone && hasChangeFormat(this.source)))
          return false;
        const name = quote(this.query.key[i].name);
        throw new BadValueError(
          'no-key',
          `column ${name} is NULL, and is part of the key of source ${ownerOf(this.query)}`,
        );
      }
      writeValue(key, value);
    }
    return true;
  }
}
