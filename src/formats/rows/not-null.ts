import type { Row } from '../../expressions/value.js';
import type { Vector } from '../../expressions/vector.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { BadValueError, quote } from '../../support/errors.js';

/** Turns away a record that has no value for one of its source's NOT NULL columns. */
export class NotNull {
  constructor(
    private readonly source: SourcePlan,
    readonly index: number,
  ) {}

  checkRow(row: Row): void {
    if (row[this.index] === null) throw this.missingValue();
  }

  checkBlock(vector: Vector, isPlain: Uint8Array, count: number): void {
    for (let record = 0; record < count; record++) {
      if (isPlain[record] === 1 && vector.at(record) === null) isPlain[record] = 0;
    }
  }

  private missingValue(): BadValueError {
    const { name, from } = this.source.columns[this.index];
    if (from === 'expression')
      return new BadValueError('wrong-type', `column ${name} is NULL, but is declared NOT NULL`);
    const reason = this.index === this.source.eventTime?.column ? 'no-event-time' : 'wrong-type';
    return new BadValueError(reason, `column ${quote(name)} is NOT NULL, and the record has no value for it`);
  }
}
