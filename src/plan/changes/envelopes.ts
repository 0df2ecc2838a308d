/** What each format of change events says beside the row, and where. */
import type { EpochUnit } from '../nodes/source-plan.js';

type Envelope = Readonly<Record<string, { readonly path: readonly string[]; readonly epoch?: EpochUnit }>>;

const debezium: Envelope = {
  'source.timestamp': { path: ['source', 'ts_ms'], epoch: 'millis' },
  'ingestion-timestamp': { path: ['ts_ms'], epoch: 'millis' },
  'source.database': { path: ['source', 'db'] },
  'source.schema': { path: ['source', 'schema'] },
  'source.table': { path: ['source', 'table'] },
};

const names: Envelope = {
  'source.database': { path: ['database'] },
  'source.table': { path: ['table'] },
  database: { path: ['database'] },
  table: { path: ['table'] },
};

const canalCommit = { path: ['es'], epoch: 'millis' } as const;
const maxwellCommit = { path: ['ts'], epoch: 'seconds' } as const;

/** By format. Flink's names are among them. */
export const envelopes: Readonly<Record<string, Envelope | undefined>> = {
  'debezium-json': debezium,
  'debezium-avro': debezium,
  'canal-json': {
    'source.timestamp': canalCommit,
    'event-timestamp': canalCommit,
    'ingestion-timestamp': { path: ['ts'], epoch: 'millis' },
    ...names,
  },
  'maxwell-json': { 'source.timestamp': maxwellCommit, 'ingestion-timestamp': maxwellCommit, ...names },
};
