import { sourcesOf } from '../../plan/graph.js';
import { ownWindowOf } from '../../plan/nodes/query-kinds.js';
import { hasChangeFormat, type SourcePlan } from '../../plan/nodes/source-plan.js';
import { quote } from '../../support/errors.js';
import { hasGlobCharacter } from '../../support/glob.js';
import { formatMillis } from '../../time/duration.js';
import { formatOptions, jdbcOptions, kafkaConnectionOptions } from './connectors.js';
import type { Draft, Exported, TableOptions } from './draft.js';
import { intervalOf } from './intervals.js';
import { SourceColumns } from './source-columns.js';
import type { SourceKey } from './source-key.js';
import { clockChangesOf } from './times.js';

export function exportSource(source: SourcePlan, draft: Draft, more: TableOptions = {}): Exported {
  const { plan } = draft;
  const { name, place, format, eventTime, onError } = source;
  if ('lookups' in source.timeZone) draft.refuse(source.timeZonePlace ?? place, "a source's timeZone from a lookup");
  const columns = new SourceColumns(source, draft);
  const needsClock = plan.queries.some(
    (query) => ownWindowOf(query)?.time === 'processing' && sourcesOf(plan, query).includes(source),
  );
  const processingTime = needsClock ? columns.add('processing_time', 'AS PROCTIME()') : undefined;
  const time = eventTime && columns.names[eventTime.column];
  const delay = eventTime?.maxDelay ? ` - ${intervalOf(eventTime.maxDelay)}` : '';
  const key = source.changes?.key.map((index) => columns.names[index]) ?? [];
  if (!key.every((column) => columns.isField(column))) draft.refuse(place, 'a key that is not made of plain fields');
  const schema = [
    ...columns.declarations,
    ...(time ? [`WATERMARK FOR ${time} AS ${time}${delay}`] : []),
    ...(key.length > 0 ? [`PRIMARY KEY (${key.join(', ')}) NOT ENFORCED`] : []),
  ];

  const isUpserted = key.length > 0 && !hasChangeFormat(source);
  const prefix = isUpserted ? 'value.' : '';
  const canSkip = onError.action === 'skip' && format !== undefined && !format.name.includes('avro');
  const table = draft.createTable(name, schema, {
    ...connectorOptions(source, columns.key, draft),
    ...(format && formatOptions(format, place, draft)),
    [`${prefix}json.fail-on-missing-field`]: format?.options.failOnMissingField === true || undefined,
    ...(canSkip && { [`${prefix}${format.name}.ignore-parse-errors`]: true }),
    ...(isUpserted && upsertOptions(source, columns.key, draft)),
    ...more,
  });
  noteDifferences(source, draft);
  return { name: table, columns: columns.names, eventTime: time, processingTime, allColumns: columns.allNames };
}

/** Flink reads plain records as changes only through upsert-kafka, which finds each row by its record's key. */
function upsertOptions({ name, place, connector, format }: SourcePlan, key: SourceKey, draft: Draft): TableOptions {
  const { startAt, keyFormat } = connector.options;
  if (startAt !== 'earliest' || format?.name !== 'json' || key.fields.size > 0)
    draft.refuse(place, 'a key on plain records, unless they are JSON in a topic that is read from its start');
  draft.differs(`Flink needs the key of each row of ${quote(name)} in its record's key as well.`);
  const keyOptions = { 'key.format': keyFormat === 'raw' ? 'raw' : 'json', 'scan.startup.mode': undefined };
  return { connector: 'upsert-kafka', ...keyOptions, format: undefined, 'value.format': 'json' };
}

function connectorOptions(source: SourcePlan, key: SourceKey, draft: Draft): TableOptions {
  const { name, place, connector, format } = source;
  const { options } = connector;
  switch (connector.name) {
    case 'kafka':
      return { ...kafkaConnectionOptions(draft), ...kafkaOptions(source, key, draft) };
    case 'mysql':
      if (options.incrementingColumn !== undefined) draft.refuse(place, 'polling a table by an incrementingColumn');
      draft.differs(
        `Flink reads every time in ${quote(name)} as a wall clock, which is right for DATETIME; for TIMESTAMP columns, the MySQL session must be in the source's zone.`,
      );
      return jdbcOptions(name, options, draft);
    case 'datagen':
      draft.differs(`Flink makes up other random values for ${quote(name)}.`);
      return {
        connector: 'datagen',
        'rows-per-second': options.rowsPerSecond as number,
        'number-of-rows': options.rows as number | undefined,
        ...Object.fromEntries(Object.entries(options.fields ?? {}).map(([rule, value]) => [`fields.${rule}`, value])),
      };
    default:
      if (hasGlobCharacter(String(options.path))) draft.refuse(place, 'a path with a glob; name a file or a folder');
      if (options.encoding !== undefined) draft.refuse(place, "a file's encoding; it reads only UTF-8");
      if (format?.name === 'csv' && format.options.header !== false) {
        draft.refuse(place, 'a CSV file with a header; it takes fields by their position, as header: false does');
      }
      return { connector: 'filesystem', path: String(options.path) };
  }
}

function kafkaOptions({ connector, eventTime }: SourcePlan, key: SourceKey, draft: Draft): TableOptions {
  const { topic, topicPattern, startAt, stopAt } = connector.options;
  const position = (prefix: string, where: string): TableOptions =>
    where === 'earliest' || where === 'latest'
      ? { [`${prefix}.mode`]: `${where}-offset` }
      : { [`${prefix}.mode`]: 'timestamp', [`${prefix}.timestamp-millis`]: Date.parse(where) };
  return {
    topic: (topic as string[] | undefined)?.join(';'),
    'topic-pattern': topicPattern as string | undefined,
    // Its own group, so that both can run side by side.
    'properties.group.id': `${draft.plan.name}-flink`,
    'properties.isolation.level': 'read_committed',
    ...position('scan.startup', String(startAt)),
    ...(stopAt !== undefined && position('scan.bounded', String(stopAt))),
    'scan.watermark.idle-timeout': eventTime?.idleAfter && `${eventTime.idleAfter} ms`,
    ...key.options(),
  };
}

function noteDifferences(source: SourcePlan, draft: Draft): void {
  const { eventTime, onError, timeZone, ambiguousTime, columns } = source;
  const name = quote(source.name);
  if (onError.action === 'reject') {
    draft.differs(`Flink has no rejectInto: a bad record in ${name} fails the job, or is read with NULLs.`);
  }
  if (onError.action === 'skip')
    draft.differs(`Flink keeps a record of ${name} that has a bad field, with NULL in that field.`);
  if (source.changes?.keep !== undefined)
    draft.differs(`Flink keeps every key of ${name}, unless table.exec.state.ttl is set.`);
  if (source.changes !== undefined && draft.plan.queries.some(({ kind }) => kind === 'lookup'))
    draft.differs(`Flink looks a row of ${name} up again when it takes it back, and may then find another.`);
  if (hasChangeFormat(source) && source.changes === undefined)
    draft.differs(`Flink applies the updates and deletes in ${name}, which Daymark rejects.`);
  if (eventTime?.maxAhead !== undefined) {
    draft.differs(
      `Flink has no maxAhead: a record of ${name} more than ${formatMillis(eventTime.maxAhead)} ahead of the clock moves the watermark.`,
    );
  }
  if (eventTime?.advanceAfter !== undefined)
    draft.differs(`Flink has no advanceAfter: when ${name} is quiet, its last windows stay open.`);
  const { startAt = 'earliest', stopAt = 'latest' } = source.connector.options;
  if (draft.plan.partialWindows === 'skip') {
    if (startAt !== 'earliest')
      draft.differs(`Flink also writes the partial windows that begin before ${name} starts.`);
    if (stopAt !== 'latest') draft.differs(`Flink also writes the partial windows that end after ${name} stops.`);
  }

  const mayRepeat = !('id' in timeZone) || clockChangesOf(timeZone.id).length > 0;
  const readsWallClocks = columns.some(
    (column, index) =>
      column.from === 'field' &&
      column.type.kind === 'timestamp-ltz' &&
      (column.epoch === undefined || column.epoch.startsWith('local-')) &&
      (ambiguousTime ?? (index === eventTime?.column ? 'nearest' : 'earlier')) !== 'earlier',
  );
  if (mayRepeat && readsWallClocks) {
    draft.differs(
      `Flink has no ambiguousTime: when clocks go back, a time without an offset in ${name} is always the earlier one.`,
    );
  }
}
