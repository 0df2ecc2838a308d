import { checkLocalPath } from '../consumers/file/local-path.js';
import { fileSinkOptions } from './file/options.js';
import type { SinkConnector } from './sink.js';

export const fileSink: SinkConnector = {
  name: 'file',
  summary: 'Writes rows to one JSON Lines or CSV file.',
  options: fileSinkOptions,
  traits: { usesLocalFiles: true, writesLines: true },
  check: checkLocalPath,
  formats: ['json', 'csv', 'debezium-json'],
  open: async (sink, context) => (await import('./file/open.js')).openFileSink(sink, context),
  inspect: async (sink) => (await import('./file/open.js')).inspectFileSink(sink),
};
