import type { SourceFormat } from '../format.js';

export const debeziumJsonFormat: SourceFormat = {
  name: 'debezium-json',
  summary:
    "Debezium's change events in JSON, with or without a schema. Inserts are read; an update or a delete is a bad record.",
  options: {},
  createDecoder: async (source, _partition, { log }) => (await import('./json.js')).debeziumDecoderOf(source, log),
};
