import type { Decoder, FormatContext } from '../formats/format.js';
import type { PartitionId, RecordCursor } from '../formats/record.js';
import type { ComponentSpec } from '../plan/nodes/options.js';
import type { SourcePlan } from '../plan/nodes/source-plan.js';
import type { Json } from '../support/json.js';

export interface SourceContext extends FormatContext {
  readonly now: () => number;
}

export interface Poll {
  /** Valid until the next poll. */
  readonly records: RecordCursor;
  /** Where to resume after these records. */
  readonly position: Json;
  /** Whether nothing more can be read just now. */
  readonly caughtUp: boolean;
  readonly ended: boolean;
}

export interface PartitionStream {
  /** Reads this stream's records in place of the source's format. Without either, records are JSON. */
  readonly decoder?: Decoder;
  /** Gives a bounded amount, and does not wait for records that do not exist yet. May throw a TransientError. */
  poll(): Promise<Poll>;
  close(): Promise<void>;
}

export interface OpenSource {
  readonly partitions: readonly PartitionId[];
  readonly bounded: boolean;
  /** Whether it ends only when another program says so, and cannot be read again. */
  readonly isPipe?: boolean;
  read(partition: PartitionId, position: Json | undefined): Promise<PartitionStream>;
  close(): Promise<void>;
}

export interface SourceConnector extends ComponentSpec {
  /** Absent for Kafka, whose partitions the Kafka host fetches together. May throw a TransientError. */
  readonly open?: (source: SourcePlan, context: SourceContext) => Promise<OpenSource>;
}
