import type { Component, ComponentSpec } from '../../plan/nodes/options.js';
import { PipelineError, quote } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import { listed } from '../../support/wording.js';
import type { OptionNode } from '../syntax/query-node.js';
import { readRegistryConnection } from './connections.js';
import { valueOf } from './option-set.js';
import { derive, readComponent, type Derived, type Translation } from './translation.js';

/** Daymark's name for each format. Those that end in -registry are Confluent Cloud's. */
export const formatNames = new Map([
  ['json', 'json'],
  ['csv', 'csv'],
  ['debezium-json', 'debezium-json'],
  ['canal-json', 'canal-json'],
  ['maxwell-json', 'maxwell-json'],
  ['avro-confluent', 'avro'],
  ['debezium-avro-confluent', 'debezium-avro'],
  ['avro-registry', 'avro'],
  ['proto-registry', 'protobuf'],
  ['json-registry', 'json-schema'],
]);
const registryFormats = ['avro', 'debezium-avro', 'protobuf', 'json-schema'];

/** Flink's keys for the options of formats. Any other option keeps its own name. */
export const flinkKeys: Readonly<Record<string, readonly string[]>> = {
  failOnMissingField: ['fail-on-missing-field'],
  omitNulls: ['encode.ignore-null-fields'],
  quote: ['quote-character'],
  database: ['database.include'],
  table: ['table.include'],
  nullText: ['null-literal'],
  subject: ['subject', 'schema-registry.subject'],
};

/** Either value of these gives the same data, or Daymark tells the two cases apart by looking. */
const immaterialKeys = [
  'encode.decimal-as-plain-number',
  'decode.json-parser.enabled',
  'schema-include',
  'write-bigdecimal-in-scientific-notation',
];
const onlyFalseKeys = ['allow-comments', 'disable-quote-character'];

interface TableFormat {
  readonly format?: Component;
  readonly ignoresParseErrors: boolean;
}

/** Flink writes every instant in UTC. With `showsZone` it is written with the offset of the sink's zone instead. */
export function readFormat(translation: Translation, connector: ComponentSpec, showsZone = false): TableFormat {
  const { options, direction, catalog } = translation;
  if (connector.formats === undefined) return { ignoresParseErrors: false };
  const option = options.take('format', 'value.format') ?? { key: 'format', value: 'json', place: options.place };
  const { sourceFormats, sinkFormats } = catalog;
  const [specs, otherSpecs] = direction === 'source' ? [sourceFormats, sinkFormats] : [sinkFormats, sourceFormats];
  const spec = specs.find(({ name }) => name === formatNames.get(option.value) && connector.formats?.includes(name));
  if (spec === undefined) return refuseFormat(option, connector, translation);

  const prefixes = [`${option.value}.`, `value.${option.value}.`];
  const prefixed = (keys: readonly string[]): string[] => prefixes.flatMap((prefix) => keys.map((key) => prefix + key));
  const keysOf = (name: string): string[] => prefixed(flinkKeys[name] ?? [name]);
  const take = (key: string): OptionNode | undefined => options.take(...prefixed([key]));
  const byDefault = (value: string): Derived[string] => ({ value, place: option.place });

  const standard = take('timestamp-format.standard');
  const isIso = standard && valueOf(standard, { type: 'choice', choices: ['SQL', 'ISO-8601'] }) === 'ISO-8601';
  const derived: Derived = {
    timestamps: derive(take('timestamps'), String) ?? byDefault(`${showsZone ? '' : 'flink-'}${isIso ? 'iso' : 'sql'}`),
    ...(spec.name === 'csv' && {
      header: derive(take('header'), String) ?? byDefault('false'),
      delimiter: derive(take('field-delimiter'), unescapeJava) ?? byDefault(','),
    }),
  };
  const format = readComponent(translation, spec, keysOf, derived);
  if (registryFormats.includes(spec.name)) readRegistryConnection(translation, prefixes);

  const otherOptions = Object.keys(otherSpecs.find(({ name }) => name === spec.name)?.options ?? {});
  for (const name of otherOptions) if (!Object.hasOwn(derived, name)) options.take(...keysOf(name));
  immaterialKeys.forEach(take);
  for (const unsupported of onlyFalseKeys.flatMap((key) => take(key) ?? [])) {
    if (valueOf(unsupported, { type: 'boolean' })) options.refuse(unsupported, 'is not supported');
  }
  return { format, ignoresParseErrors: options.flag(...prefixed(['ignore-parse-errors'])) };
}

function refuseFormat({ value, place }: OptionNode, connector: ComponentSpec, translation: Translation): never {
  const { options, direction } = translation;
  const names = [...formatNames]
    .filter(([, name]) => connector.formats?.includes(name))
    .map(([flinkName]) => flinkName);
  const advice = didYouMean(value, names) || `; it takes ${listed(names, 'or')}`;
  throw new PipelineError(
    `${options.owner}: the format ${quote(value)} is not supported for this ${direction}${advice}`,
    place,
  );
}

/** Flink reads `\t` and `\u0001` in a delimiter as Java would. */
function unescapeJava(text: string): string {
  if (text === '\\t') return '\t';
  return /^\\u[0-9a-f]{4}$/i.test(text) ? String.fromCharCode(parseInt(text.slice(2), 16)) : text;
}
