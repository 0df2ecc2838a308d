import { checkLocalPath } from '../consumers/file/local-path.js';
import type { OptionSpecs, OptionsOf } from '../plan/options.js';
import type { SinkConnector } from './sink.js';

const options = {
  path: {
    type: 'path',
    required: true,
    help: 'The file to write. It is replaced, unless the run resumes; a bounded run does so when it has finished. A name that ends in .gz is compressed.',
  },
} as const satisfies OptionSpecs;

export type FileSinkOptions = OptionsOf<typeof options>;

export const fileSink: SinkConnector = {
  name: 'file',
  summary: 'Writes rows to one JSON Lines or CSV file.',
  options,
  check: checkLocalPath,
  formats: ['json', 'csv'],
  open: async (sink, context) => (await import('./file/open.js')).openFileSink(sink, context),
  inspect: async (sink) => (await import('./file/open.js')).inspectFileSink(sink),
};
