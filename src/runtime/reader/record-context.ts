import { RowChange } from '../../formats/changes/row-change.js';
import type { PartitionId, RecordView } from '../../formats/record.js';
import { FlowContext } from '../flow/step.js';
import { evidenceOf, type Evidence } from '../outputs/discards.js';

/** The context of the record that a reader is on. */
export class RecordContext extends FlowContext {
  record!: RecordView;
  change = RowChange.Insert;
  /** For a source with `keep`, the earliest event time that its partition has had. */
  earliestTime = Infinity;
  readonly stream: string;

  /** `sourceIndex` is the source's place in the pipeline, by which ties are broken first. */
  constructor(
    readonly partition: PartitionId,
    sourceIndex: number,
  ) {
    super();
    const sortable = (number: number): string => number.toString(36).padStart(4, '0');
    this.stream = `${sortable(sourceIndex)}${partition.name}\0${sortable(partition.partition)}`;
  }

  evidence(): Evidence {
    return evidenceOf(this.partition, this.record);
  }
}
