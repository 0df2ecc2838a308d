import { checkMysqlOptions } from '../mysql/options.js';
import { mysqlSinkOptions } from './mysql/options.js';
import type { SinkConnector } from './sink.js';

export const mysqlSink: SinkConnector = {
  name: 'mysql',
  summary: 'Upserts rows into a MySQL or MariaDB table, which it creates if it is missing.',
  options: mysqlSinkOptions,
  traits: { needsServer: true, isKeyed: true, keysRoutesApart: true, commitsApart: true },
  check: checkMysqlOptions,
  open: async (sink, context) => (await import('./mysql/open.js')).openMysqlSink(sink, context),
  inspect: async (sink, context) => (await import('./mysql/open.js')).inspectMysqlSink(sink, context),
  audit: async (sink, context) => (await import('./mysql/audit.js')).auditMysqlSink(sink, context),
};
