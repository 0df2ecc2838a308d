import type { DataType, Field } from '../../expressions/data-type.js';
import type { Json } from '../../support/json.js';
import { pathInKey } from '../keys/key-column.js';
import type { SchemaLanguage } from '../registry/language.js';
import { checkSchemaName } from '../typed/from-column.js';
import { avroEncoderOf } from './encoder.js';
import { avroReading } from './reading.js';
import { dataTypeOf, parseAvroSchema } from './schema.js';

/** `name` is for the record that a ROW becomes. A nested one's namespace is its parent's name, so no two clash. */
function declarationOf(type: DataType, name: string): Json {
  switch (type.kind) {
    case 'boolean':
    case 'float':
    case 'double':
    case 'bytes':
    case 'string':
      return type.kind;
    case 'null':
      return 'string';
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'interval-months':
      return 'int';
    case 'bigint':
    case 'interval-millis':
      return 'long';
    case 'decimal':
      return { type: 'bytes', logicalType: 'decimal', precision: type.precision, scale: type.scale };
    case 'date':
      return { type: 'int', logicalType: 'date' };
    case 'time':
      return { type: 'int', logicalType: 'time-millis' };
    case 'timestamp':
    case 'timestamp-ltz': {
      const unit = type.precision <= 3 ? 'millis' : type.precision <= 6 ? 'micros' : 'nanos';
      return { type: 'long', logicalType: `${type.kind === 'timestamp' ? 'local-' : ''}timestamp-${unit}` };
    }
    case 'array':
      return { type: 'array', items: ['null', declarationOf(type.element, name)] };
    case 'map':
      return { type: 'map', values: ['null', declarationOf(type.value, name)] };
    case 'row':
      return recordOf(type.fields, name);
  }
}

/** Every field may be null and has that default, so adding or dropping a column is a compatible change. */
function recordOf(columns: readonly Field[], recordName: string): Json {
  const fields = columns.map(({ name, type }) => ({
    name: checkSchemaName(name, 'Avro'),
    type: ['null', declarationOf(type, `${recordName}.${name}_row`)],
    default: null,
  }));
  return { type: 'record', name: recordName, fields };
}

const reading = avroReading();

export const avro: SchemaLanguage = {
  ...reading,
  keyDecoderOf(schema, column, options) {
    const type = dataTypeOf(parseAvroSchema(schema));
    const fieldNames = type?.kind === 'row' ? type.fields.map(({ name }) => name) : undefined;
    const path = type?.kind === 'map' ? column.path : pathInKey(column, fieldNames);
    return reading.decoderOf(schema, [{ ...column, path }], options);
  },
  schemaFor: ({ columns }) => JSON.stringify(recordOf(columns, 'daymark.Row')),
  encoderOf: (schema, target) => avroEncoderOf(parseAvroSchema(schema), target),
};
