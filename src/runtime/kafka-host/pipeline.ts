import type { PartitionId } from '../../formats/record.js';
import type { KafkaClient, Outbox } from '../../kafka/client.js';
import type { Plan } from '../../plan/nodes/plan.js';
import type { RunContext } from '../run-context.js';
import type { Engine } from '../tasks/task.js';
import type { CommitAllowance } from './commit/commit-allowance.js';
import type { Source } from './inputs/input.js';
import type { InternalTopics } from './stored/topics.js';

/** What a worker sets up once and keeps through every rebalance and recovery. */
export interface Pipeline {
  /** Fitted to the stored state, and as the file has it. */
  readonly plan: Plan;
  readonly written: Plan;
  readonly context: RunContext;
  readonly client: KafkaClient;
  readonly topics: InternalTopics;
  readonly sources: readonly Source[];
  readonly engine: Engine;
  /** Holds what Kafka sinks write, and then the rest of a transaction. */
  readonly outbox: Outbox;
  readonly allowance: CommitAllowance;
  /** 0 when no query has a window. */
  readonly mergerCount: number;
  /** The bounded run that the worker set out to take part in. */
  readonly run: number;
  /** The id of each topic that stored offsets refer to, as the worker learns of it. */
  readonly topicIds: Map<string, string | undefined>;
  /** The partitions of the sources when they were last looked up. */
  partitions: readonly PartitionId[];
}
