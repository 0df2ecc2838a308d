import type { DataType } from '../../expressions/data-type.js';
import { STRING } from '../../expressions/data-type.js';
import type { Row } from '../../expressions/value.js';
import type { ComponentSpec } from '../../plan/nodes/options.js';
import type { SinkFormat, SourceFormat } from '../format.js';
import { jsonSinkFormat } from '../json/format.js';
import { envelopes } from '../../plan/changes/envelopes.js';

/** What a format of change events declares, whether or not it uses a registry. */
export function changeFormatSpec(name: string): Pick<ComponentSpec, 'name' | 'traits' | 'metadata'> {
  return { name, traits: { holdsChanges: true }, metadata: Object.keys(envelopes[name] ?? {}) };
}

const tableOptions = {
  database: {
    type: 'string',
    help: 'A regular expression. Events of a database whose whole name it does not match are passed over.',
  },
  table: { type: 'string', help: 'The same for the table. A topic that holds several tables needs it.' },
} as const;

const checkPatterns: ComponentSpec['check'] = (options) =>
  Object.keys(tableOptions).flatMap((option) => {
    try {
      new RegExp(String(options[option] ?? ''));
      return [];
    } catch (error) {
      return { option, message: `${option} must be a regular expression: ${(error as Error).message}` };
    }
  });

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
    options: tableOptions,
    check: checkPatterns,
    createDecoder: async (source, _partition, { log }) =>
      (await import('./binlog-json.js')).canalDecoderOf(source, log),
  },
  {
    ...changeFormatSpec('maxwell-json'),
    summary: "Maxwell's change events.",
    options: tableOptions,
    check: checkPatterns,
    createDecoder: async (source, _partition, { log }) =>
      (await import('./binlog-json.js')).maxwellDecoderOf(source, log),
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
