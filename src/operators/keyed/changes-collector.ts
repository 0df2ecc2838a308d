import type { Environment } from '../../expressions/function-definition.js';
import type { ChangesQuery } from '../../plan/nodes/query-plan.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { operandOf, type Operand } from '../operand.js';
import type { RowContext, Shipper } from '../operator.js';
import { KeyedRows } from './keyed-rows.js';
import { writeChange, type ChangeHead } from './shipped-change.js';

/** Sends each change to the merger that its key hashes to. */
export class ChangesCollector implements Shipper {
  readonly key: readonly Operand[];
  pendingUntil = -Infinity;
  private readonly rows = new KeyedRows();

  constructor(query: ChangesQuery, environment: Environment) {
    this.key = query.key.map(({ expression }) => operandOf(expression, environment));
  }

  get bufferedBytes(): number {
    return this.rows.bytes;
  }

  get weight(): number {
    return this.rows.count;
  }

  /** `mayBeLate` sends the record along. */
  add(head: ChangeHead, key: ByteWriter, effects: ByteWriter, context: RowContext, mayBeLate: boolean): void {
    const { rows } = this;
    rows.noteOrigin(context);
    writeChange(rows.output, head, key, effects, mayBeLate ? context.packRecord() : undefined);
    rows.endRow(key);
    if (head.time > this.pendingUntil) this.pendingUntil = head.time;
  }

  drain(outputs: readonly ByteWriter[]): void {
    this.rows.drain(outputs);
  }
}
