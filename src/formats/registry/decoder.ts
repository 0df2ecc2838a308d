import type { Row } from '../../expressions/value.js';
import { hasChangeFormat, type SourcePlan } from '../../plan/nodes/source-plan.js';
import { oncePer } from '../../support/once-per.js';
import type { RowChange } from '../changes/row-change.js';
import type { Decoder, FormatContext, ReadOutcome } from '../format.js';
import type { PartitionId, RecordView } from '../record.js';
import { fieldColumnsOf } from '../rows/column.js';
import { censusOf } from '../rows/field-census.js';
import { subjectOf } from './client.js';
import { FramedReader, SchemaCaches, type FramedPart } from './framed-reader.js';
import { schemaHeaderOf, valueSchemaHeader } from './framing.js';
import { givenSchemaOf } from './given-schema.js';
import type { ReadableLanguage } from './language.js';

const cachesOf = oncePer<SourcePlan, SchemaCaches, []>(() => new SchemaCaches());

class RegistryDecoder extends FramedReader implements Decoder {
  decode(record: RecordView, row: Row): ReadOutcome {
    const { bytes, valueStart, valueEnd } = record;
    const header = valueStart === -1 ? null : schemaHeaderOf(record, valueSchemaHeader);
    // With no id before it, a Protobuf message of defaults takes no bytes, and is no tombstone.
    if (header !== null) return this.readByHeader(header, bytes, valueStart, valueEnd, row);
    return valueEnd !== valueStart && this.read(bytes, valueStart, valueEnd, row);
  }
}

class ChangeEventDecoder extends RegistryDecoder {
  get change(): RowChange | undefined {
    return this.last?.change;
  }

  decodeNext(row: Row): boolean {
    return this.last?.decodeNext?.(row) ?? false;
  }
}

export function createRegistryDecoder(
  source: SourcePlan,
  partition: PartitionId,
  language: ReadableLanguage,
  context: FormatContext,
): Decoder {
  const { name: format, options } = source.format!;
  const columns = fieldColumnsOf(source);
  const ownSchema = givenSchemaOf(source.format!, language);
  const part: FramedPart = {
    source: source.name,
    noun: 'record',
    format,
    formatOption: 'format',
    subject: subjectOf(options.subject, partition.name),
    async readingOf(schema) {
      if (schema.type !== language.schemaType) return undefined;
      return {
        versionsNeeded: () => language.versionsNeeded(schema, columns),
        decoderOf: ({ versions = [], warn }) =>
          language.decoderOf(schema, columns, {
            versions: ownSchema ? [ownSchema, ...versions] : versions,
            warn,
            source,
            census: censusOf(source),
          }),
      };
    },
  };
  return new (hasChangeFormat(source) ? ChangeEventDecoder : RegistryDecoder)(part, cachesOf(source), context);
}
