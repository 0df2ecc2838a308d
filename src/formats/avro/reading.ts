import type { Field } from '../../expressions/data-type.js';
import type { OnLeftOut, ReadableLanguage } from '../registry/language.js';
import { allVersions, fillsColumns, parseVersions } from '../registry/versions.js';
import type { ConnectWriter } from '../typed/connect-writer.js';
import { avroDecoderOf } from './decoder.js';
import { AvroResolver } from './resolution.js';
import { dataTypeOf, hasUnionOfRecords, parseAvroSchema, type AvroType } from './schema.js';

function columnsOf(root: AvroType, onLeftOut?: OnLeftOut): Field[] {
  const type = dataTypeOf(root, onLeftOut);
  return type?.kind === 'row' ? [...type.fields] : [];
}

/** Without `writer`, each schema shows who wrote it. */
export function avroReading(writer?: ConnectWriter): ReadableLanguage {
  return {
    schemaType: 'AVRO',
    columnsOf: (schema, onLeftOut) => columnsOf(parseAvroSchema(schema, writer), onLeftOut),
    versionsNeeded(schema, columns) {
      const root = parseAvroSchema(schema, writer);
      // The columns of a union have the fields of all its records, and so hide what one of them lacks.
      return fillsColumns(columnsOf(root), columns) && !hasUnionOfRecords(root) ? 0 : allVersions;
    },
    decoderOf(schema, columns, { census, versions = [], warn } = {}) {
      const parsed = parseVersions(versions, (version) => parseAvroSchema(version, writer));
      return avroDecoderOf(parseAvroSchema(schema, writer), columns, new AvroResolver(parsed, warn), census);
    },
  };
}
