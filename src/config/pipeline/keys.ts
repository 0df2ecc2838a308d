/** Every key of a pipeline file, apart from the options that connectors and formats declare for themselves. */
import { missPolicies } from '../../plan/nodes/lookup.js';
import { epochUnits } from '../../plan/nodes/source-plan.js';
import { tableDefaults } from '../../plan/nodes/table-plan.js';
import type { SectionSpec } from '../yaml/key-spec.js';

const brokersAdvice = 'brokers are a setting of the deployment: use DAYMARK_KAFKA_BROKERS or --kafka-brokers';
const connectorAdvice = {
  brokers: brokersAdvice,
  bootstrapServers: brokersAdvice,
  'bootstrap.servers': brokersAdvice,
  registry: 'the registry is a setting of the deployment: use DAYMARK_REGISTRY_URL or --registry-url',
  type: 'the kind of system is named by connector',
};

export const zoneKeys = {
  title: 'Zone of a source or window',
  example: 'a zone such as Europe/Berlin, or { column: ... }',
  shorthand: 'id',
  keys: {
    id: { type: 'string', help: 'An IANA id such as Europe/Berlin, or an offset such as +08:00 or UTC+8.' },
    column: {
      type: 'string',
      help: "The STRING column that names each record's own zone, or a lookup's, such as shop.zone.",
    },
  },
} as const satisfies SectionSpec;

export const columnKeys = {
  title: 'Column',
  example: 'a type such as STRING',
  shorthand: 'type',
  keys: {
    type: {
      type: 'string',
      help: 'A Flink SQL type such as STRING, BIGINT, DECIMAL(10, 2) or TIMESTAMP_LTZ(3). With NOT NULL after it, a missing value makes a bad record.',
    },
    path: {
      type: 'strings',
      help: "Where the value is, if not under the column's name: gate.boardedAt, or a list when a name holds a dot. With `metadata: key`, a field of the key.",
    },
    pattern: { type: 'string', help: 'A Java pattern for a time given as text. ISO-8601 and SQL spellings need none.' },
    epoch: { type: 'choice', choices: epochUnits, help: 'The unit of a time given as a number. Without it, millis.' },
    metadata: {
      type: 'string',
      help: "Takes a Kafka record's key, headers, timestamp, topic, partition or offset in place of a field, or a change event's source.timestamp.",
    },
    header: { type: 'string', help: 'Takes the Kafka header of this name in place of a field.' },
    expression: { type: 'expression', help: 'Computes the column from fields, metadata and earlier computed columns.' },
  },
  advice: {
    format: 'the spelling of a time is given by pattern or epoch',
    timeZone: 'a zone is set on the source, for all of its columns',
  },
} as const satisfies SectionSpec;

export const eventTimeKeys = {
  title: 'Event time',
  example: '{ column: ..., maxDelay: 1m }',
  keys: {
    column: {
      type: 'string',
      required: true,
      help: 'The TIMESTAMP_LTZ or TIMESTAMP column that says when it happened.',
    },
    maxDelay: {
      type: 'duration',
      required: true,
      help: 'How far out of order a partition may be, such as 1m. Windows wait this long.',
    },
    idleAfter: {
      type: 'duration',
      minimum: 1,
      help: 'A partition that is read to its end and quiet for this long stops holding windows open.',
    },
    advanceAfter: {
      type: 'duration',
      minimum: 1,
      help: 'When every partition is quiet for this long, the watermark moves with the clock.',
    },
    maxAhead: {
      type: 'duration',
      default: 3_600_000,
      canBeOff: true,
      help: 'A record further ahead of the clock is rejected and does not move the watermark.',
    },
  },
} as const satisfies SectionSpec;

export const lookupKeys = {
  title: 'Lookup',
  example: '{ table: shops, key: shop_id }',
  keys: {
    table: { type: 'string', required: true, help: 'One of the tables.' },
    key: {
      type: 'expressions',
      required: true,
      help: "A value for each column of the table's key. It may read earlier lookups.",
    },
    asOf: {
      type: 'expression',
      help: 'For a versioned table: takes the version that held at this time, not the latest.',
    },
    ifMissing: {
      type: 'choice',
      choices: missPolicies,
      default: 'reject',
      help: 'Whether a record that finds no row is a bad record, is kept with NULL, or is counted and skipped.',
    },
  },
  advice: {
    on: 'the value to look for is given by key',
    join: 'ifMissing: keep is a left join, and skip an inner one',
  },
} as const satisfies SectionSpec;

export const deduplicateKeys = {
  title: 'Deduplication',
  example: '{ key: order_id, within: 1d }',
  keys: {
    key: {
      type: 'expressions',
      required: true,
      help: 'What copies of a record have in common. NULL makes a bad record.',
    },
    within: {
      type: 'duration',
      required: true,
      help: 'How far apart in event time two copies may lie. A record further behind the watermark is late.',
    },
  },
  advice: { lateInto: 'it belongs to the query that reads the records', ttl: 'did you mean "within"?' },
} as const satisfies SectionSpec;

const lookup = { type: 'named', of: lookupKeys, help: "Adds a table's row under each name, as a ROW column." } as const;
const deduplicate = { type: 'section', of: deduplicateKeys, help: 'Keeps the first record of each key.' } as const;

const stepAdvice = {
  join: `write lookup: { shop: ${lookupKeys.example} }`,
  dedupe: 'did you mean "deduplicate"?',
  distinct: `write deduplicate: ${deduplicateKeys.example}`,
  explode: 'a query can have unnest: { item: items }',
  flatten: 'a query can have unnest: { item: items }',
};

export const sourceKeys = {
  title: 'Source',
  components: 'source',
  keys: {
    connector: { type: 'string', required: true, help: 'The kind of system to read, such as kafka or file.' },
    format: { type: 'string', help: 'How records are encoded. By default json, or csv for a .csv or .tsv file.' },
    timeZone: {
      type: 'section',
      of: zoneKeys,
      help: "The zone in which times without an offset are read. By default the job's.",
    },
    ambiguousTime: {
      type: 'choice',
      choices: ['earlier', 'later', 'reject', 'nearest'],
      help: 'Which instant a repeated wall-clock time means. By default nearest for the event time, and earlier for other columns.',
    },
    columns: {
      type: 'named',
      of: columnKeys,
      help: 'The columns and their types. A registry format can take them from its schema.',
    },
    eventTime: { type: 'section', of: eventTimeKeys, help: 'What places a record in a window.' },
    key: {
      type: 'strings',
      help: 'Makes it a change stream: each record replaces the row that has the same values in these columns, and a delete removes it.',
    },
    keep: {
      type: 'duration',
      minimum: 1,
      help: 'With key: how long after its event time a row can still be changed. Without it, every row is remembered.',
    },
    lookup,
    deduplicate,
    rejectInto: { type: 'string', help: 'The sink for bad records. For Kafka, by default the topic <name>-rejected.' },
    onError: {
      type: 'choice',
      choices: ['skip', 'fail'],
      help: 'Counts and skips bad records, or stops at the first, in place of rejectInto.',
    },
  },
  advice: {
    ...connectorAdvice,
    watermark: 'write eventTime: { column: ..., maxDelay: ... }',
    schema: 'the columns are listed under columns',
    primaryKey: 'did you mean "key"?',
    lateInto: 'it belongs to the query that has the window',
    ...stepAdvice,
    unnest: 'it belongs to a query',
    groupId: "the consumer group is named after the pipeline's name",
    partialWindows: 'it belongs to the pipeline, beside name',
  },
} as const satisfies SectionSpec;

export const tableKeys = {
  title: 'Table',
  components: 'source',
  keys: {
    connector: sourceKeys.keys.connector,
    format: sourceKeys.keys.format,
    timeZone: sourceKeys.keys.timeZone,
    columns: sourceKeys.keys.columns,
    key: { type: 'strings', required: true, help: 'The columns by which a row is looked up.' },
    versionedBy: { type: 'string', help: 'The time column from which each row holds, for lookups with asOf.' },
    maxDelay: {
      type: 'duration',
      help: 'With versionedBy: a record waits until the table has a version this much later than the time that it asks for.',
    },
    idleAfter: {
      type: 'duration',
      minimum: 1,
      help: 'With maxDelay: a partition of the table that has had no later version for this long stops holding records back.',
    },
    load: {
      type: 'choice',
      choices: ['whole', 'onDemand'],
      default: tableDefaults.load,
      help: 'For MySQL: whether all rows are held, or keys are fetched as records need them.',
    },
    refresh: {
      type: 'duration',
      minimum: 1,
      default: tableDefaults.refresh,
      help: 'For MySQL: the age at which rows are read again.',
    },
    cacheRows: {
      type: 'integer',
      minimum: 1,
      maximum: 10_000_000,
      default: tableDefaults.cacheRows,
      help: 'With load: onDemand, how many keys are kept.',
    },
  },
  advice: {
    ...connectorAdvice,
    eventTime: 'a table has versionedBy, and beside it maxDelay and idleAfter',
    primaryKey: 'did you mean "key"?',
    onError: 'a row that cannot be read is never skipped, since its lookups would miss',
    rejectInto: "a record that needs a bad row goes to its own source's rejectInto",
  },
} as const satisfies SectionSpec;

export const windowKeys = {
  title: 'Window',
  example: '{ type: tumble, size: 1h }',
  keys: {
    type: {
      type: 'choice',
      choices: ['tumble', 'hop', 'cumulate', 'session'],
      required: true,
      help: 'tumble lie end to end, hop overlap, cumulate grow from one start, and a session ends at a gap.',
    },
    size: { type: 'length', help: 'How long a window is on the wall clock, such as 1h, 1d, 1 week or 1 month.' },
    slide: { type: 'length', help: 'For hop: how often a window starts.' },
    step: { type: 'length', help: 'For cumulate: how much longer each window is than the last. It divides the size.' },
    gap: { type: 'duration', help: 'For session: the elapsed time without a record that ends one.' },
    offset: { type: 'length', help: 'Shifts every window: 6h makes a day run from 06:00. It may be negative.' },
    timeZone: {
      type: 'section',
      of: zoneKeys,
      help: "The zone on whose wall clock windows are cut. By default the job's. A zone column that is not in groupBy gives totals across zones.",
    },
    lastZone: {
      type: 'string',
      default: 'UTC-12',
      help: 'For totals across zones: a window closes once it has ended in this zone. Name the westernmost that your records have.',
    },
    bounds: {
      type: 'choice',
      choices: ['wall-clock', 'instant'],
      default: 'wall-clock',
      help: 'Whether window_start and window_end are TIMESTAMP or TIMESTAMP_LTZ.',
    },
    repeatedHour: {
      type: 'choice',
      choices: ['merge', 'split'],
      default: 'merge',
      help: 'Whether the two passes of a repeated hour share a window. split needs bounds: instant.',
    },
    time: {
      type: 'choice',
      choices: ['event', 'processing'],
      default: 'event',
      help: 'Whether a record is placed by its event time, or by the clock when it is read.',
    },
  },
  advice: {
    allowedLateness: 'it belongs to the query, beside window',
    emit: 'it belongs to the query, beside window',
    groupBy: 'it belongs to the query, beside window',
    select: 'it belongs to the query, beside window',
    maxDelay: "it belongs to the source's eventTime",
    column: "a window uses the column named in its source's eventTime",
  },
} as const satisfies SectionSpec;

const emitKeys = {
  title: 'Running results',
  example: '{ every: 5s }',
  keys: {
    every: { type: 'duration', required: true, minimum: 1, help: 'How often the rows that changed are written.' },
  },
} as const satisfies SectionSpec;

export const topKeys = {
  title: 'Top-N',
  example: '{ limit: 3, orderBy: total DESC }',
  keys: {
    limit: { type: 'integer', required: true, minimum: 1, maximum: 1_000_000, help: 'How many rows to keep.' },
    orderBy: { type: 'expressions', required: true, help: 'What decides the rank, such as total DESC.' },
    partitionBy: { type: 'columns', help: 'Ranks each value of these apart, within any window.' },
  },
} as const satisfies SectionSpec;

export const queryKeys = {
  title: 'Query',
  keys: {
    from: { type: 'strings', required: true, help: 'A source, another query, or a list of them.' },
    unnest: {
      type: 'columns',
      help: 'Gives a row for each element of an ARRAY, or each entry of a MAP, under a name: { item: items }.',
    },
    lookup,
    where: { type: 'expression', help: 'Keeps the input rows for which this is true.' },
    deduplicate,
    window: {
      type: 'section',
      of: windowKeys,
      help: 'Without one, totals are never final, and a query with no totals converts rows one by one.',
    },
    groupBy: {
      type: 'columns',
      help: 'What is totalled apart. With no window, each group has one row that is kept up to date.',
    },
    select: {
      type: 'columns',
      help: 'The output. It follows any window_start, window_end and groupBy columns. With no totals, the default is every column.',
    },
    having: { type: 'expression', help: "Keeps the totals for which this is true. It can use select's names." },
    emit: {
      type: 'section',
      of: emitKeys,
      help: 'Also writes windows while they are open, and adds the column is_final. With no window, it sets the pace in place of each commit.',
    },
    allowedLateness: {
      type: 'duration',
      help: 'How long a closed window still takes late records and writes corrected rows. It adds the column is_final.',
    },
    keep: {
      type: 'duration',
      minimum: 1,
      help: 'For totals with no window: a group that has had no row for this long is forgotten, and its last row stands.',
    },
    top: {
      type: 'section',
      of: topKeys,
      help: 'Keeps the best results, of each window if there is one, and adds the column rank.',
    },
    into: { type: 'strings', help: 'A sink or a list of sinks. A query that only feeds another needs none.' },
    lateInto: { type: 'string', help: 'The sink for late records. From Kafka, by default the topic <name>-late.' },
  },
  advice: {
    filter: 'did you mean "where"?',
    source: 'did you mean "from"?',
    sink: 'did you mean "into"?',
    to: 'did you mean "into"?',
    rejectInto: 'it belongs to a source or a sink',
    eventTime: 'it belongs to the source',
    partialWindows: 'it belongs to the pipeline, beside name',
  },
} as const satisfies SectionSpec;

export const sinkKeys = {
  title: 'Sink',
  components: 'sink',
  keys: {
    connector: { type: 'string', required: true, help: 'The kind of system to write, such as kafka, mysql or print.' },
    format: { type: 'string', help: 'How rows are encoded. By default json, or csv for a .csv or .tsv file.' },
    timeZone: { type: 'string', help: "The zone in which TIMESTAMP_LTZ columns are written. By default the job's." },
    rejectInto: { type: 'string', help: 'The sink for rows that this one cannot hold. Without it they stop the run.' },
  },
  advice: { ...connectorAdvice, columns: 'a sink takes its columns from the queries that write to it' },
} as const satisfies SectionSpec;

export const pipelineKeys = {
  title: 'Pipeline',
  keys: {
    name: {
      type: 'string',
      help: "It names the consumer group and the internal topics. Without Kafka, the file's name will do.",
    },
    timeZone: { type: 'string', default: 'UTC', help: "The job's zone, for windows and functions." },
    dialect: {
      type: 'choice',
      choices: ['flink', 'blink'],
      default: 'flink',
      help: 'In blink, TIMESTAMP is an instant, NOW() gives seconds, and the default zone is UTC+8.',
    },
    onStop: {
      type: 'choice',
      choices: ['close', 'keep'],
      default: 'close',
      help: 'Whether a bounded Kafka run ends by closing every window, or keeps them for the next run.',
    },
    partialWindows: {
      type: 'choice',
      choices: ['skip', 'write'],
      default: 'skip',
      help: "Whether windows are written that may lack input, because it was deleted or lies before a source's startAt or after its stopAt.",
    },
    revision: {
      type: 'string',
      help: 'Any new value, such as the next number, rebuilds the open windows from the input. An edit that would discard them needs one.',
    },
    giveUpOpenWindows: {
      type: 'string',
      help: 'Set to the new revision, it lets that one leave out the open windows that the input no longer covers.',
    },
    functions: {
      type: 'strings',
      help: "JavaScript modules with your own functions, relative to the pipeline's file.",
    },
    tables: { type: 'named', of: tableKeys, help: 'What to look rows up in, by name.' },
    sources: { type: 'named', of: sourceKeys, required: true, help: 'What to read, by name.' },
    queries: { type: 'named', of: queryKeys, required: true, help: 'What to compute, by name.' },
    sinks: { type: 'named', of: sinkKeys, required: true, help: 'Where to write, by name.' },
  },
  advice: { brokers: brokersAdvice, kafka: brokersAdvice, registry: connectorAdvice.registry },
} as const satisfies SectionSpec;
