import type { GroupMember, KafkaClient, Membership, TransactionalProducer } from '../../../kafka/client.js';
import { FatalError } from '../../../support/errors.js';
import type { RunContext } from '../../run-context.js';
import type { CommitAllowance } from '../commit/commit-allowance.js';
import type { ProgressLog } from '../stored/progress-log.js';
import { abortIfOpen, producerTimeout } from '../transactions/repair.js';
import type { TransactionalIds } from '../transactions/transactional-ids.js';
import { assignTasks, decodeMessage, encodeMessage, type Assignment, type Offer } from './assignment.js';

/** A healthy transaction is over well within this time. */
const patienceMs = 500;

/** A worker's place in the group. It outlasts a change of plan, so that no other file finds the group empty meanwhile. */
export class Seat {
  private member: GroupMember | undefined;
  private ending = new AbortController();
  private previousId: string | undefined;

  constructor(
    private readonly group: string,
    private readonly client: KafkaClient,
    private readonly context: RunContext,
    private readonly ids: TransactionalIds,
    private readonly allowance: CommitAllowance,
  ) {
    context.signal.addEventListener('abort', () => this.endGeneration());
  }

  get isTaken(): boolean {
    return this.member !== undefined;
  }

  /** The signal is aborted when the generation ends. */
  async join(
    topics: readonly string[],
    offer: Offer,
    mergerCount: number,
  ): Promise<{ membership: Membership; assignment: Assignment; signal: AbortSignal }> {
    const { group, client, context } = this;
    const { signal } = (this.ending = new AbortController());
    const options = {
      group,
      sessionTimeoutMs: context.settings.kafka.sessionTimeout,
      onRebalance: () => this.endGeneration(),
    };
    const { membership, assignment } = await (this.member ??= client.createGroupMember(options)).join({
      topics,
      subscription: encodeMessage(offer),
      async assign(subscriptions) {
        const offers = [...subscriptions].map(
          ([member, bytes]) => [member, decodeMessage<Offer>(group, bytes)] as const,
        );
        const assignments = assignTasks(new Map(offers), mergerCount);
        return new Map([...assignments].map(([member, each]) => [member, encodeMessage(each)]));
      },
    });
    return { membership, assignment: decodeMessage<Assignment>(group, assignment), signal };
  }

  endGeneration(): void {
    this.ending.abort();
  }

  async leave(): Promise<void> {
    const { member } = this;
    this.member = undefined;
    await member?.leave();
  }

  /** Each generation has a transactional id of its own. */
  async openProducer({
    generation,
  }: Membership): Promise<{ producer: TransactionalProducer; transactionalId: string }> {
    this.previousId = this.ids.current;
    const transactionalId = this.ids.next(generation);
    return { producer: await this.openWithLongestTimeout(transactionalId), transactionalId };
  }

  /** Reads the progress topic to its end. A transaction that a dead replica left open is ended, not waited out. */
  async settleEarlierGenerations(progress: ProgressLog, current: Membership, signal: AbortSignal): Promise<void> {
    const { client, context, previousId } = this;
    const endLeftovers = async (): Promise<void> => {
      const earlier = progress
        .tasks()
        .flatMap(({ owner }) => (owner && owner.generation < current.generation ? owner : []));
      for (const id of new Set([previousId ?? [], earlier.map(({ transactionalId }) => transactionalId)].flat())) {
        await abortIfOpen(client.transactions, id, context.settings.kafka.transactionTimeout);
      }
    };
    // If this fails, the transaction's own timeout ends it.
    const timer = setTimeout(() => void endLeftovers().catch(() => undefined), patienceMs);
    await progress.catchUp(signal).finally(() => clearTimeout(timer));
  }

  private async openWithLongestTimeout(transactionalId: string): Promise<TransactionalProducer> {
    const { client, context, allowance } = this;
    const { transactionTimeout } = context.settings.kafka;
    try {
      return await client.openProducer(transactionalId, producerTimeout(allowance.timeoutMs));
    } catch (error) {
      if (!(error instanceof FatalError) || allowance.timeoutMs === transactionTimeout) throw error;
      context.log.warn(
        `the brokers allow no transaction of ${allowance.timeoutMs} ms; raise their transaction.max.timeout.ms`,
      );
      allowance.timeoutMs = Math.max(transactionTimeout, Math.floor(allowance.timeoutMs * 0.75));
      return this.openWithLongestTimeout(transactionalId);
    }
  }
}
