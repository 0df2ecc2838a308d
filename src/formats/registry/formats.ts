import type { ComponentSpec } from '../../plan/nodes/options.js';
import { changeFormatSpec } from '../changes/formats.js';
import type { SinkFormat, SourceFormat } from '../format.js';
import type { ReadableLanguage, SchemaLanguage, SchemaType } from './language.js';

interface Entry<Language> extends Omit<ComponentSpec, 'options'> {
  readonly load: () => Promise<Language>;
}

export const languages: readonly (Entry<SchemaLanguage> & { readonly schemaType: SchemaType })[] = [
  {
    name: 'avro',
    schemaType: 'AVRO',
    summary: "Avro in Confluent's wire format, with its schemas in a registry.",
    load: async () => (await import('../avro/language.js')).avro,
  },
  {
    name: 'protobuf',
    schemaType: 'PROTOBUF',
    summary: "Protobuf in Confluent's wire format, with its schemas in a registry.",
    load: async () => (await import('../protobuf/language.js')).protobuf,
  },
  {
    name: 'json-schema',
    schemaType: 'JSON',
    summary: "JSON in Confluent's wire format, with its JSON Schemas in a registry.",
    load: async () => (await import('../json-schema/language.js')).jsonSchema,
  },
];

export const readableLanguages: readonly Entry<ReadableLanguage>[] = [
  ...languages,
  {
    ...changeFormatSpec('debezium-avro'),
    summary: "Debezium's change events in Avro.",
    load: async () => (await import('../changes/debezium-avro.js')).debeziumAvro,
  },
];

const readerSchemaOption = {
  schema: {
    type: 'string',
    help: "The text of the reader's schema, whose aliases and defaults come before the subject's. The default is `latest`.",
  },
} as const;

export const registrySourceFormats: readonly SourceFormat[] = readableLanguages.map(
  ({ name, summary, traits, metadata, load }) => ({
    name,
    summary,
    traits,
    metadata,
    usesRegistry: true,
    options: {
      subject: {
        type: 'string',
        help: "The subject of the records' schemas, with any context, as in :.eu:orders-value. Its latest schema gives the columns when `columns` is left out. The default is <topic>-value.",
      },
      ...(name.endsWith('avro') && readerSchemaOption),
    },
    createDecoder: async (source, partition, context) =>
      (await import('./decoder.js')).createRegistryDecoder(source, partition, await load(), context),
  }),
);

export const registrySinkFormats: readonly SinkFormat[] = languages.map(({ name, summary, load }) => ({
  name,
  summary,
  options: {
    subject: { type: 'string', help: 'The subject that holds the schema. The default is <topic>-value.' },
    schema: {
      type: 'string',
      help: "The text of the schema to write, or `latest` for the subject's newest. By default one is made from the columns.",
    },
  },
  createEncoder: async (options, target, context) =>
    (await import('./encoder.js')).createRegistryEncoder({ name, options }, await load(), target, context),
}));
