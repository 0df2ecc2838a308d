import { checkMysqlOptions } from '../mysql/options.js';
import { isPolled, mysqlSourceOptions } from './mysql/options.js';
import type { SourceConnector } from './source.js';

export const mysqlSource: SourceConnector = {
  name: 'mysql',
  summary: 'Reads a MySQL or MariaDB table in key order, once or by polling for new rows.',
  options: mysqlSourceOptions,
  traits: { needsServer: true, findsKeys: true },
  check: checkMysqlOptions,
  isBounded: (options) => !isPolled(options),
  open: async (source, context) => (await import('./mysql/open.js')).openMysqlSource(source, context),
};
