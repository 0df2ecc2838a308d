import type { DataType } from '../../expressions/data-type.js';
import { STRING } from '../../expressions/data-type.js';
import type { Row } from '../../expressions/value.js';
import type { ComponentSpec } from '../../plan/nodes/options.js';
import type { SinkFormat, SourceFormat } from '../format.js';
import { jsonSinkFormat } from '../json/format.js';
import { envelopes } from './envelopes.js';

/** What a format of change events declares, whether or not it uses a registry. */
export function changeFormatSpec(name: string): Pick<ComponentSpec, 'name' | 'traits' | 'metadata'> {
  return { name, traits: { holdsChanges: true }, metadata: Object.keys(envelopes[name] ?? {}) };
}

export const changeSourceFormats: readonly SourceFormat[] = [
  {
    ...changeFormatSpec('debezium-json'),
    summary: "Debezium's change events in JSON, with or without a schema.",
    options: {},
    createDecoder: async (source, _partition, { log }) =>
      (await import('./debezium-json.js')).debeziumDecoderOf(source, log),
  },
  {
    ...changeFormatSpec('canal-json'),
    summary: "Canal's change events, each of which may hold several rows.",
    options: {},
    createDecoder: async (source) => (await import('./binlog-json.js')).canalDecoderOf(source),
  },
  {
    ...changeFormatSpec('maxwell-json'),
    summary: "Maxwell's change events.",
    options: {},
    createDecoder: async (source) => (await import('./binlog-json.js')).maxwellDecoderOf(source),
  },
];

/** The row that the encoder of a change format takes. Null stands for no row. */
export function changeEventOf(before: Row | null, after: Row | null): Row {
  return [before, after, before === null ? 'c' : after === null ? 'd' : 'u'];
}

export const debeziumSinkFormat: SinkFormat = {
  name: 'debezium-json',
  summary: "Every insert, update and delete as one of Debezium's events in JSON, with the row before and after it.",
  traits: { holdsChanges: true },
  options: { timestamps: jsonSinkFormat.options.timestamps },
  createEncoder({ timestamps }, target, context) {
    const row: DataType = { kind: 'row', fields: target.columns };
    const columns = [
      { name: 'before', type: row },
      { name: 'after', type: row },
      { name: 'op', type: STRING },
    ];
    return jsonSinkFormat.createEncoder({ timestamps }, { ...target, columns }, context);
  },
};
