import { quoteName } from '../../expressions/type-name.js';
import { parseExpressionText } from '../../sql/expression-text.js';
import { PipelineError } from '../../support/errors.js';
import { counted } from '../../support/wording.js';
import { formatMillis } from '../../time/duration.js';
import { millisPerDay, millisPerHour, millisPerMinute, millisPerSecond } from '../../time/instant.js';
import type { TimeZone } from '../../time/time-zone.js';
import { findTimeZone } from '../../time/zones.js';
import type { KeyGuess } from './change-events.js';
import { exampleOf, type ColumnGuess, type EventTimeGuess } from './guess-columns.js';
import { isNamedLikeId } from './guess-time.js';

export interface Draft {
  readonly name: string;
  /** The source's connector, its path or topic, and its format. */
  readonly source: { readonly connector: 'file' | 'kafka'; readonly target: string; readonly format: string };
  readonly recordCount: number;
  readonly timeZone: TimeZone;
  /** Whether a time in the sample has no offset. */
  readonly readsWallClocks: boolean;
  readonly columns: readonly ColumnGuess[];
  readonly eventTime?: EventTimeGuess;
  /** Present if the records replace and remove rows. */
  readonly changes?: { readonly key: KeyGuess | undefined };
}

/** A line of YAML and the comment beside it. */
type Line = readonly [string, string?];

const mostGroups = 100;
const roundDelays = [
  ...[5, 10, 30].map((count) => count * millisPerSecond),
  ...[1, 2, 5, 10, 15, 30].map((count) => count * millisPerMinute),
  ...[1, 2, 3, 6, 12].map((count) => count * millisPerHour),
];

/** Text from the sample stays text: neither YAML nor `${...}` may read anything into it. */
function scalar(text: string): string {
  const isPlain = /^[\p{L}\p{N}_./][\p{L}\p{N}_./+()-]*$/u.test(text) && text !== 'null';
  return isPlain ? text : JSON.stringify(text).replaceAll('${', () => '$${');
}

function sqlName(name: string): string {
  try {
    return parseExpressionText(name, { file: '' }).kind === 'name' ? name : quoteName(name);
  } catch (error) {
    if (error instanceof PipelineError) return quoteName(name);
    throw error;
  }
}

function roundedUp(delay: number): number {
  return roundDelays.find((round) => round > delay) ?? (Math.floor(delay / millisPerDay) + 1) * millisPerDay;
}

function roughly(millis: number): string {
  const unit = [millisPerDay, millisPerHour, millisPerMinute, millisPerSecond].find((each) => millis >= 3 * each) ?? 1;
  return formatMillis(Math.ceil(millis / unit) * unit);
}

function columnLine(column: ColumnGuess, zone: TimeZone): Line {
  const { name, path, type, spelling } = column;
  if (type === undefined) return [`      # ${name}: holds lists; to use it, declare it as an ARRAY<...>`];
  const isDotted = path.every((part) => /^\w+$/.test(part));
  const keys = [
    ...(path.length === 1 && path[0] === name
      ? []
      : [`path: ${isDotted ? scalar(path.join('.')) : `[${path.map(scalar).join(', ')}]`}`]),
    ...(spelling?.pattern === undefined ? [] : [`pattern: ${scalar(spelling.pattern)}`]),
    ...(spelling?.epoch === undefined ? [] : [`epoch: ${spelling.epoch}`]),
  ];
  const declaration = keys.length === 0 ? type : `{ type: ${scalar(type)}, ${keys.join(', ')} }`;
  return [`      ${scalar(name)}: ${declaration}`, exampleOf(column, zone)];
}

function eventTimeLines({ eventTime, source }: Draft, timeColumn: string): Line[] {
  const { worstDelay = 0, usualDelay = 0 } = eventTime ?? {};
  const disorder =
    worstDelay === 0
      ? 'no disorder was seen; a record further behind than this is late'
      : `the sample was up to ${roughly(worstDelay)} out of order, and 99% of it up to ${roughly(usualDelay)}`;
  return [
    ['    eventTime:'],
    [`      column: ${scalar(timeColumn)}`],
    [`      maxDelay: ${formatMillis(roundedUp(worstDelay))}`, disorder],
    ...(source.connector === 'kafka'
      ? [['      idleAfter: 1m', 'a quiet partition stops holding windows open'] as const]
      : []),
  ];
}

function totalsLines({ columns, changes, eventTime }: Draft): Line[] {
  const distinctCount = ({ values }: ColumnGuess): number => new Set(values.map(({ text }) => text)).size;
  const texts = columns.filter(({ type, values }) => type === 'STRING' && values.length > 0);
  const zoneColumn = texts.find(({ values }) => values.every(({ text }) => text.includes('/') && findTimeZone(text)));
  const groupable = texts.filter(
    (column) =>
      column !== zoneColumn &&
      distinctCount(column) > 1 &&
      distinctCount(column) <= Math.min(mostGroups, column.values.length - 1),
  );
  const group = groupable.toSorted((a, b) => distinctCount(a) - distinctCount(b)).at(0);
  const measures = columns.filter(
    ({ type = '', path }) => /INT|DECIMAL|DOUBLE|FLOAT/.test(type) && !type.includes('<') && !isNamedLikeId(path),
  );
  const ownDays: Line[] = zoneColumn
    ? [
        [
          `    # For each record's own day, add timeZone: { column: ${zoneColumn.name} } to the window, and ${zoneColumn.name} to groupBy.`,
        ],
      ]
    : [];
  const fresh = (name: string): string => (name === group?.name ? `${name}_` : name);
  const day =
    changes?.key && eventTime && `{ ${fresh('day')}: ${scalar(`CAST(${sqlName(eventTime.column.name)} AS DATE)`)} }`;
  const groups = [...(day ? [day] : []), ...(group ? [scalar(group.name)] : [])];
  const windowLines: Line[] = day
    ? [["    # With no window, a day's totals follow a change however late it comes."]]
    : [['    window: { type: tumble, size: 1d }', "a day on the wall clock of the job's zone"], ...ownDays];
  return [
    ...windowLines,
    ...(groups.length > 0 ? [[`    groupBy: [${groups.join(', ')}]`] as const] : []),
    ['    select:'],
    [`      ${fresh('records')}: COUNT(*)`],
    ...measures.slice(0, 3).map(({ name }): Line => [`      ${fresh(`total_${name}`)}: SUM(${sqlName(name)})`]),
  ];
}

function keyLines({ changes }: Draft): Line[] {
  if (changes === undefined) return [];
  if (changes.key === undefined)
    return [['    # key: id', "name the table's primary key, or updates and deletes are rejected"]];
  const names = changes.key.columns.map(({ name }) => scalar(name));
  return [[`    key: ${names.length === 1 ? names[0] : `[${names.join(', ')}]`}`, changes.key.reason]];
}

function sourceLines(draft: Draft, timeColumn: string | undefined): Line[] {
  const { source, timeZone, columns, eventTime, readsWallClocks } = draft;
  const usesRecordTime = timeColumn !== undefined && eventTime === undefined;
  return [
    ['  events:'],
    [`    connector: ${source.connector}`],
    [`    ${source.connector === 'file' ? 'path' : 'topic'}: ${scalar(source.target)}`],
    [`    format: ${source.format}`],
    ...keyLines(draft),
    ...(readsWallClocks
      ? [[`    timeZone: ${scalar(timeZone.id)}`, 'times without an offset are read in this zone'] as const]
      : []),
    ['    columns:'],
    ...columns.map((column) => columnLine(column, timeZone)),
    ...(usesRecordTime
      ? [[`      ${timeColumn}: { metadata: timestamp }`, "no field holds a time, so Kafka's is used"] as const]
      : []),
    ...(timeColumn === undefined || draft.changes?.key ? [] : eventTimeLines(draft, timeColumn)),
  ];
}

/** A pipeline that runs as it is, with each guess beside the value that it came from. */
export function pipelineText(draft: Draft): string {
  const isFile = draft.source.connector === 'file';
  const isKeyed = draft.changes?.key !== undefined;
  const timeColumn = draft.eventTime?.column.name ?? (isFile || isKeyed ? undefined : 'kafka_timestamp');
  const ifFile = (...lines: Line[]): Line[] => (isFile ? lines : []);
  const query: Line[] =
    timeColumn === undefined
      ? [
          ['  copy:', 'no field holds a time, so there is no window; declare one and an eventTime to get totals'],
          ['    from: events'],
        ]
      : [
          ['  daily:'],
          ['    from: events'],
          ...totalsLines(draft),
          ...(isKeyed ? [] : ifFile(['    lateInto: set_aside'])),
        ];
  const lines: Line[] = [
    [`# Guessed from ${counted(draft.recordCount, 'record')}. Check each guess against the value beside it.`],
    [`name: ${scalar(draft.name)}`],
    [`timeZone: ${scalar(draft.timeZone.id)}`, "the job's zone: its midnight ends a day"],
    [''],
    ['sources:'],
    ...sourceLines(draft, timeColumn),
    ...ifFile(['    rejectInto: set_aside']),
    [''],
    ['queries:'],
    ...query,
    ['    into: results'],
    [''],
    ['sinks:'],
    [`  results: { connector: print${isKeyed && !isFile ? ', format: debezium-json' : ''} }`],
    ['  # results: { connector: kafka, topic: daily-totals }'],
    ['  # results: { connector: mysql, url: "${MYSQL_URL}", table: daily_totals }'],
    ...ifFile([
      `  set_aside: { connector: file, path: ${scalar(`${draft.name}-set-aside.jsonl`)} }`,
      'late and bad records, with the reason',
    ]),
  ];
  return lines.map(([code, comment]) => (comment === undefined ? `${code}\n` : `${code} # ${comment}\n`)).join('');
}
