import { keyFormatOf, rawKeyWidths, type KeyFormat } from '../../plan/key-format.js';
import type { MetadataColumn, SourcePlan } from '../../plan/nodes/source-plan.js';
import { quote } from '../../support/errors.js';
import { registryOptions } from './connectors.js';
import type { Draft, TableOptions } from './draft.js';

/** How Flink is to read a source's key: whole into one column, or field by field into columns that share a prefix. */
export class SourceKey {
  readonly prefix: string;
  /** The columns that hold it. */
  readonly fields = new Set<string>();
  private readonly format: KeyFormat;

  constructor(
    private readonly source: SourcePlan,
    private readonly draft: Draft,
  ) {
    const { columns, format } = source;
    const names = columns.flatMap((column) => (column.from === 'field' ? column.path[0] : []));
    let prefix = 'key_';
    while (names.some((name) => name.startsWith(prefix))) prefix += '_';
    this.prefix = prefix;
    const hasFields = columns.some((column) => column.from === 'metadata' && column.keyPath !== undefined);
    const likely = hasFields ? (format?.name.endsWith('avro') ? 'avro' : 'json') : 'text';
    this.format = keyFormatOf(source) ?? likely;
  }

  get hasFields(): boolean {
    return this.format !== 'text' && !this.format.startsWith('raw');
  }

  /** Whether the column's own type is read from the bytes, with no text between. */
  isBinary({ type }: MetadataColumn): boolean {
    return this.format.startsWith('raw') && type.kind in rawKeyWidths;
  }

  get isJson(): boolean {
    return this.format === 'json';
  }

  options(): TableOptions {
    if (this.fields.size === 0) return {};
    const { source, format, draft } = this;
    const mayNotBeText = source.format?.name.endsWith('avro') || source.columns.some(isIntegerKey);
    if (keyFormatOf(source) === undefined && (this.hasFields || mayNotBeText)) {
      draft.differs(
        `Flink cannot tell a key's format by its bytes, and reads those of ${quote(source.name)} as ${format}; if they are not, set keyFormat.`,
      );
    }
    return {
      ...this.formatOptions(),
      'key.fields': [...this.fields].join(';'),
      'key.fields-prefix': this.hasFields ? this.prefix : undefined,
      'value.fields-include': 'EXCEPT_KEY',
    };
  }

  private formatOptions(): TableOptions {
    const { source, format, draft } = this;
    switch (format) {
      case 'text':
      case 'raw':
        return { 'key.format': 'raw' };
      case 'raw-little-endian':
        return { 'key.format': 'raw', 'key.raw.endianness': 'little-endian' };
      case 'json':
        return { 'key.format': 'json' };
      case 'avro': {
        const options = registryOptions('avro-confluent', { subject: source.connector.options.keySubject }, draft);
        return Object.fromEntries(Object.entries(options).map(([name, value]) => [`key.${name}`, value]));
      }
      case 'protobuf':
      case 'json-schema':
        draft.refuse(source.place, `keys in the format ${format}, since it has no such format for a schema registry`);
        return {};
    }
  }
}

function isIntegerKey(column: SourcePlan['columns'][number]): boolean {
  return column.from === 'metadata' && column.metadata === 'key' && column.type.kind.endsWith('int');
}
