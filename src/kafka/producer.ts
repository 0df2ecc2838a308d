import { TransientError } from '../support/errors.js';
import { groupBy } from '../support/group-by.js';
import { sealBatch } from './batch-checksum.js';
import {
  FencedError,
  type Membership,
  type OutgoingBatch,
  type PartitionOffset,
  type TopicPartition,
  type Transaction,
  type TransactionalProducer,
} from './client.js';
import type { Cluster, Coordinated } from './cluster.js';
import { errorCodes, failureOf, hasCode, persist } from './failures.js';
import type { Link, Links } from './network/link.js';
import {
  addPartitionsRequest,
  commitOffsetsRequest,
  produceRequest,
  type PartitionOutcome,
  type Transactor,
} from './protocol/transactions.js';
import { keyOf } from './protocol/wire.js';

const replicationTimeoutMs = 10_000;
const abortTimeoutMs = 2000;
/** Well under the broker's `socket.request.max.bytes`. */
const largestRequestBytes = 8 * 1024 * 1024;
const sequenceRange = 2 ** 31;

export async function openProducer(
  cluster: Cluster,
  transactionalId: string,
  timeoutMs: number,
): Promise<TransactionalProducer> {
  const links = cluster.newLinks();
  try {
    const { producerId, producerEpoch } = await persist(() =>
      cluster.askCoordinator(links, { kind: 'transactional id', name: transactionalId }, (link) =>
        link.ask({ action: `start the producer ${transactionalId}` }, (broker) =>
          broker.initProducerId({ transactionalId, transactionTimeout: timeoutMs }),
        ),
      ),
    );
    return new Producer(cluster, links, { transactionalId, producerId: Number(producerId), producerEpoch });
  } catch (error) {
    links.close();
    throw error;
  }
}

/**
 * A batch gets its sequence number once and is sent again only as the very same bytes, with one batch in flight for
 * each partition. So the broker knows a repeat when it sees one. kafkajs numbers each attempt anew, and can both
 * double and drop records.
 */
class Producer implements TransactionalProducer, Transaction {
  private readonly sequences = new Map<string, number>();
  private readonly partitionsInTransaction = new Set<string>();
  private isOpen = false;
  /** The steps so far. Once one has failed, every later one fails with it. */
  private steps: Promise<unknown> = Promise.resolve();
  private stepsUnderWay = 0;
  private readonly coordinated: Coordinated;

  constructor(
    private readonly cluster: Cluster,
    private readonly links: Links,
    private readonly transactor: Transactor,
  ) {
    this.coordinated = { kind: 'transactional id', name: transactor.transactionalId };
  }

  /** The broker opens a transaction at its first write, so one that writes nothing costs no request. */
  begin(): Transaction {
    return this;
  }

  send(batches: readonly OutgoingBatch[]): Promise<number[]> {
    return this.inTurn(async () => {
      const queues = [...groupBy(batches, keyOf).values()];
      await this.addPartitions(queues.map(([first]) => first));
      const offsets = new Map<OutgoingBatch, number>();
      for (let round; (round = takeRound(queues)).length > 0;) await this.write(round, offsets);
      return batches.map((batch) => offsets.get(batch) ?? -1);
    });
  }

  sendOffsets(membership: Membership, offsets: readonly PartitionOffset[]): Promise<void> {
    const { group } = membership;
    const purpose = { action: `commit the offsets of group ${group}`, right: 'Read' };
    const commit = async (link: Link): Promise<void> => {
      const failed = firstFailure(await link.send(commitOffsetsRequest(this.transactor, membership, offsets)));
      if (failed === undefined) return;
      if (failed.errorCode === errorCodes.unknownTopic) await this.throwIfDeleted(failed);
      throw failureOf(failed.errorCode, { ...purpose, action: `${purpose.action} for topic ${failed.topic}` });
    };
    return this.inTurn(async () => {
      if (offsets.length === 0) return;
      this.isOpen = true;
      await persist(() =>
        this.askCoordinator((link) =>
          link.ask(purpose, (broker) => broker.addOffsetsToTxn({ ...this.transactor, groupId: group })),
        ),
      );
      // A copy that arrived late would put these offsets into the next transaction.
      await persist(() => this.cluster.askCoordinator(this.links, { kind: 'group', name: group }, commit), {
        resends: 0,
      });
    });
  }

  commit(): Promise<void> {
    return this.inTurn(async () => {
      if (!this.isOpen) return;
      let mayHaveCommitted = false;
      const attempt = (): Promise<unknown> =>
        this.end(true).catch((error: Error) => {
          // A FencedError promises that nothing was committed, which an earlier attempt leaves in doubt.
          if (error instanceof FencedError && mayHaveCommitted) throw new TransientError(error.message);
          mayHaveCommitted ||= !hasCode(error, errorCodes.concurrentTransactions);
          throw error;
        });
      // A copy that arrived late would commit the first half of the next transaction.
      await persist(attempt, { resends: 0 });
      this.isOpen = false;
      this.partitionsInTransaction.clear();
    });
  }

  async close(): Promise<void> {
    const timer = setTimeout(() => this.links.close(), abortTimeoutMs);
    // An abort that overtook a write would leave that write open. If this is not done, the broker's timeout does it.
    if (this.isOpen && this.stepsUnderWay === 0) {
      this.isOpen = false;
      await persist(() => this.end(false), { patienceMs: abortTimeoutMs, resends: 0 }).catch(() => undefined);
    }
    clearTimeout(timer);
    this.links.close();
  }

  private inTurn<Result>(step: () => Promise<Result>): Promise<Result> {
    this.stepsUnderWay++;
    return (this.steps = this.steps.then(step).finally(() => this.stepsUnderWay--));
  }

  private async addPartitions(partitions: readonly TopicPartition[]): Promise<void> {
    const added = partitions.filter((partition) => !this.partitionsInTransaction.has(keyOf(partition)));
    if (added.length === 0) return;
    this.isOpen = true;
    await persist(() =>
      this.askCoordinator(async (link) => {
        const failed = firstFailure(await link.send(addPartitionsRequest(this.transactor, added)));
        if (failed?.errorCode === errorCodes.unknownTopic) await this.throwIfDeleted(failed);
        if (failed !== undefined) throw writeFailureOf(failed);
      }),
    );
    for (const partition of added) this.partitionsInTransaction.add(keyOf(partition));
  }

  private async write(round: readonly OutgoingBatch[], offsets: Map<OutgoingBatch, number>): Promise<void> {
    for (const batch of round) {
      const sequence = this.sequences.get(keyOf(batch)) ?? 0;
      sealBatch(batch.bytes, this.transactor, sequence);
      this.sequences.set(keyOf(batch), (sequence + batch.recordCount) % sequenceRange);
    }
    const unwritten = new Map(round.map((batch) => [keyOf(batch), batch]));
    await persist(() =>
      this.cluster.askLeaders(this.links, [...unwritten.values()], async (link, share) => {
        const outcomes = await link.send(produceRequest(this.transactor.transactionalId, share, replicationTimeoutMs));
        for (const outcome of outcomes) {
          const batch = unwritten.get(keyOf(outcome));
          if (batch === undefined || outcome.errorCode !== 0) continue;
          offsets.set(batch, outcome.offset);
          unwritten.delete(keyOf(batch));
        }
        const failed = firstFailure(outcomes);
        if (failed !== undefined) throw writeFailureOf(failed);
      }),
    );
    if (unwritten.size > 0) throw new TransientError('a Kafka broker did not answer for every batch');
  }

  private end(transactionResult: boolean): Promise<unknown> {
    return this.askCoordinator((link) =>
      link.ask({ action: 'end the transaction' }, (broker) => broker.endTxn({ ...this.transactor, transactionResult })),
    );
  }

  private askCoordinator<Answer>(ask: (link: Link) => Promise<Answer>): Promise<Answer> {
    return this.cluster.askCoordinator(this.links, this.coordinated, ask);
  }

  private async throwIfDeleted(partition: TopicPartition): Promise<void> {
    this.cluster.forget([partition.topic]);
    await this.cluster.byLeader([partition]);
  }
}

/** Takes the next batch of as many partitions as fit in one request. */
function takeRound(queues: readonly OutgoingBatch[][]): OutgoingBatch[] {
  const round: OutgoingBatch[] = [];
  let size = 0;
  for (const queue of queues) {
    const batch = size < largestRequestBytes ? queue.shift() : undefined;
    if (batch === undefined) continue;
    round.push(batch);
    size += batch.bytes.length;
  }
  return round;
}

function firstFailure(outcomes: readonly PartitionOutcome[]): PartitionOutcome | undefined {
  const failed = outcomes.filter(({ errorCode }) => errorCode !== 0);
  return failed.find(({ errorCode }) => errorCode !== errorCodes.notAttempted) ?? failed.at(0);
}

function writeFailureOf({ errorCode, topic }: PartitionOutcome): Error {
  return failureOf(errorCode, { action: `write to topic ${topic}`, right: 'Write' });
}
