import { checkMysqlOptions, mysqlOptions } from '../mysql/options.js';
import type { OptionSpecs, OptionsOf } from '../plan/options.js';
import type { SourcePlan } from '../plan/source-plan.js';
import type { SourceConnector } from './source.js';

const options = {
  ...mysqlOptions,
  pageSize: { type: 'integer', default: 5000, minimum: 1, maximum: 1_000_000, help: 'The most rows in one query.' },
  incrementingColumn: {
    type: 'string',
    help: 'A column that rises with each new row. With it, the table is polled for new rows and the run does not end.',
  },
  pollInterval: { type: 'duration', default: 1000, minimum: 1, help: 'The wait after a poll that found the last row.' },
} as const satisfies OptionSpecs;

export type MysqlSourceOptions = OptionsOf<typeof options>;

export function isPolled({ connector }: SourcePlan): boolean {
  return connector.options.incrementingColumn !== undefined;
}

export const mysqlSource: SourceConnector = {
  name: 'mysql',
  summary: 'Reads a MySQL or MariaDB table in key order, once or by polling for new rows.',
  options,
  check: checkMysqlOptions,
  isEndless: isPolled,
  open: async (source, context) => (await import('./mysql/open.js')).openMysqlSource(source, context),
};
