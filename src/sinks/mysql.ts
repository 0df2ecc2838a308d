import { checkMysqlOptions, mysqlOptions } from '../mysql/options.js';
import type { OptionSpecs, OptionsOf } from '../plan/options.js';
import type { SinkConnector } from './sink.js';

const options = {
  ...mysqlOptions,
  batchSize: { type: 'integer', default: 2000, minimum: 1, maximum: 100_000, help: 'The most rows in one statement.' },
  key: {
    type: 'strings',
    help: 'The columns that rows are upserted by. The default is the window and its groups, or the source position.',
  },
} as const satisfies OptionSpecs;

export type MysqlSinkOptions = OptionsOf<typeof options>;

export const mysqlSink: SinkConnector = {
  name: 'mysql',
  summary: 'Upserts rows into a MySQL or MariaDB table, which it creates if it is missing.',
  options,
  check: checkMysqlOptions,
  open: async (sink, context) => (await import('./mysql/open.js')).openMysqlSink(sink, context),
  inspect: async (sink, context) => (await import('./mysql/open.js')).inspectMysqlSink(sink, context),
};
