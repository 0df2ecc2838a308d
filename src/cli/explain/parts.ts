import { typeName } from '../../expressions/type-name.js';
import { describeClosing, placesByWallClock } from '../../plan/across-zones.js';
import { usesStore } from '../../plan/changes/ledgers.js';
import { queriesInto, sourcesOf, takesSetAside, usesKafka } from '../../plan/graph.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { byKind, isStateful, judgesLateness, ownWindowOf } from '../../plan/nodes/query-kinds.js';
import type {
  GroupQuery,
  QueryPlan,
  RowsQuery,
  TopQuery,
  WindowPlan,
  WindowQuery,
} from '../../plan/nodes/query-plan.js';
import type { SinkPlan } from '../../plan/nodes/sink-plan.js';
import type { EventTimePlan, SourceColumn, SourcePlan } from '../../plan/nodes/source-plan.js';
import type { TablePlan } from '../../plan/nodes/table-plan.js';
import { outputOf, producerOf, unionOf } from '../../plan/streams.js';
import { internalTopicsOf } from '../../runtime/kafka-host/stored/topics.js';
import { listed } from '../../support/wording.js';
import { formatDuration, formatMillis } from '../../time/duration.js';
import { drawWindows } from './calendar.js';
import { aligned, indented, zoneText } from './layout.js';
import { inputNamesOf, lateText, namesText, partFacts, stepFacts } from './steps.js';

const typeMeanings: Readonly<Record<string, string>> = { 'timestamp-ltz': 'an instant', timestamp: 'a wall clock' };

/** Only options that are never secret are shown. */
function targetText({ connector, format }: SourcePlan | SinkPlan): string {
  const { topic, topicPattern, table, path } = connector.options;
  const target = [topic ?? topicPattern ?? table ?? path ?? []].flat().join(', ');
  return `${connector.name} ${target}`.trim() + (format === undefined ? '' : `, as ${format.name}`);
}

function columnNotes(column: SourceColumn): string {
  const notes = [typeMeanings[column.type.kind]];
  if (column.from === 'expression') notes.push('computed');
  if (column.from === 'metadata')
    notes.push(`from the record's ${column.header === undefined ? column.metadata : `header ${column.header}`}`);
  if (column.from === 'metadata' && column.keyPath) notes.push(`its field ${column.keyPath.join('.')}`);
  if (column.from === 'field' && column.path.join('.') !== column.name) notes.push(`from ${column.path.join('.')}`);
  if (column.from !== 'expression' && column.pattern !== undefined) notes.push(`spelt ${column.pattern}`);
  if (column.from !== 'expression' && column.epoch !== undefined) notes.push(`in epoch ${column.epoch}`);
  return notes.filter((note) => note !== undefined).join(', ');
}

function eventTimeText(
  { column, maxDelay, idleAfter, advanceAfter, maxAhead }: EventTimePlan,
  source: SourcePlan,
): string {
  const limits = Object.entries({ maxDelay, idleAfter, advanceAfter, maxAhead });
  const given = limits.flatMap(([name, millis]) => (millis === undefined ? [] : `${name} ${formatMillis(millis)}`));
  return `${source.columns[column].name}; ${given.join(', ')}`;
}

function columnLines({ columns }: SourcePlan): string[] {
  const table = aligned(columns.map((column) => [column.name, typeName(column.type), columnNotes(column)]));
  return ['Columns:', ...indented(table)];
}

function readingText({ connector, load, refresh }: TablePlan): string {
  if (load === 'onDemand') return `key by key as records ask, and again after ${formatMillis(refresh)}`;
  if (connector.traits?.usesTopics) return 'to its end before the first record, and then followed';
  return `whole, before the first record${connector.traits?.findsKeys ? ` and every ${formatMillis(refresh)}` : ''}`;
}

function versionFacts({ versions, columns }: TablePlan): string[][] {
  if (versions === undefined) return [];
  const { column, maxDelay, idleAfter } = versions;
  const quiet = idleAfter === undefined ? '' : `, or it has been quiet for ${formatMillis(idleAfter)}`;
  const wait =
    maxDelay === undefined ? '' : `; a record waits until the table is ${formatMillis(maxDelay)} past it${quiet}`;
  return [
    ['Versions', `each holds from its ${columns[column].name}${wait}`],
    ['Warning', 'no version is ever dropped, so this state only grows'],
  ];
}

export function explainTable(table: TablePlan): string[] {
  const { name, key, columns, timeZone, timeZonePlace, load, cacheRows, versions } = table;
  const kept = load === 'onDemand' ? `at most ${cacheRows} keys` : `every ${versions ? 'version of every ' : ''}row`;
  const facts = [
    ['Key', key.map((index) => columns[index].name).join(', ')],
    ['Is read', readingText(table)],
    ['Keeps', `${kept}, in each worker's memory`],
    ...versionFacts(table),
    ['Zone', `${zoneText(timeZone, timeZonePlace, columns)}, for times without an offset`],
  ];
  return [`Table ${name}: ${targetText(table)}`, ...indented([...aligned(facts), ...columnLines(table)])];
}

export function explainSource(plan: Plan, source: SourcePlan): string[] {
  const { name, timeZone, timeZonePlace, columns, eventTime, ambiguousTime, onError } = source;
  const badRecords =
    onError.action === 'reject'
      ? `go to ${onError.sink}`
      : onError.action === 'skip'
        ? 'are counted and skipped'
        : 'stop the run';
  const facts = [
    ['Zone', `${zoneText(timeZone, timeZonePlace, columns)}, for times without an offset`],
    [
      'Repeated time',
      ambiguousTime ?? (eventTime === undefined ? 'earlier' : 'nearest for the event time, earlier for others'),
    ],
    ...(eventTime === undefined ? [] : [['Event time', eventTimeText(eventTime, source)]]),
    ['Bad records', badRecords],
    ...partFacts(plan, { from: 'source', name }),
  ];
  return [`Source ${name}: ${targetText(source)}`, ...indented([...aligned(facts), ...columnLines(source)])];
}

function windowText(window: WindowPlan): string {
  const time = window.time === 'processing' ? ', on processing time' : '';
  if (window.type === 'session') {
    return `session, ended by ${formatMillis(window.gap)} of ${window.gapClock} time without a record${time}`;
  }
  const details = {
    tumble: '',
    hop: window.type === 'hop' ? `, starting every ${formatDuration(window.slide)}` : '',
    cumulate: window.type === 'cumulate' ? `, growing by ${formatDuration(window.step)}` : '',
  };
  const offset = window.offset.count === 0 ? '' : `, shifted by ${formatDuration(window.offset)}`;
  return `${window.type} of ${formatDuration(window.size)}${details[window.type]}${offset}${time}`;
}

function windowFacts({ window, inputColumns }: RowsQuery | WindowQuery): string[][] {
  if (window === undefined) return [];
  const { timeZone, timeZonePlace } = window;
  const zone = timeZone
    ? zoneText(timeZone, timeZonePlace, inputColumns)
    : 'none, since the event time is a wall clock';
  return [
    ['Window', windowText(window)],
    ['Window zone', placesByWallClock(window) ? 'none, since it reads totals across zones by their wall clock' : zone],
  ];
}

function timingFacts({ window, emitEvery, allowedLateness, lateInto }: WindowQuery): string[][] {
  return [
    ...(window.lastZone === undefined ? [] : [['Across zones', `a window closes ${describeClosing(window)}`]]),
    ...(emitEvery === undefined ? [] : [['Open windows', `are written every ${formatMillis(emitEvery)}`]]),
    ...(allowedLateness > 0 ? [['Corrections', `are taken for ${formatMillis(allowedLateness)}`]] : []),
    ['Late records', lateText(lateInto)],
  ];
}

/** These need no values in order to take a row back. */
const summed = /^(COUNT|SUM|AVG|VAR_|STDDEV_)/;

function totalsText({ aggregates, takesChanges }: WindowQuery | GroupQuery): string {
  const keepsValues = aggregates.some(({ name, distinct }) => distinct || (takesChanges && !summed.test(name)));
  return `the totals${keepsValues ? ' and distinct values' : ''}`;
}

function groupFacts(query: GroupQuery, plan: Plan): string[][] {
  const { groupBy, emitEvery, keep, writesAtEnd, settles, lateInto } = query;
  if (settles === 'left') return [['Keeps', 'every row, to write those that are left when the run ends']];
  if (settles === 'key') return [['Keeps', `the rows of each ${namesText(groupBy)}, of which the latest is written`]];
  const pace = emitEvery === undefined ? 'at each commit' : `every ${formatMillis(emitEvery)}`;
  const hasTime = unionOf(plan, query).lineages.every(({ time }) => time !== undefined);
  const until =
    keep === undefined
      ? 'it has no rows'
      : `${hasTime ? 'the watermark' : 'the clock'} is ${formatMillis(keep)} past its last row`;
  return [
    ['Is written', writesAtEnd ? 'when the run ends' : `${pace}, where it has changed`],
    [
      'Keeps',
      `${totalsText(query)} of ${groupBy.length === 0 ? 'its one group' : `each ${namesText(groupBy)}`}, until ${until}`,
    ],
    ...(keep === undefined && groupBy.length > 0
      ? [['Warning', 'this state only grows while new groups come; keep bounds it']]
      : []),
    ...(judgesLateness(query) && hasTime ? [['Late records', lateText(lateInto)]] : []),
  ];
}

function rankedText(query: TopQuery, plan: Plan): string {
  if (!query.takesChanges) return `the first ${query.limit} of each window, until it closes`;
  const until = outputOf(plan, query).window === undefined ? 'until it is removed' : 'until its window is final';
  return `every row that it reads, ${until}, since any may come into the first ${query.limit}`;
}

function keptText(query: WindowQuery): string {
  const { window, groupBy, allowedLateness } = query;
  const totals = totalsText(query);
  const each = `${window.type === 'session' ? 'session' : 'window'}${groupBy.length > 0 ? ' and group' : ''}`;
  const clock = window.time === 'processing' ? 'the clock' : 'the watermark';
  const passes = allowedLateness > 0 ? `is ${formatMillis(allowedLateness)} past` : 'passes';
  return `${totals} of each ${each}, until ${clock} ${passes} its end`;
}

const queryFacts = byKind<string[][], [functionZone: string[], plan: Plan]>({
  rows: (query, functionZone) => [...windowFacts(query), functionZone, ['Keeps', 'no rows']],
  window: (query, functionZone) => [
    ...windowFacts(query),
    functionZone,
    ...timingFacts(query),
    ['Keeps', keptText(query)],
  ],
  lookup: (query, functionZone) => [...stepFacts(query), functionZone, ['Keeps', 'no rows']],
  unnest: (query, functionZone) => [...stepFacts(query), functionZone, ['Keeps', 'no rows']],
  deduplicate: (query, functionZone) => [...stepFacts(query), functionZone],
  changes: (query, functionZone) => [...stepFacts(query), functionZone],
  group: (query, functionZone, plan) => [...groupFacts(query, plan), functionZone],
  top: (query, functionZone, plan) => [['Keeps', rankedText(query, plan)], functionZone],
});

export function explainQuery(plan: Plan, query: QueryPlan, at: number): string[] {
  const window = ownWindowOf(query);
  const delays = sourcesOf(plan, query).map(({ eventTime }) =>
    window?.time === 'event' ? (eventTime?.maxDelay ?? 0) : 0,
  );
  const columns = query.select.map(({ name, expression: { type } }) => [
    name,
    typeName(type),
    typeMeanings[type.kind] ?? '',
  ]);
  const functionZone = ['Function zone', zoneText({ id: plan.timeZone }, undefined, [])];
  const facts = [...partFacts(plan, producerOf(query)), ...queryFacts(query, functionZone, plan)];
  const closesWindows = isStateful(query) && outputOf(plan, query).window !== undefined;
  if (closesWindows && sourcesOf(plan, query).some(({ connector }) => connector.traits?.usesTopics)) {
    const outcome = plan.partialWindows === 'skip' ? 'left out' : 'written';
    facts.push(['Partial windows', `are ${outcome}, where retention, startAt or stopAt cuts them`]);
  }
  const inputs = inputNamesOf(plan, query);
  const into = query.into.length === 0 ? '' : ` into ${listed(query.into, 'and')}`;
  return [
    `Query ${query.name}: from ${listed(inputs, 'and')}${into}`,
    ...indented([
      ...aligned(facts),
      'Columns:',
      ...indented(aligned(columns)),
      ...(window === undefined || window.type === 'session' ? [] : drawWindows(window, Math.max(0, ...delays), at)),
    ]),
  ];
}

export function explainSink(plan: Plan, sink: SinkPlan): string[] {
  const heading = `Sink ${sink.name}: ${targetText(sink)}`;
  if (queriesInto(plan, sink.name).length === 0 && takesSetAside(plan, sink.name))
    return [`${heading}; takes the records that are set aside`];
  const facts = [
    [
      'Zone',
      `${zoneText({ id: sink.timeZone }, sink.timeZonePlace, [])}, for instants; wall clocks are written unchanged`,
    ],
    ['Refused rows', sink.rejectInto === undefined ? 'stop the run' : `go to ${sink.rejectInto}`],
  ];
  return [heading, ...indented(aligned(facts))];
}

/** The topics, tables and files that a run makes. */
export function explainCreated(plan: Plan): string[] {
  const rows = plan.sinks.flatMap(({ name, connector: { options } }) =>
    Object.entries({ topic: options.topic, table: options.table, file: options.path }).flatMap(([kind, target]) =>
      target === undefined
        ? []
        : [[kind, String(target), `for sink ${name}${kind === 'file' ? '; a first run replaces it' : ''}`]],
    ),
  );
  if (plan.sinks.some(({ connector }) => connector.name === 'mysql' && connector.options.key === undefined)) {
    rows.push(['table', 'daymark_scopes', 'keeps daymark_key the same when queries come and go']);
  }
  if (usesKafka(plan)) {
    const { progress, shuffle, changelog, store } = internalTopicsOf(plan.name);
    if (plan.sinks.some(({ connector }) => connector.traits?.commitsApart)) {
      rows.push(['table', 'daymark_tasks', 'keeps a replaced replica from writing']);
    }
    rows.push(
      ['group', plan.name, 'shares the work between replicas'],
      ['topic', progress, 'holds positions and watermarks'],
    );
    if (plan.queries.some(isStateful)) {
      rows.push(['topic', shuffle, 'carries partial totals'], ['topic', changelog, 'holds open windows']);
    }
    if (usesStore(plan))
      rows.push(['topic', store, 'is compacted, and holds the keys that find duplicates and changes']);
  }
  return rows.length === 0
    ? ['A run creates nothing.']
    : ['A run creates these, where they are missing:', ...indented(aligned(rows))];
}
