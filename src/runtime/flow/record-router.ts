import type { Row } from '../../expressions/value.js';
import type { PartitionId, RecordKey } from '../../formats/record.js';
import type { ShippedRow } from '../../operators/keyed/shipped-row.js';
import { operandOf, type Operand } from '../../operators/operand.js';
import type { RowListener } from '../../operators/operator.js';
import { editOf } from '../../plan/edits/last-edit.js';
import { sourcesOf } from '../../plan/graph.js';
import { ownerOf, type DeduplicateQuery } from '../../plan/nodes/query-plan.js';
import type { BadValueError } from '../../support/errors.js';
import type { Evidence } from '../outputs/discards.js';
import { unpackRecord } from '../shuffle/packed-record.js';
import { reportBadRecord } from './bad-record.js';
import { isReread, type TaskServices } from './flow.js';
import { evaluateLeniently } from './query-steps.js';
import { Router } from './router.js';
import { Sign } from './step.js';

const noBytes = Buffer.alloc(0);

/** Sends on the rows that a deduplication passes, each as if it were still in its reader: with that one's watermark. */
export class RecordRouter extends Router<ShippedRow> implements RowListener {
  stream = '';
  partition: PartitionId | undefined = undefined;
  record: RecordKey | undefined = undefined;
  private shownRow: Row = [];
  private packedRecord: Buffer | undefined = undefined;
  private readonly select: Operand[];

  constructor(
    private readonly services: TaskServices,
    private readonly query: DeduplicateQuery,
  ) {
    super(services, query);
    this.select = query.select.map(({ expression }) => operandOf(expression, services.environment));
  }

  row(row: ShippedRow): void {
    this.route(row, Sign.Add);
  }

  duplicate({ place, origin }: ShippedRow): void {
    if (isReread(this.services, place && origin?.partition)) return;
    const component = ownerOf(this.query);
    const message = (): string => `${component} has left out a duplicate`;
    this.services.outputs.discards.report({ component, reason: 'duplicate', message });
  }

  /** The reader has tried every row, so one fails here only if a table or the clock has changed since. */
  evidence(): Evidence {
    const { packedRecord, partition, offset } = this;
    if (packedRecord !== undefined) return unpackRecord(packedRecord);
    const row = evaluateLeniently(this.select, this.shownRow, this);
    return {
      ...this.services.outputs.evidenceOfRow(this.query.name, row),
      position: partition && { partition, offset },
    };
  }

  protected show({ row, time, edit, origin, place }: ShippedRow): void {
    this.predatesEdit = edit < editOf(this.services.plan);
    this.wasWritten = isReread(this.services, place && origin?.partition);
    this.shownRow = row;
    this.time = time;
    this.watermark = place?.watermark ?? -Infinity;
    this.nanos = place?.nanos ?? 0;
    this.packedRecord = place?.packedRecord;
    this.partition = place && origin?.partition;
    if (place === undefined || origin === undefined) return;
    const { offset, part, recordKey: bytes = noBytes } = place;
    this.stream = origin.stream;
    this.processingTime = origin.processingTime;
    this.offset = offset;
    this.part = part;
    this.record = { bytes, keyStart: bytes === noBytes ? -1 : 0, keyEnd: bytes.length, offset };
  }

  protected copyOf({ row, time, edit, origin, place }: ShippedRow): ShippedRow {
    return { row: [...row], time, edit, origin, place };
  }

  protected fail(error: BadValueError): void {
    if (this.wasWritten) return;
    const sources = sourcesOf(this.services.plan, this.query);
    const source = sources.find(({ name }) => name === this.partition?.source) ?? sources[0];
    reportBadRecord(this.services.outputs.discards, source, error, this);
  }
}
