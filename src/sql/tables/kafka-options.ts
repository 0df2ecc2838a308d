import type { GivenOption } from '../../plan/build/read-options.js';
import { PipelineError, quote } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import type { TableNode } from '../syntax/statement-node.js';
import { readKafkaConnection } from './connections.js';
import { flinkKeyFormats, readKeyOptions } from './key-formats.js';
import { valueOf, type OptionSet } from './option-set.js';
import { noteNoEffect, splitList, type Derived, type Translation } from './translation.js';

const decidedByDaymark = new RegExp(
  '^(' +
    [
      'sink\\.(delivery-guarantee|semantic|transactional-id-prefix|transaction-naming-strategy|partitioner)',
      'scan\\.topic-partition-discovery\\.interval',
      'properties\\.(group|client|transactional|transaction|fetch|max|enable|auto|session|heartbeat|request|retry)\\..*',
      'properties\\.(reconnect|metadata|connections|receive|send|socket|delivery|commit|partition|flink)\\..*',
      'properties\\.(acks|retries|isolation\\.level|linger\\.ms|batch\\.size|buffer\\.memory|check\\.crcs)',
      'properties\\.allow\\.auto\\.create\\.topics',
    ].join('|') +
    ')$',
);

/** The columns that a record's key holds. */
export interface KeyLayout {
  /** Flink's name for it. */
  readonly format: string;
  readonly columns: readonly string[];
  /** Begins each column's name, and is not part of its name in the key. */
  readonly prefix: string;
  /** Whether the value holds them too. */
  readonly alsoInValue: boolean;
}

export function readKeyLayout(options: OptionSet, table: TableNode): KeyLayout | undefined {
  const isUpsert = options.take('connector')?.value === 'upsert-kafka';
  const format = options.choice('key.format', flinkKeyFormats);
  const fields = isUpsert ? undefined : options.take('key.fields');
  const prefix = options.take('key.fields-prefix')?.value ?? '';
  const alsoInValue = options.choice('value.fields-include', ['ALL', 'EXCEPT_KEY']) !== 'EXCEPT_KEY';
  // A JSON key is read leniently, and spells time as the value does.
  options.takeMatching(/^key\.json\.(ignore-parse-errors|timestamp-format\.standard|encode\.decimal-as-plain-number)$/);
  const refuse = (fault: string): never => {
    throw new PipelineError(`${options.owner}: ${fault}`, fields?.place ?? options.place);
  };
  const columns = isUpsert
    ? (table.primaryKey?.map(({ text }) => text) ?? refuse('upsert-kafka needs a PRIMARY KEY'))
    : fields && splitList(fields.value);
  if (columns === undefined)
    return format === undefined ? undefined : refuse('"key.format" needs "key.fields" beside it');

  const names = table.columns.filter(({ kind }) => kind === 'stored').map(({ name }) => name.text);
  for (const column of columns) {
    if (!names.includes(column))
      refuse(`the key names ${quote(column)}, which is no column${didYouMean(column, names)}`);
    if (!column.startsWith(prefix)) refuse(`the key column ${quote(column)} lacks the prefix ${quote(prefix)}`);
  }
  if (format === 'raw' && columns.length > 1) refuse(`a raw key is one column, and this has ${columns.length}`);
  if (prefix !== '' && alsoInValue) refuse(`"key.fields-prefix" needs 'value.fields-include' = 'EXCEPT_KEY'`);
  return { format: format ?? 'json', columns, prefix, alsoInValue };
}

export function deriveKafkaOptions(translation: Translation, table: TableNode): Derived {
  const { options, direction } = translation;
  readKafkaConnection(translation);
  const values =
    direction === 'source'
      ? {
          startAt: readStart(translation),
          stopAt: readStop(options),
          ...readKeyOptions(translation, readKeyLayout(options, table)?.format),
        }
      : recordLayoutOf(options, table);
  noteNoEffect(translation, decidedByDaymark, 'Daymark decides that itself');
  const hidden = ['startAt', 'stopAt', 'key', 'keyFormat', 'keySubject', 'omit'].map((name) => [name, undefined]);
  const given = Object.entries(values).map(([name, value]) => [name, value && { value, place: options.place }]);
  return Object.fromEntries([...hidden, ...given]);
}

function readTime(options: OptionSet, key: string): string {
  const option = options.require(key, 'a time in epoch milliseconds');
  const lastMillisOf9999 = 253_402_300_799_999;
  return new Date(valueOf(option, { type: 'integer', minimum: 0, maximum: lastMillisOf9999 }) as number).toISOString();
}

function readStart({ options, findings }: Translation): string {
  const mode = options.choice('scan.startup.mode', ['earliest-offset', 'latest-offset', 'timestamp', 'group-offsets']);
  if (mode === 'timestamp') return readTime(options, 'scan.startup.timestamp-millis');
  if (mode === 'earliest-offset') return 'earliest';
  if (mode === 'latest-offset') return 'latest';
  const reset = options.choice('properties.auto.offset.reset', ['earliest', 'latest', 'none']);
  const start = reset === 'latest' ? 'latest' : 'earliest';
  if (mode !== undefined) {
    const message = `${options.owner}: the pipeline has its own consumer group, so its first run starts at the ${start} offsets`;
    findings.notes.push({ place: options.take('scan.startup.mode')?.place, message });
  }
  return start;
}

function readStop(options: OptionSet): string | undefined {
  const mode = options.choice('scan.bounded.mode', ['unbounded', 'latest-offset', 'timestamp']);
  if (mode === 'timestamp') return readTime(options, 'scan.bounded.timestamp-millis');
  return mode === 'latest-offset' ? 'latest' : undefined;
}

function recordLayoutOf(options: OptionSet, table: TableNode): Record<string, GivenOption['value'] | undefined> {
  const key = readKeyLayout(options, table);
  const format = options.take('key.format');
  if (format !== undefined && key?.format !== 'json' && key?.format !== 'raw')
    options.refuse(format, `must be json or raw for writing, but it is ${quote(format.value)}`);
  const prefix = options.take('key.fields-prefix');
  if (prefix !== undefined && key?.format === 'json') options.refuse(prefix, 'is not supported for writing');
  const recordTime = table.columns.find(
    (column) => column.kind === 'stored' && column.metadata === 'timestamp' && !column.virtual,
  )?.name.text;
  const omit = [...(key?.alsoInValue === false ? key.columns : []), ...(recordTime === undefined ? [] : [recordTime])];
  return {
    key: key?.columns,
    keyFormat: key?.format,
    omit: omit.length === 0 ? undefined : omit,
    ...(recordTime === undefined ? {} : { recordTime }),
  };
}
