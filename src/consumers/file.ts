import { checkLocalPath } from './file/local-path.js';
import { fileSourceOptions } from './file/options.js';
import type { SourceConnector } from './source.js';

export const fileSource: SourceConnector = {
  name: 'file',
  summary: 'Reads JSON Lines or CSV files once, to their end.',
  options: fileSourceOptions,
  traits: { usesLocalFiles: true },
  check: checkLocalPath,
  formats: ['json', 'csv', 'debezium-json', 'canal-json', 'maxwell-json'],
  isBounded: () => true,
  open: async (source, context) => (await import('./file/open.js')).openFiles(source, context),
};
