import type { PartitionId, RecordView } from '../../formats/record.js';
import { evidenceOf, type Evidence } from './discards.js';
import type { FlowContext } from './flow-ends.js';
import { packRecord } from './packed-record.js';

/** The context of the record that a reader is on. One object serves all of a partition's records. */
export class RecordContext implements FlowContext {
  now = -Infinity;
  processingTime = -Infinity;
  watermark = -Infinity;
  time = -Infinity;
  nanos = 0;
  offset = 0;
  ordinal = 0;
  record!: RecordView;
  identity = undefined;
  isFinal = true;
  mayPredateTask = false;
  readonly stream: string;

  /** `sourceIndex` is the source's place in the pipeline, by which ties are broken first. */
  constructor(
    readonly partition: PartitionId,
    sourceIndex: number,
  ) {
    const sortable = (number: number): string => number.toString(36).padStart(4, '0');
    this.stream = `${sortable(sourceIndex)}${partition.name}\0${sortable(partition.partition)}`;
  }

  evidence(): Evidence {
    return evidenceOf(this.partition, this.record);
  }

  packRecord(): Buffer {
    return packRecord(this.evidence());
  }
}
