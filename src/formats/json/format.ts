import type { OptionsOf } from '../../plan/options.js';
import { fieldColumnsOf } from '../column.js';
import { censusOf } from '../field-census.js';
import type { SinkFormat, SourceFormat } from '../format.js';
import { timestampsOption } from '../value-spelling.js';
import { JsonDecoder } from './decoder.js';
import { createJsonEncoder } from './encoder.js';

export const jsonSourceFormat: SourceFormat = {
  name: 'json',
  summary: 'One JSON object to a record or a line.',
  options: {
    failOnMissingField: {
      type: 'boolean',
      default: false,
      help: 'Whether a record that lacks a declared field is a bad record. Otherwise the column is NULL.',
    },
  },
  createDecoder: async (source) =>
    new JsonDecoder(fieldColumnsOf(source), {
      census: censusOf(source),
      failOnMissingField: source.format?.options.failOnMissingField === true,
    }),
};

const sinkOptions = {
  timestamps: timestampsOption,
  omitNulls: { type: 'boolean', default: false, help: 'Whether to leave out the columns that are NULL.' },
} as const;

export const jsonSinkFormat: SinkFormat = {
  name: 'json',
  summary: 'One JSON object to a record or a line.',
  options: sinkOptions,
  createEncoder: async (options, target) => createJsonEncoder(target, options as OptionsOf<typeof sinkOptions>),
};
