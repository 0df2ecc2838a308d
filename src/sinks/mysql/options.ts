import { mysqlOptions } from '../../mysql/options.js';
import type { OptionSpecs, OptionsOf } from '../../plan/nodes/options.js';

export const mysqlSinkOptions = {
  ...mysqlOptions,
  batchSize: { type: 'integer', default: 2000, minimum: 1, maximum: 100_000, help: 'The most rows in one statement.' },
  key: {
    type: 'strings',
    help: 'The columns that rows are upserted by. The default is the window and its groups, or the source position.',
  },
} as const satisfies OptionSpecs;

export type MysqlSinkOptions = OptionsOf<typeof mysqlSinkOptions>;
