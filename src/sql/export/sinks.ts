import type { Field } from '../../expressions/data-type.js';
import { quoteName, typeName } from '../../expressions/type-name.js';
import type { QueryPlan } from '../../plan/nodes/query-plan.js';
import type { SinkPlan } from '../../plan/nodes/sink-plan.js';
import { hasChangeFormat } from '../../plan/nodes/source-plan.js';
import { outputOf } from '../../plan/streams.js';
import { quote } from '../../support/errors.js';
import { formatOptions, jdbcOptions, kafkaConnectionOptions } from './connectors.js';
import type { Draft, Exported, TableOptions } from './draft.js';
import { wallClockOf, zoneText } from './times.js';

/** Declares the sink's tables, one for each shape of row, and gives the INSERT of each query that writes to it. */
export function exportSink(sink: SinkPlan, views: ReadonlyMap<QueryPlan, Exported>, draft: Draft): string[] {
  const tables = new Map<string, string>();
  if (sink.rejectInto !== undefined) {
    draft.differs(`Flink has no rejectInto: a row that ${quote(sink.name)} cannot hold fails the job.`);
  }
  return [...views]
    .filter(([query]) => query.into.includes(sink.name))
    .map(([query, view]) => {
      const { columns, retracts } = outputOf(draft.plan, query);
      const key = keyOf(sink, query, draft);
      const { schema, values } = layoutOf(sink, columns, view.columns, key, draft);
      const changes = (retracts === true || 'writesAtEnd' in query) && !hasChangeFormat(sink);
      const isUpsertTopic = changes && sink.connector.name === 'kafka';
      if (changes && sink.connector.name === 'file')
        draft.refuse(sink.place, 'rows that change in a file, unless its format is debezium-json');
      if (changes && key === undefined && sink.connector.traits?.isKeyed)
        draft.refuse(sink.place, `rows that change in ${quote(sink.name)}, unless their key is among their columns`);
      if (isUpsertTopic) schema.push(primaryKeyOf(key ?? []));
      const options = (): TableOptions => optionsOf(sink, columns, key, tables.size, draft);
      const signature = JSON.stringify([schema, key]);
      const table =
        tables.get(signature) ?? draft.createTable(sink.name, schema, isUpsertTopic ? asUpserts(options()) : options());
      tables.set(signature, table);
      return `INSERT INTO ${table} SELECT ${values.join(', ')} FROM ${view.name}`;
    });
}

function primaryKeyOf(key: readonly string[]): string {
  return `PRIMARY KEY (${key.map(quoteName).join(', ')}) NOT ENFORCED`;
}

/** A Kafka table's options as upsert-kafka spells them. */
function asUpserts({ format, ...options }: TableOptions): TableOptions {
  const entries = Object.entries({ ...options, 'key.fields': undefined }).map(([name, value]) => [
    name.startsWith(`${format}.`) ? `value.${name}` : name,
    value,
  ]);
  return { ...Object.fromEntries(entries), connector: 'upsert-kafka', 'value.format': format } as TableOptions;
}

/** Flink takes a key from the table's columns, so a window's default key can be had only if all of it is selected. */
function keyOf(sink: SinkPlan, query: QueryPlan, draft: Draft): readonly string[] | undefined {
  const { traits, options } = sink.connector;
  if (!traits?.isKeyed) return undefined;
  if (options.key !== undefined) return options.key as readonly string[];
  const { key, columns } = outputOf(draft.plan, query);
  const names = key?.map((field) => field.name);
  if (names?.length && names.every((part) => columns.some((column) => column.name === part))) return names;
  const effect = traits.usesTopics ? 'its records have no key' : 'it appends rows, so a replay repeats them';
  draft.differs(`The sink ${quote(sink.name)} has no key among its columns, and on Flink ${effect}.`);
  return undefined;
}

function layoutOf(
  sink: SinkPlan,
  columns: readonly Field[],
  names: readonly string[],
  key: readonly string[] | undefined,
  draft: Draft,
): { schema: string[]; values: string[] } {
  const isMysql = sink.connector.name === 'mysql';
  const { recordTime, omit = [] } = sink.connector.options as { recordTime?: string; omit?: readonly string[] };
  const schema: string[] = [];
  const values: string[] = [];
  const add = (declaration: string, value: string): void => {
    schema.push(declaration);
    values.push(value);
  };
  for (const [index, { name, type }] of columns.entries()) {
    if (type.kind === 'null' || type.kind.startsWith('interval')) {
      draft.refuse(sink.place, `the column ${quote(name)} in a table, since it is ${typeName(type)}`);
    }
    const constraint = sink.requiredColumns?.includes(name) ? ' NOT NULL' : '';
    // Flink's MySQL dialect has no TIMESTAMP_LTZ.
    if (isMysql && type.kind === 'timestamp-ltz') {
      add(`${quoteName(name)} TIMESTAMP(3)${constraint}`, wallClockOf(names[index], zoneText(sink.timeZone), draft));
      draft.differs(
        `Flink writes instants to ${quote(sink.name)} as wall clocks in ${sink.timeZone}, which is right for DATETIME; for TIMESTAMP columns, the MySQL session must be in that zone.`,
      );
    } else if (!omit.includes(name) || key?.includes(name))
      add(`${quoteName(name)} ${typeName(type)}${constraint}`, names[index]);
    if (name === recordTime)
      add(`${quoteName(`${name}_of_record`)} ${typeName(type)} METADATA FROM 'timestamp'`, names[index]);
  }
  if (isMysql && key !== undefined) schema.push(primaryKeyOf(key));
  return { schema, values };
}

function optionsOf(
  sink: SinkPlan,
  columns: readonly Field[],
  key: readonly string[] | undefined,
  ordinal: number,
  draft: Draft,
): TableOptions {
  const { options, name: connector } = sink.connector;
  const name = quote(sink.name);
  switch (connector) {
    case 'kafka': {
      const format = writingOptions(sink, columns, draft);
      const omitted = key?.filter((column) => (options.omit as readonly string[] | undefined)?.includes(column)) ?? [];
      if (omitted.length > 0 && omitted.length !== key?.length)
        draft.refuse(sink.place, 'omitting only part of the key');
      const keyFormat = options.keyFormat ?? 'json';
      const keyOptions = Object.entries(format).filter(([option]) => /^json\.(timestamp|encode\.decimal)/.test(option));
      if (options.recordTime === undefined) {
        draft.differs(
          `Flink stamps the records of ${name} with their event time, so retention may remove the results of old events at once.`,
        );
      }
      return {
        ...kafkaConnectionOptions(draft),
        topic: String(options.topic),
        'properties.compression.type': options.compression === 'none' ? undefined : String(options.compression),
        'sink.delivery-guarantee': 'exactly-once',
        'sink.transactional-id-prefix': `${draft.plan.name}-flink-${sink.name}-${ordinal}`,
        // Flink's default of an hour is more than a broker allows by default.
        'properties.transaction.timeout.ms': 600_000,
        ...format,
        ...(key && { 'key.format': String(keyFormat), 'key.fields': key.join(';') }),
        ...(key &&
          keyFormat === 'json' &&
          Object.fromEntries(keyOptions.map(([option, value]) => [`key.${option}`, value]))),
        'value.fields-include': omitted.length > 0 ? 'EXCEPT_KEY' : undefined,
      };
    }
    case 'mysql':
      draft.differs(
        `Flink does not create the MySQL table of ${name}; make it first, with the key that is declared here.`,
      );
      return { ...jdbcOptions(sink.name, options, draft), 'sink.buffer-flush.max-rows': options.batchSize as number };
    case 'file':
      draft.differs(`Flink writes ${name} as a folder of part files.`);
      if (sink.format?.name === 'csv' && sink.format.options.header !== false)
        draft.differs(`Flink writes no header to ${name}.`);
      return { connector: 'filesystem', path: String(options.path), ...writingOptions(sink, columns, draft) };
    case 'print':
      draft.differs(`Flink prints the rows of ${name} as lists of values, not as JSON.`);
      return { connector, 'print-identifier': options.prefix as string | undefined };
    default:
      return { connector };
  }
}

function writingOptions(
  { name, place, format, timeZone }: SinkPlan,
  columns: readonly Field[],
  draft: Draft,
): TableOptions {
  if (format === undefined) return {};
  const { timestamps, omitNulls } = format.options;
  const types = columns.map(({ type }) => typeName(type)).join();
  if (timestamps === 'epoch-millis' && types.includes('TIMESTAMP')) draft.refuse(place, 'timestamps: epoch-millis');
  if ((timestamps === 'iso' || timestamps === 'sql') && types.includes('TIMESTAMP_LTZ') && timeZone !== 'UTC') {
    draft.differs(`Flink writes the instants in ${quote(name)} in UTC, not with the offset of ${timeZone}.`);
  }
  const isIso = timestamps === 'iso' || timestamps === 'flink-iso';
  if (format.name === 'csv' && isIso && types.includes('TIMESTAMP')) {
    draft.differs(`Flink writes a space between the date and the time in ${quote(name)}, not a T.`);
  }
  const common = formatOptions(format, place, draft);
  if (format.name === 'csv') return { ...common, 'csv.write-bigdecimal-in-scientific-notation': false };
  if (format.name !== 'json' && format.name !== 'debezium-json') return common;
  return {
    ...common,
    [`${format.name}.timestamp-format.standard`]: isIso ? 'ISO-8601' : 'SQL',
    [`${format.name}.encode.decimal-as-plain-number`]: true,
    [`${format.name}.encode.ignore-null-fields`]: omitNulls === true || undefined,
  };
}
