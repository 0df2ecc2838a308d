import type { DataType, Field } from '../../expressions/data-type.js';
import { BadValueError, messageOf } from '../../support/errors.js';
import type { Json } from '../../support/json.js';
import type { Encoder, EncoderTarget } from '../format.js';
import { JsonDecoder } from '../json/decoder.js';
import { createJsonEncoder } from '../json/encoder.js';
import { describedReaderOf } from '../json/value-schema.js';
import { jsonKeyDecoderOf } from '../keys/json-key.js';
import { parseSchemaJson, SchemaError, type Schema, type SchemaLanguage } from '../registry/language.js';
import { mismatch } from '../typed/from-column.js';
import { connectScalar } from '../typed/scalar.js';
import { JsonSchemaTree } from './columns.js';

function declarationOf(type: DataType): Json {
  const nullable = (name: string, more: Readonly<Record<string, Json>> = {}): Json => ({
    type: [name, 'null'],
    ...more,
  });
  switch (type.kind) {
    case 'boolean':
      return nullable('boolean');
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'bigint':
    case 'interval-months':
    case 'interval-millis':
      return nullable('integer');
    case 'decimal':
    case 'float':
    case 'double':
      return nullable('number');
    case 'null':
    case 'string':
    case 'time':
    case 'timestamp':
      return nullable('string');
    case 'bytes':
      return nullable('string', { contentEncoding: 'base64' });
    case 'date':
      return nullable('string', { format: 'date' });
    case 'timestamp-ltz':
      return nullable('string', { format: 'date-time' });
    case 'array':
      return nullable('array', { items: declarationOf(type.element) });
    case 'map':
      return nullable('object', { additionalProperties: declarationOf(type.value) });
    case 'row':
      return nullable('object', propertiesOf(type.fields));
  }
}

/** Closed, because a registry takes a new property in an open object for an incompatible change. */
function propertiesOf(columns: readonly Field[]): Record<string, Json> {
  const properties = Object.fromEntries(columns.map(({ name, type }) => [name, declarationOf(type)]));
  return { properties, additionalProperties: false };
}

function schemaFor({ columns }: EncoderTarget): string {
  const $schema = 'http://json-schema.org/draft-07/schema#';
  return JSON.stringify({ $schema, title: 'Row', type: 'object', ...propertiesOf(columns) });
}

/** Gives what is wrong with a record, if anything is. */
async function validatorOf({ text, references }: Schema): Promise<(json: string) => string | undefined> {
  const { Ajv } = await import('ajv');
  const ajv = new Ajv({
    strict: false,
    validateSchema: false,
    validateFormats: false,
    logger: false,
    multipleOfPrecision: 6,
  });
  try {
    for (const { name, text: referenced } of references) ajv.addSchema(parseSchemaJson(referenced) as object, name);
    const validate = ajv.compile(parseSchemaJson(text) as object);
    return (json) => (validate(JSON.parse(json)) ? undefined : ajv.errorsText(validate.errors, { dataVar: 'row' }));
  } catch (error) {
    throw new SchemaError(messageOf(error));
  }
}

function holdsFloats(type: DataType): boolean {
  if (type.kind === 'row') return type.fields.some((field) => holdsFloats(field.type));
  if (type.kind === 'array' || type.kind === 'map')
    return holdsFloats(type.kind === 'array' ? type.element : type.value);
  return type.kind === 'float' || type.kind === 'double';
}

async function encoderOf(schema: Schema, target: EncoderTarget): Promise<Encoder> {
  const isOwn = schema.text === schemaFor(target);
  const encode = createJsonEncoder(target);
  // A schema made from the columns holds every row, unless it has a NaN or an Infinity.
  if (isOwn && !holdsFloats({ kind: 'row', fields: target.columns })) return encode;

  const tree = new JsonSchemaTree(schema);
  for (const column of target.columns) {
    const counted = tree
      .at([column.name])
      .find(({ keywords }) => connectScalar(keywords.title, {}, tree.writer)?.unit !== undefined);
    if (counted !== undefined && /^(date|time)/.test(column.type.kind)) throw mismatch(column, 'an integer');
  }
  const faultOf = await validatorOf(schema);
  const encodeSparsely = createJsonEncoder(target, { omitNulls: true });
  return (row, output) => {
    const start = output.length;
    let fault: string | undefined;
    // A schema may allow for a missing value by null, or by leaving the property out.
    for (const attempt of [encode, encodeSparsely]) {
      attempt(row, output);
      fault = faultOf(output.buffer.toString('utf8', start, output.length));
      if (fault === undefined) return;
      output.length = start;
    }
    throw new BadValueError('refused-by-sink', `the row does not fit the schema: ${fault}`);
  };
}

export const jsonSchema: SchemaLanguage = {
  schemaType: 'JSON',
  columnsOf(schema, onLeftOut) {
    const tree = new JsonSchemaTree(schema);
    const type = tree.typeOf(tree.root, onLeftOut);
    return type?.kind === 'row' ? [...type.fields] : [];
  },
  // JSON Schema has no way to rename a property, and its `default` only annotates.
  versionsNeeded: () => 0,
  keyDecoderOf: (schema, column, { census }) =>
    jsonKeyDecoderOf(column, new JsonSchemaTree(schema).valueSchemaOf(), census),
  decoderOf(schema, columns, { census } = {}) {
    const root = new JsonSchemaTree(schema).valueSchemaOf();
    return new JsonDecoder(columns, { census, readerFor: (column) => describedReaderOf(root, column.path, column) });
  },
  schemaFor,
  encoderOf,
};
