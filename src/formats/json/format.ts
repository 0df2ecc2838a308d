import type { OptionsOf } from '../../plan/nodes/options.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { oncePer } from '../../support/once-per.js';
import type { Decoder, SinkFormat, SourceFormat } from '../format.js';
import { fieldColumnsOf } from '../rows/column.js';
import { censusOf } from '../rows/field-census.js';
import { timestampsOption } from '../text/value-spelling.js';
import { ConnectEnvelopeDecoder, readsIntoPayload } from './connect-envelope.js';
import { JsonDecoder } from './decoder.js';
import { createJsonEncoder } from './encoder.js';

/** Partitions share a decoder, so that its code is compiled once. */
const decoderOf = oncePer((source: SourcePlan): Decoder => {
  const failOnMissingField = source.format?.options.failOnMissingField === true;
  const columns = fieldColumnsOf(source);
  const options = { census: censusOf(source), failOnMissingField };
  return columns.some(readsIntoPayload)
    ? new ConnectEnvelopeDecoder(columns, options)
    : new JsonDecoder(columns, options);
});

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
  createDecoder: async (source) => decoderOf(source),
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
