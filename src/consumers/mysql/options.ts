import { mysqlOptions } from '../../mysql/options.js';
import type { Options, OptionSpecs, OptionsOf } from '../../plan/nodes/options.js';

export const mysqlSourceOptions = {
  ...mysqlOptions,
  pageSize: { type: 'integer', default: 5000, minimum: 1, maximum: 1_000_000, help: 'The most rows in one query.' },
  incrementingColumn: {
    type: 'string',
    help: 'A column that rises with each new row. With it, the table is polled for new rows and the run does not end.',
  },
  pollInterval: { type: 'duration', default: 1000, minimum: 1, help: 'The wait after a poll that found the last row.' },
} as const satisfies OptionSpecs;

export type MysqlSourceOptions = OptionsOf<typeof mysqlSourceOptions>;

export function isPolled(options: Options): boolean {
  return options.incrementingColumn !== undefined;
}
