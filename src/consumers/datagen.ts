import { datagenOptions } from './datagen/options.js';
import type { SourceConnector } from './source.js';

export const datagenSource: SourceConnector = {
  name: 'datagen',
  summary: 'Makes up random or sequential rows.',
  options: datagenOptions,
  open: async (source, context) => (await import('./datagen/open.js')).openDatagen(source, context),
};
