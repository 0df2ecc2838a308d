import { checkTopicName } from '../kafka/topic-name.js';
import { kafkaSinkOptions } from './kafka/options.js';
import type { SinkConnector } from './sink.js';

export const kafkaSink: SinkConnector = {
  name: 'kafka',
  summary: 'Writes to a Kafka topic, exactly once for readers that use `read_committed`.',
  options: kafkaSinkOptions,
  traits: { usesTopics: true, needsServer: true, isKeyed: true },
  formats: ['json', 'csv', 'avro', 'protobuf', 'json-schema', 'debezium-json'],
  check({ topic, key, keyFormat }) {
    if (keyFormat === 'raw' && !(Array.isArray(key) && key.length === 1)) {
      return [{ option: 'keyFormat', message: 'keyFormat raw needs a key of one column' }];
    }
    const message = typeof topic === 'string' ? checkTopicName(topic) : undefined;
    return message === undefined ? [] : [{ option: 'topic', message }];
  },
  open: async (sink, context) => (await import('./kafka/open.js')).openKafkaSink(sink, context),
  inspect: async (sink, context) => (await import('./kafka/open.js')).inspectKafkaSink(sink, context),
  audit: async (sink, context) => (await import('./kafka/audit.js')).auditKafkaSink(sink, context),
};
