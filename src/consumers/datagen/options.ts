import type { OptionSpecs, OptionsOf } from '../../plan/nodes/options.js';

export const datagenOptions = {
  rowsPerSecond: { type: 'integer', default: 10_000, minimum: 1, help: 'How fast rows are made.' },
  rows: { type: 'integer', minimum: 0, help: 'How many rows to make. Without it, only a sequence ends the run.' },
  seed: { type: 'integer', default: 0, help: 'The same seed gives the same values, apart from times.' },
  fields: {
    type: 'map',
    help: 'Rules by column, such as amount.min: kind, min, max, start, end, length, var-len, max-past and null-rate.',
  },
} as const satisfies OptionSpecs;

export type DatagenOptions = OptionsOf<typeof datagenOptions>;
