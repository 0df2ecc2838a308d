import type { OptionSpecs, OptionsOf } from '../plan/options.js';
import { checkLocalPath } from './file/local-path.js';
import type { SourceConnector } from './source.js';

const options = {
  path: {
    type: 'path',
    required: true,
    help: 'A file, a folder or a glob. Each file is one partition. Gzip is recognised by its content.',
  },
  encoding: {
    type: 'string',
    help: 'The character set, such as windows-1251 or gbk. UTF-8, UTF-16 and Western European text need none.',
  },
} as const satisfies OptionSpecs;

export type FileSourceOptions = OptionsOf<typeof options>;

export const fileSource: SourceConnector = {
  name: 'file',
  summary: 'Reads JSON Lines or CSV files once, to their end.',
  options,
  check: checkLocalPath,
  formats: ['json', 'csv', 'debezium-json'],
  open: async (source, context) => (await import('./file/open.js')).openFiles(source, context),
};
