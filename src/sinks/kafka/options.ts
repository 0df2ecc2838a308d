import type { OptionSpecs, OptionsOf } from '../../plan/nodes/options.js';

export const kafkaSinkOptions = {
  topic: { type: 'string', required: true, help: 'The topic to write. It is created if it is missing.' },
  key: {
    type: 'strings',
    help: "The columns whose JSON object is the record's key. By default a total is keyed by its bounds and group columns, a row of a change stream by that stream's key, and any other row keeps its record's key.",
  },
  keyFormat: {
    type: 'choice',
    choices: ['json', 'raw'],
    help: 'With `raw`, `key` names one STRING or BYTES column, whose value is the key as it is. The default is `json`.',
  },
  omit: { type: 'strings', help: "Columns that are left out of the record's value, such as those of its key." },
  compression: {
    type: 'choice',
    choices: ['none', 'gzip', 'snappy', 'lz4', 'zstd'],
    default: 'none',
    help: 'The codec for the batches that are written.',
  },
  partitions: {
    type: 'integer',
    minimum: 1,
    maximum: 10_000,
    help: "How many partitions the topic gets if it has to be created. By default the broker's `num.partitions`.",
  },
  recordTime: {
    type: 'string',
    help: "The column that gives the record's timestamp. By default it is the time of writing, so that retention does not remove results for old events at once.",
  },
} as const satisfies OptionSpecs;

export type KafkaSinkOptions = OptionsOf<typeof kafkaSinkOptions>;
