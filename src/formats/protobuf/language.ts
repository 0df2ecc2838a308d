import type { DataType, Field } from '../../expressions/data-type.js';
import { PipelineError, quote } from '../../support/errors.js';
import type { EncoderTarget } from '../format.js';
import { pathInKey } from '../keys/key-column.js';
import type { DecoderOptions, SchemaLanguage } from '../registry/language.js';
import { allVersions, fillsColumns, parseVersions } from '../registry/versions.js';
import { checkSchemaName } from '../typed/from-column.js';
import { protobufDecoderOf } from './decoder.js';
import { protobufEncoderOf } from './encoder.js';
import { ProtobufResolver } from './resolution.js';
import { columnsOfMessage, parseProtobufSchema } from './schema.js';

const timestampName = 'google.protobuf.Timestamp';

/** Protobuf has no decimal or wall clock that every client knows, so those are exact text. */
const typeNames: Record<Exclude<DataType['kind'], 'array' | 'map' | 'row'>, string> = {
  null: 'string',
  boolean: 'bool',
  bytes: 'bytes',
  string: 'string',
  tinyint: 'int32',
  smallint: 'int32',
  int: 'int32',
  bigint: 'int64',
  float: 'float',
  double: 'double',
  decimal: 'string',
  date: 'string',
  time: 'string',
  timestamp: 'string',
  'timestamp-ltz': timestampName,
  'interval-months': 'int32',
  'interval-millis': 'int64',
};

function fieldLines({ name, type }: Field, number: number): string[] {
  const element = type.kind === 'array' ? type.element : type.kind === 'map' ? type.value : type;
  if (element.kind === 'array' || element.kind === 'map') {
    throw new PipelineError(
      `column ${quote(name)} has a collection directly inside another, which Protobuf cannot hold; put it in a ROW`,
    );
  }
  const elementName = element.kind === 'row' ? `Row_${checkSchemaName(name, 'Protobuf')}` : typeNames[element.kind];
  const keyName =
    type.kind === 'map' && (type.key.kind === 'int' || type.key.kind === 'bigint')
      ? typeNames[type.key.kind]
      : 'string';
  const isMessage = element.kind === 'row' || elementName === timestampName;
  const plain = isMessage ? elementName : `optional ${elementName}`;
  const declared =
    type.kind === 'map' ? `map<${keyName}, ${elementName}>` : type.kind === 'array' ? `repeated ${elementName}` : plain;
  const nested = element.kind === 'row' ? messageLines(elementName, element.fields) : [];
  return [...nested, `${declared} ${checkSchemaName(name, 'Protobuf')} = ${number};`];
}

function messageLines(name: string, columns: readonly Field[]): string[] {
  const body = columns.flatMap((column, index) => fieldLines(column, index + 1));
  return [`message ${name} {`, ...body.map((line) => `  ${line}`), '}'];
}

function schemaFor({ columns }: EncoderTarget): string {
  const message = messageLines('Row', columns).join('\n');
  const imports = message.includes(timestampName) ? 'import "google/protobuf/timestamp.proto";\n\n' : '';
  return `syntax = "proto3";\npackage daymark;\n\n${imports}${message}\n`;
}

function resolverOf({ versions = [], warn }: DecoderOptions): ProtobufResolver {
  return new ProtobufResolver(parseVersions(versions, parseProtobufSchema), warn);
}

export const protobuf: SchemaLanguage = {
  schemaType: 'PROTOBUF',
  columnsOf: (schema, onLeftOut) => columnsOfMessage(parseProtobufSchema(schema)[0], onLeftOut),
  // Even where every name is found, the latest version shows whether names have changed numbers.
  versionsNeeded: (schema, columns) =>
    parseProtobufSchema(schema).some((message) => fillsColumns(columnsOfMessage(message), columns)) ? 1 : allVersions,
  decoderOf: (schema, columns, options = {}) =>
    protobufDecoderOf(parseProtobufSchema(schema), columns, resolverOf(options), options.census, (_, { path }) => path),
  keyDecoderOf: (schema, column, options) =>
    protobufDecoderOf(parseProtobufSchema(schema), [column], resolverOf(options), options.census, ({ fields }) =>
      pathInKey(column, Object.keys(fields)),
    ),
  schemaFor,
  encoderOf: (schema, target) => protobufEncoderOf(parseProtobufSchema(schema)[0], target),
};
