import { datagenOptions } from './datagen/options.js';
import type { SourceConnector } from './source.js';

export const datagenSource: SourceConnector = {
  name: 'datagen',
  summary: 'Makes up random or sequential rows.',
  options: datagenOptions,
  isBounded: ({ rows, fields = {} }) =>
    rows !== undefined ||
    Object.entries(fields).some(([rule, value]) => rule.endsWith('.kind') && value === 'sequence'),
  open: async (source, context) => (await import('./datagen/open.js')).openDatagen(source, context),
};
