// A KafkaClient over the in-memory cluster. Every request passes a gate, where a test can kill, freeze or fail it.
import { RecordList } from '../../../src/formats/record-list.js';
import { readOutgoingBatch } from '../../../src/kafka/batch-cursor.js';
import {
  FencedError,
  OffsetOutOfRangeError,
  type Fetched,
  type Fetcher,
  type GroupMember,
  type GroupOptions,
  type KafkaAdmin,
  type KafkaClient,
  type OutgoingBatch,
  type TopicPartition,
  type TransactionalProducer,
} from '../../../src/kafka/client.js';
import { keyOf, type MemoryCluster, type MemoryTransaction } from './memory-log.js';

export const commitSteps = ['data', 'progress', 'offsets', 'commit'] as const;
export type Step = (typeof commitSteps)[number] | 'admin' | 'join' | 'init';

export interface Process {
  readonly name: string;
  readonly isAwake: boolean;
  /** Runs `effect` as the broker's part of one request. */
  request<T>(step: Step, effect: () => T | Promise<T>): Promise<T>;
  /** Settles once the process is not frozen, and never if it is dead. */
  awake(): Promise<void>;
  /** How many offsets the next fetch of a partition covers; 0 while it cannot be reached. */
  fetchSize(partition: TopicPartition): number;
}

function createAdmin(cluster: MemoryCluster, process: Process): KafkaAdmin {
  const ask = <T>(effect: () => T) => process.request('admin', effect);
  const describe = (name: string) => {
    const topic = cluster.topics.get(name);
    return topic ? [{ name, id: topic.id, partitions: topic.logs.length }] : [];
  };
  return {
    listTopics: () => ask(() => [...cluster.topics.keys()]),
    describeTopics: (names) => ask(() => names.flatMap(describe)),
    ensureTopic: ({ name, partitions = 2, config }) =>
      ask(() => {
        if (!cluster.topics.has(name)) cluster.createTopic(name, partitions, config);
        return describe(name)[0];
      }),
    topicConfig: (name) => ask(() => ({ 'max.message.bytes': '1048588', ...cluster.topics.get(name)?.config })),
    deleteTopics: (names) => ask(() => names.forEach((name) => cluster.topics.delete(name))),
    listOffsets: (partitions, target) =>
      ask(() =>
        partitions.map((partition) => {
          const log = cluster.log(partition);
          return typeof target === 'number' ? log.offsetAt(target) : log[target === 'earliest' ? 'start' : target];
        }),
      ),
    epochEnds: (partitions) => ask(() => partitions.map((each) => cluster.log(each).epochEnd(each.epoch))),
    deleteRecordsBefore: (offsets) =>
      ask(() =>
        offsets.forEach((before) => (cluster.log(before).start = Math.max(cluster.log(before).start, before.offset))),
      ),
    committedOffsets: (_, partitions) =>
      ask(() => partitions.flatMap((each) => cluster.group.offsets.get(keyOf(each)) ?? [])),
    groupMemberCount: () => ask(() => cluster.group.seats.size),
    deleteGroup: () => ask(() => cluster.forgetGroup()),
  };
}

function createFetcher(cluster: MemoryCluster, process: Process): Fetcher {
  const assigned = new Map<
    string,
    TopicPartition & { offset: number; stop: number; isPaused?: boolean; end?: number }
  >();
  let wake = () => {};

  function fetch(): Fetched[] {
    return [...assigned.values()].flatMap((reading) => {
      const { topic, partition, offset, stop } = reading;
      const log = cluster.logsOf(topic).at(partition);
      const size = process.fetchSize(reading);
      if (!log || reading.isPaused || offset >= stop || size === 0) return [];
      if (offset < log.start || offset > log.end) throw new OffsetOutOfRangeError({ topic, partition, offset });
      if (offset >= log.stable && reading.end === log.end) return [];
      const nextOffset = Math.max(offset, Math.min(log.stable, stop, offset + size));
      Object.assign(reading, { offset: nextOffset, end: log.end });
      const records = new RecordList(log.committed(offset, nextOffset));
      const epochs =
        nextOffset > offset ? { first: log.epochAt(offset), last: log.epochAt(nextOffset - 1) } : undefined;
      return { topic, partition, records, nextOffset, stableOffset: log.stable, highWatermark: log.end, epochs };
    });
  }

  return {
    assign: (partition, offset, stop = Infinity) => void assigned.set(keyOf(partition), { ...partition, offset, stop }),
    unassign: (partition) => void assigned.delete(keyOf(partition)),
    setPaused: (partition, isPaused) => void Object.assign(assigned.get(keyOf(partition)) ?? {}, { isPaused }),
    isReachable: (partition) => assigned.get(keyOf(partition))?.end !== undefined,
    wake: () => wake(),
    close: async () => assigned.clear(),
    async poll(maxWaitMs) {
      await process.awake();
      const ready = fetch();
      if (ready.length > 0 || maxWaitMs <= 0) return ready;
      await new Promise<void>((resolve) => {
        const timer = setTimeout(() => finish(), Math.ceil(maxWaitMs));
        const finish = (wake = () => {
          clearTimeout(timer);
          cluster.listeners.delete(finish);
          resolve();
        });
        cluster.listeners.add(finish);
      });
      await process.awake();
      return fetch();
    },
  };
}

function createGroupMember(cluster: MemoryCluster, process: Process, options: GroupOptions): GroupMember {
  let heartbeats: NodeJS.Timeout | undefined;
  let hasLeft = false;
  return {
    async join({ subscription, assign }) {
      clearInterval(heartbeats);
      const joined = await process.request('join', () => cluster.group.join(process.name, subscription, assign));
      const { generation, assignment } = joined;
      let isTold = false;
      heartbeats = setInterval(() => {
        // A join that was under way at the stop can still be answered, but a process that has ended sends nothing.
        if (hasLeft || !process.isAwake || cluster.group.heartbeat(process.name, generation) || isTold) return;
        isTold = true;
        options.onRebalance();
      }, options.sessionTimeoutMs / 5);
      return { membership: { group: options.group, memberId: process.name, generation }, assignment };
    },
    async leave() {
      hasLeft = true;
      clearInterval(heartbeats);
      await process.request('join', () => cluster.group.remove(process.name));
    },
  };
}

function write(cluster: MemoryCluster, batch: OutgoingBatch, transaction: MemoryTransaction) {
  const log = cluster.log(batch);
  const baseOffset = log.end;
  for (const records = readOutgoingBatch(batch); records.next();) {
    const part = (start: number, end: number) => (start < 0 ? null : records.bytes.subarray(start, end));
    const [key, value] = [part(records.keyStart, records.keyEnd), part(records.valueStart, records.valueEnd)];
    log.append({ key, value, headers: records.headers(), timestamp: records.timestamp }, transaction);
  }
  return baseOffset;
}

async function openProducer(cluster: MemoryCluster, process: Process, id: string, timeoutMs: number) {
  const epoch = await process.request('init', () => {
    const user = cluster.producers.get(id)?.user;
    const isRightful = user?.generation === cluster.group.generation && cluster.group.seats.has(user.memberId);
    if (isRightful && user.memberId !== process.name) cluster.rightfulOwnersFenced++;
    return cluster.fence(id);
  });
  const own = () => {
    const producer = cluster.producers.get(id);
    if (producer?.epoch !== epoch) throw new FencedError(`${id} has a newer producer`);
    return producer;
  };
  let current: MemoryTransaction | undefined;
  const producer: TransactionalProducer = {
    begin() {
      const transaction: MemoryTransaction = (current = { logs: new Set(), offsets: [] });
      const step = <T>(name: Step, effect: () => T) =>
        process.request(name, () => {
          if (own().transaction !== transaction) setTimeout(() => cluster.expire(id, transaction), timeoutMs);
          own().transaction = transaction;
          return effect();
        });
      return {
        send: (batches) =>
          step(batches[0].topic.endsWith('-progress') ? 'progress' : 'data', () =>
            batches.map((batch) => write(cluster, batch, transaction)),
          ),
        sendOffsets: (membership, offsets) =>
          step('offsets', () => {
            cluster.checkMembership(membership);
            own().user = membership;
            transaction.offsets.push(...offsets);
          }),
        commit: () => step('commit', () => cluster.end(transaction, 'committed')),
      };
    },
    async close() {
      await process.awake();
      if (current) cluster.end(current, 'aborted');
    },
  };
  return producer;
}

export function connectToMemory(cluster: MemoryCluster, process: Process): KafkaClient {
  return {
    admin: createAdmin(cluster, process),
    createFetcher: () => createFetcher(cluster, process),
    createGroupMember: (options) => createGroupMember(cluster, process, options),
    openProducer: (id, timeoutMs) => openProducer(cluster, process, id, timeoutMs),
    close: async () => {},
  };
}
