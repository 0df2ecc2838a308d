import { printString } from '../../expressions/print.js';
import { quoteName, typeName } from '../../expressions/type-name.js';
import { envelopes } from '../../plan/changes/envelopes.js';
import type { FieldColumn, MetadataColumn, SourcePlan } from '../../plan/nodes/source-plan.js';
import { quote } from '../../support/errors.js';
import { UniqueNames } from '../planner/unique-names.js';
import { cast, type Draft } from './draft.js';
import { SourceKey } from './source-key.js';
import { instantOf, isTimestamp, rawTypeOf, readTime, wallClockOf, zoneText } from './times.js';

/** The fields of a record: a type, or the fields of a nested object. */
type FieldTree = Map<string, string | FieldTree>;

/** A source's columns as Flink needs them: what the record holds, and then what is computed from that. */
export class SourceColumns {
  /** The quoted name under which each of the plan's columns is found. */
  readonly names: string[];
  readonly key: SourceKey;
  private readonly fields: FieldTree = new Map();
  private readonly added = new Map<string, string>();
  private readonly taken = new UniqueNames();
  /** The type of the column that holds the whole key. */
  private keyType?: string;
  private readonly metadata = new Map<string, string>();
  /** In Flink a computed column cannot read another, so each of these reads stored columns only. */
  private readonly values: string[] = [];

  constructor(
    private readonly source: SourcePlan,
    private readonly draft: Draft,
  ) {
    const { columns, timeZone } = source;
    this.key = new SourceKey(source, draft);
    const fields = columns.filter((column) => column.from === 'field');
    for (const name of new Set(fields.map(({ path }) => path[0]))) this.taken.take(name);
    const zoneColumn = 'column' in timeZone ? columns[timeZone.column] : undefined;
    let zone = 'id' in timeZone ? zoneText(timeZone.id) : '';
    if (zoneColumn !== undefined && zoneColumn.from !== 'expression') zone = this.valueOf(zoneColumn, zone);

    for (const [index, column] of columns.entries()) {
      if (column.from !== 'expression') this.values[index] = this.valueOf(column, zone);
    }
    for (const [index, column] of columns.entries()) {
      if (column.from === 'expression')
        this.values[index] = `(${draft.print(column.expression, this.values, column.place)})`;
    }
    this.names = columns.map((column, index) => this.nameOf(column, index));
  }

  get declarations(): string[] {
    return [
      ...fieldDeclarations(this.fields),
      ...[...this.added].map(([name, declaration]) => `${name} ${declaration}`),
    ];
  }

  get allNames(): string[] {
    return [...[...this.fields.keys()].map(quoteName), ...this.added.keys()];
  }

  /** Whether the column of that name is in the record as it is. */
  isField(name: string): boolean {
    return [...this.fields.keys()].some((field) => quoteName(field) === name);
  }

  /** Adds a column under this name, or a similar one if that is in use. */
  add(name: string, declaration: string): string {
    const quoted = quoteName(this.taken.take(this.fields.has(name) ? `${name}_value` : name));
    this.added.set(quoted, declaration);
    return quoted;
  }

  private nameOf({ name, type, from }: SourcePlan['columns'][number], index: number): string {
    let value = from === 'expression' ? this.values[index].slice(1, -1) : this.values[index];
    if (index === this.source.eventTime?.column && 'precision' in type && type.precision > 3) {
      value = cast(value, { ...type, precision: 3 });
    }
    const isStored = from !== 'expression' && this.allNames.includes(value);
    return isStored ? value : this.add(name, `AS ${value}`);
  }

  private valueOf(column: FieldColumn | MetadataColumn, zone: string): string {
    if (column.from === 'metadata') return this.metadataOf(column, zone);
    const { connector, format } = this.source;
    const { type } = column;
    if (
      connector.name === 'mysql' &&
      type.kind === 'timestamp-ltz' &&
      rawTypeOf(column) === 'STRING' &&
      !column.pattern
    ) {
      return instantOf(this.field(column, typeName({ ...type, kind: 'timestamp' })), zone);
    }
    const isText = format?.name === 'json' || format?.name === 'csv' || (column.pattern ?? column.epoch) !== undefined;
    const rawType = isText && connector.name !== 'datagen' ? rawTypeOf(column) : undefined;
    const raw = this.field(column, rawType ?? typeName(type));
    return rawType === undefined ? raw : readTime(column, raw, zone, this.draft);
  }

  private field({ path, place }: Pick<FieldColumn, 'path' | 'place'>, type: string): string {
    let tree = this.fields;
    for (const [depth, name] of path.entries()) {
      const wanted = depth === path.length - 1 ? type : new Map();
      const known = tree.get(name) ?? wanted;
      tree.set(name, known);
      if (typeof known !== 'string' && typeof wanted !== 'string') tree = known;
      else if (known !== wanted) {
        this.draft.refuse(place, `two columns that read the field ${quote(name)} as different types`);
        break;
      }
    }
    return path.map(quoteName).join('.');
  }

  private keyFieldOf(column: MetadataColumn, zone: string): string {
    const { name, type, keyPath: path, place, pattern, epoch } = column;
    if (path === undefined) {
      this.draft.refuse(place, `a key with fields as one column; give ${quote(name)} the path of a field`);
      return quoteName(name);
    }
    const stored = this.key.prefix + path[0];
    if (!this.key.fields.has(stored)) this.taken.take(stored);
    this.key.fields.add(stored);
    const rawType = this.key.isJson || (pattern ?? epoch) !== undefined ? rawTypeOf(column) : undefined;
    const raw = this.field({ path: [stored, ...path.slice(1)], place }, rawType ?? typeName(type));
    return rawType === undefined ? raw : readTime(column, raw, zone, this.draft);
  }

  private flinkNameOf({ metadata, place }: MetadataColumn): string {
    const { connector, format } = this.source;
    if (envelopes[format?.name ?? '']?.[metadata] === undefined) return metadata;
    if (!connector.traits?.usesTopics) this.draft.refuse(place, "a change event's metadata in a file");
    if (format?.name.startsWith('debezium')) return `value.${metadata}`;
    const commit = format?.name === 'canal-json' ? 'event-timestamp' : 'ingestion-timestamp';
    return `value.${metadata === 'source.timestamp' ? commit : metadata.replace('source.', '')}`;
  }

  private metadataOf(column: MetadataColumn, zone: string): string {
    const { name, type, metadata, header } = column;
    const declare = (wanted: string, declaration: string): string => {
      if (!this.metadata.has(metadata)) this.metadata.set(metadata, this.add(wanted, declaration));
      return this.metadata.get(metadata) as string;
    };
    const virtual = (wanted: string, flinkType: string): string =>
      declare(wanted, `${flinkType} METADATA FROM ${printString(this.flinkNameOf(column))} VIRTUAL`);
    const fromText = (text: string): string => {
      const rawType = rawTypeOf(column);
      if (rawType === undefined) return type.kind === 'string' || type.kind === 'bytes' ? text : cast(text, type);
      return readTime(column, rawType === 'STRING' ? text : `CAST(${text} AS ${rawType})`, zone, this.draft);
    };
    if (metadata === 'key') {
      if (this.key.hasFields) return this.keyFieldOf(column, zone);
      const isAsStored = type.kind === 'string' || type.kind === 'bytes' || this.key.isBinary(column);
      const storedType = isAsStored ? typeName(type) : 'STRING';
      if ((this.keyType ??= storedType) !== storedType && !(isTextual(this.keyType) && isTextual(storedType)))
        this.draft.refuse(column.place, 'two columns that read a raw key as different types');
      const key = declare(isAsStored ? name : `${name}_text`, storedType);
      this.key.fields.add(key.slice(1, -1).replaceAll('``', '`'));
      return isAsStored ? key : fromText(key);
    }
    if (metadata === 'headers') {
      const headers = virtual('headers', 'MAP<STRING, BYTES>');
      if (header === undefined) return typeName(type) === 'MAP<STRING, BYTES>' ? headers : cast(headers, type);
      const bytes = `${headers}[${printString(header)}]`;
      return type.kind === 'bytes' ? bytes : fromText(`CAST(${bytes} AS STRING)`);
    }
    if (metadata !== 'timestamp' || type.kind === 'timestamp-ltz') return virtual(name, typeName(type));
    if (!isTimestamp(type)) this.draft.refuse(column.place, `a record's timestamp as ${typeName(type)}`);
    return wallClockOf(virtual(`${name}_instant`, 'TIMESTAMP_LTZ(3)'), zone, this.draft);
  }
}

function isTextual(flinkType: string): boolean {
  return flinkType === 'STRING' || flinkType === 'BYTES';
}

function fieldDeclarations(tree: FieldTree): string[] {
  return [...tree].map(
    ([name, type]) =>
      `${quoteName(name)} ${typeof type === 'string' ? type : `ROW<${fieldDeclarations(type).join(', ')}>`}`,
  );
}
