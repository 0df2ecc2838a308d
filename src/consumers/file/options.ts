import type { OptionSpecs, OptionsOf } from '../../plan/nodes/options.js';

export const fileSourceOptions = {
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

export type FileSourceOptions = OptionsOf<typeof fileSourceOptions>;
