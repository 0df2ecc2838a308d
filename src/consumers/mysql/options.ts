import { mysqlOptions } from '../../mysql/options.js';
import type { OptionSpecs, OptionsOf } from '../../plan/nodes/options.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';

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

export function isPolled({ connector }: SourcePlan): boolean {
  return connector.options.incrementingColumn !== undefined;
}
