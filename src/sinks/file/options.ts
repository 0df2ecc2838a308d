import type { OptionSpecs, OptionsOf } from '../../plan/nodes/options.js';

export const fileSinkOptions = {
  path: {
    type: 'path',
    required: true,
    help: 'The file to write. It is replaced, unless the run resumes; a bounded run does so when it has finished. A name that ends in .gz is compressed.',
  },
} as const satisfies OptionSpecs;

export type FileSinkOptions = OptionsOf<typeof fileSinkOptions>;
