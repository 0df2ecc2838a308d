import { columnEvaluator } from '../../expressions/leaves.js';
import type { Environment } from '../../expressions/function-definition.js';
import type { Row } from '../../expressions/value.js';
import type { Selection, Vector } from '../../expressions/vector.js';
import { ownerOf, type DeduplicateQuery } from '../../plan/nodes/query-plan.js';
import { ByteWriter } from '../../support/byte-writer.js';
import { BadValueError } from '../../support/errors.js';
import { operandOf, type Operand } from '../operand.js';
import { Verdict, type BlockCollector, type Collector, type RowContext } from '../operator.js';
import { writeValue } from '../value-codec.js';
import { KeyedRows } from './keyed-rows.js';
import { startRow, type RowPlace } from './shipped-row.js';
import { shortened } from './state-store.js';

/** What the queries after a keyed one need of its rows. */
export interface Cargo {
  /** Indexes into its `inputColumns`. */
  readonly columns: readonly number[];
  /** A sink may write a row under its record's key. */
  readonly hasRecordKey: boolean;
  /** A window places rows by when they were read. */
  readonly hasProcessingTime: boolean;
}

function keyOperands(query: DeduplicateQuery, environment: Environment): Operand[] {
  return query.key.map((expression) => {
    const operand = operandOf(expression, environment);
    const name = expression.kind === 'column' ? `, ${expression.name},` : '';
    const message = `the key${name} by which ${ownerOf(query)} finds duplicates is NULL`;
    const missing = (): never => {
      throw new BadValueError('no-key', message);
    };
    return { ...operand, evaluate: (row, context) => operand.evaluate(row, context) ?? missing() };
  });
}

/** Sends each row to the merger that its key hashes to, with all that is needed to go on there as it would have here. */
export class DeduplicateCollector implements Collector, BlockCollector {
  readonly operands: readonly Operand[];
  readonly blocks: BlockCollector = this;
  pendingUntil = -Infinity;
  pendingUntilClock = -Infinity;
  private readonly key = new ByteWriter();
  private readonly rows = new KeyedRows();

  constructor(
    private readonly query: DeduplicateQuery,
    private readonly cargo: Cargo,
    environment: Environment,
  ) {
    const columns = cargo.columns.map((index) => ({ evaluate: columnEvaluator(index), reads: [index] }));
    this.operands = [...keyOperands(query, environment), ...columns];
  }

  get bufferedBytes(): number {
    return this.rows.bytes;
  }

  get weight(): number {
    return this.rows.count;
  }

  add(operands: Row, context: RowContext): Verdict {
    const { key } = this;
    const rows = this.rows.output;
    if (context.watermark - context.time > this.query.within) return Verdict.Late;
    this.rows.noteOrigin(context);
    if (this.cargo.hasProcessingTime) this.pendingUntilClock = context.processingTime;
    key.length = 0;
    for (let i = 0; i < this.query.key.length; i++) writeValue(key, operands[i]);
    startRow(rows, shortened(key), context.time, context.partition && this.placeOf(context));
    for (let i = this.query.key.length; i < operands.length; i++) writeValue(rows, operands[i]);
    this.endRow(context.time);
    return Verdict.Counted;
  }

  isOnTime(_operands: readonly Vector[], _record: number, time: number, watermark: number): boolean {
    return watermark - time <= this.query.within;
  }

  addBlock(operands: readonly Vector[], times: Float64Array, { records, count }: Selection): void {
    const { key } = this;
    const rows = this.rows.output;
    const keyLength = this.query.key.length;
    for (let next = 0; next < count; next++) {
      const record = records[next];
      key.length = 0;
      for (let i = 0; i < keyLength; i++) writeValue(key, operands[i].at(record));
      startRow(rows, shortened(key), times[record]);
      for (let i = keyLength; i < operands.length; i++) writeValue(rows, operands[i].at(record));
      this.endRow(times[record]);
    }
  }

  drain(outputs: readonly ByteWriter[]): void {
    this.rows.drain(outputs);
  }

  private placeOf(context: RowContext): RowPlace {
    const { nanos, watermark, offset, part, ordinal, record } = context;
    const hasKey = this.cargo.hasRecordKey && record !== undefined && record.keyStart >= 0;
    return {
      nanos,
      watermark,
      offset,
      part: part === '' && ordinal === 0 ? '' : `${part}/${ordinal}`,
      recordKey: hasKey ? record.bytes.subarray(record.keyStart, record.keyEnd) : undefined,
      packedRecord: context.mayBeLate ? context.packRecord() : undefined,
    };
  }

  private endRow(time: number): void {
    this.rows.endRow(this.key);
    if (time > this.pendingUntil) this.pendingUntil = time;
  }
}
