// The two Kafkas that the contract holds for.
import { statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, onTestFinished } from 'vitest';
import { startKafka } from '../../scripts/services/kafka.js';
import type { KafkaClient, TopicPartition } from '../../src/kafka/client.js';
import { connectToMemory } from '../runtime/simulation/memory-client.js';
import { MemoryCluster } from '../runtime/simulation/memory-log.js';
import { uniqueName } from '../support/services.js';
import { connect } from './clients.js';

export interface Backend {
  /** The client of one more process. */
  connect(): Promise<KafkaClient>;
  /** A cluster of the test's own. `cutPower` restarts it without what a partition got after `markTail`. */
  withPowerCut(): Promise<{
    client: KafkaClient;
    markTail(partition: TopicPartition): number;
    cutPower(partition: TopicPartition, tail: number): Promise<KafkaClient>;
  }>;
}

export const onBroker: Backend = {
  connect: () => connect(),
  async withPowerCut() {
    const kafka = await startKafka();
    onTestFinished(() => kafka.stop());
    const segmentOf = ({ topic, partition }: TopicPartition) =>
      join(kafka.nodes[0].logDir, `${topic}-${partition}`, `${'0'.repeat(20)}.log`);
    return {
      client: await connect({ brokers: kafka.brokers }),
      markTail: (partition) => statSync(segmentOf(partition)).size,
      async cutPower(partition, tail) {
        await kafka.kill();
        truncateSync(segmentOf(partition), tail);
        await kafka.start();
        return connect({ brokers: kafka.brokers });
      },
    };
  },
};

/** Gives each test of the present suite a new cluster, on the real clock. */
export function inMemory(): Backend {
  let cluster: MemoryCluster;
  beforeEach(() => void (cluster = new MemoryCluster(() => 10)));
  afterEach(() => cluster.stop());

  async function connect() {
    const client = connectToMemory(cluster, {
      name: uniqueName('process'),
      isAwake: true,
      request: async (_, effect) => effect(),
      awake: async () => {},
      fetchSize: () => 500,
    });
    onTestFinished(() => client.close());
    return client;
  }

  return {
    connect,
    withPowerCut: async () => ({
      client: await connect(),
      markTail: (partition) => cluster.log(partition).end,
      cutPower(partition, tail) {
        const cut = cluster.log(partition);
        for (const { logs } of cluster.topics.values()) for (const log of logs) log.elect(log === cut ? tail : log.end);
        return connect();
      },
    }),
  };
}
