import { compileExpression } from '../../expressions/compile.js';
import type { Field } from '../../expressions/data-type.js';
import type { Expression } from '../../expressions/expression.js';
import type { Environment } from '../../expressions/function-definition.js';
import { columnsReadBy } from '../../expressions/rewrite.js';
import type { Row, Value } from '../../expressions/value.js';
import { valueTextOf } from '../../expressions/value-text.js';
import { RecordList } from '../../formats/record-list.js';
import { createRowReader } from '../../formats/rows/row-reader.js';
import { placesByWallClock } from '../../plan/across-zones.js';
import { columnPatternOf } from '../../plan/column-patterns.js';
import { gridOf, windowsAt } from '../../plan/grid/grid.js';
import type { WindowBounds } from '../../plan/grid/line.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { byKind, inputsOf, isSettling, ownWindowOf } from '../../plan/nodes/query-kinds.js';
import { fieldsOf, resultColumn, type Producer, type QueryPlan, type WindowPlan } from '../../plan/nodes/query-plan.js';
import type { SinkPlan } from '../../plan/nodes/sink-plan.js';
import type { EpochUnit, FieldColumn, MetadataColumn, SourcePlan } from '../../plan/nodes/source-plan.js';
import { isSameProducer, producerOf } from '../../plan/streams.js';
import { BadValueError } from '../../support/errors.js';
import { silentLogger } from '../../support/logger.js';
import { counted } from '../../support/wording.js';
import { formatMillis } from '../../time/duration.js';
import { formatIsoInstant, formatSqlWallClock } from '../../time/format.js';
import { millisOf, millisPerDay, type Instant, type Timestamp } from '../../time/instant.js';
import type { TimeZone } from '../../time/time-zone.js';
import { utc } from '../../time/zones.js';
import { rowJson } from '../row-json.js';
import { aligned, clockText, indented, sampleZoneOf, windowZoneOf } from './layout.js';
import { expressionsText, hostOf, namesText } from './steps.js';

/** A row of which only what comes from the followed value is known, and the time that travels with it. */
interface Trace {
  readonly values: readonly (Value | undefined)[];
  readonly time?: number;
}

type StoredColumn = FieldColumn | MetadataColumn;

function epochText(unit: EpochUnit, instant: Instant, zone: TimeZone): string {
  const millis = unit.startsWith('local') || unit === 'days' ? zone.toWallClock(instant) : instant;
  if (unit === 'days' || unit === 'seconds')
    return String(Math.floor(millis / (unit === 'days' ? millisPerDay : 1000)));
  return millis + (unit.endsWith('micros') ? '000' : unit.endsWith('nanos') ? '000000' : '');
}

/** How a record would spell the instant in this column. */
function sampleText(column: StoredColumn, instant: Instant, zone: TimeZone): string {
  const pattern = columnPatternOf(column);
  const writersZone = (column.readsQuotedZone && pattern?.quotedZone) || zone;
  if (pattern !== undefined) return JSON.stringify(pattern.format(instant, writersZone));
  const epoch = column.epoch ?? (column.from === 'metadata' && column.metadata === 'timestamp' ? 'millis' : undefined);
  return epoch === undefined
    ? JSON.stringify(formatSqlWallClock(zone.toWallClock(instant)))
    : epochText(epoch, instant, zone);
}

/** Reads the text with the reader that a run would use. */
async function readSample(source: SourcePlan, column: StoredColumn, text: string, zone: TimeZone): Promise<Value> {
  const alone: SourcePlan = {
    ...source,
    format: undefined,
    eventTime: undefined,
    ambiguousTime: undefined,
    timeZone: { id: zone.id },
    columns: [{ ...column, from: 'field', path: ['value'] }],
  };
  const partition = { source: source.name, kind: 'generator', name: source.name, partition: 0 } as const;
  const reader = await createRowReader(alone, partition, { log: silentLogger, signal: new AbortController().signal });
  const records = new RecordList([{ value: `{"value":${text}}` }]);
  const row: Row = [null];
  records.next();
  await reader.read(records, row, -Infinity);
  return row[0];
}

function windowsHolding(window: WindowPlan, time: number, bounds: WindowPlan['bounds']): WindowBounds[] {
  const zone = windowZoneOf(window);
  if (window.type !== 'session') return windowsAt(gridOf(window, zone), { ...window, bounds }, time);
  const shown = (instant: number): number => (bounds === 'instant' ? instant : zone.toWallClock(instant as Instant));
  return [{ start: shown(time), end: shown(time + window.gap), closesAt: time + window.gap - 1 }];
}

/** What a query's `select` reads, given its input and the start, end and time of the window that holds it. */
const selectedFrom = byKind<
  Trace,
  [input: Trace, bounds: readonly number[], evaluate: (expression: Expression) => Value | undefined]
>({
  rows: (_query, { values, time }, bounds) => ({ values: [...values, ...bounds], time }),
  window: (_query, _input, bounds) => ({ values: bounds, time: bounds[resultColumn.time] }),
  lookup: (_query, input) => input,
  unnest: (_query, input) => input,
  deduplicate: (_query, input) => input,
  changes: (_query, input) => input,
  group: ({ groupBy }, _input, _bounds, evaluate) => ({
    values: groupBy.map(({ expression }) => evaluate(expression)),
  }),
  top: (_query, input) => input,
});

/** What a query does with a row, apart from putting it in a window. `show` gives a value's text if it is known. */
const actionOf = byKind<string, [show: (expression: Expression) => string]>({
  rows: () => 'passes it on',
  window: () => 'passes it on',
  lookup: ({ lookup: { name, table, key, asOf } }, show) =>
    `adds ${name}: the row of table ${table} for its ${expressionsText(...key)}${asOf ? `, as of ${show(asOf)}` : ''}`,
  unnest: ({ collection }) => `repeats it for each element of ${expressionsText(collection)}`,
  deduplicate: ({ key, within }) =>
    `passes it on, unless it has kept its ${expressionsText(...key)} within ${formatMillis(within)} of that time`,
  changes: ({ key, isUnique }) =>
    isUnique
      ? `passes it on, in place of any row with its ${namesText(key)}`
      : 'passes it on, until a change takes it back',
  group: ({ groupBy }) =>
    `counts it in ${groupBy.length === 0 ? 'the total' : `the group of its ${namesText(groupBy)}`}`,
  top: () => 'passes it on',
});

class Follower {
  constructor(
    private readonly plan: Plan,
    private readonly environment: Environment,
    private readonly now: number,
  ) {}

  evaluate(expression: Expression, values: Trace['values']): Value | undefined {
    const read = columnsReadBy(expression);
    if (read.length === 0 || read.some((index) => values[index] === undefined)) return undefined;
    try {
      return compileExpression(expression, this.environment)(values as Row, { now: this.now, watermark: -Infinity });
    } catch (error) {
      if (error instanceof BadValueError) return undefined;
      throw error;
    }
  }

  /** The steps after a source or a query. */
  onwardFrom(producer: Producer, trace: Trace): string[][] {
    return this.plan.queries.flatMap((query) => {
      const input = inputsOf(query).find((each) => isSameProducer(each, producer));
      if (input === undefined) return [];
      const values = input.columns?.map((column) => this.evaluate(column, trace.values)) ?? trace.values;
      return this.through(query, { ...trace, values });
    });
  }

  private through(query: QueryPlan, input: Trace): string[][] {
    if (isSettling(query)) return this.intoSinks(query, input);
    const window = ownWindowOf(query);
    let bounds: number[] = [];
    const { from, name } = hostOf(this.plan, query);
    let step = actionOf(query, (expression) => {
      const value = this.evaluate(expression, input.values);
      if (value === undefined) return `its ${expressionsText(expression)}`;
      const isInstant = expression.type.kind === 'timestamp-ltz' && value !== null;
      return isInstant
        ? formatIsoInstant(value as Timestamp, utc)
        : valueTextOf(expression.type, this.environment)(value);
    });
    if (window !== undefined) {
      const at = window.time === 'processing' ? this.now : input.time;
      if (at === undefined) return [];
      const holding = windowsHolding(window, at, 'wall-clock');
      if (holding.length === 0) return [[`query ${query.name}`, 'has no window that holds it']];
      const { start, end, closesAt } = windowsHolding(window, at, window.bounds)[0];
      const zone = window.timeZone === undefined || placesByWallClock(window) ? '' : ` in ${windowZoneOf(window).id}`;
      const others = holding.length > 1 ? `, and in ${counted(holding.length - 1, 'later window')}` : '';
      step = `puts it in ${clockText(holding[0].start)} to ${clockText(holding[0].end)}${zone}${others}`;
      bounds = [start, end, closesAt];
    }
    const { values, time } = selectedFrom(query, input, bounds, (expression) =>
      this.evaluate(expression, input.values),
    );
    const output = { time, values: query.select.map(({ expression }) => this.evaluate(expression, values)) };
    return [[`${from} ${name}`, step], ...this.intoSinks(query, output), ...this.onwardFrom(producerOf(query), output)];
  }

  private intoSinks({ into, select }: QueryPlan, { values }: Trace): string[][] {
    const sinks = this.plan.sinks.filter(({ name }) => into.includes(name));
    return sinks.map((sink) => [`sink ${sink.name}`, writtenText(fieldsOf(select), values, sink)]);
  }
}

function writtenText(fields: readonly Field[], values: Trace['values'], sink: SinkPlan): string {
  const known = fields.filter((_, index) => values[index] !== undefined);
  if (known.length === 0) return 'writes no column that comes from it alone';
  return `writes ${rowJson(
    known,
    values.filter((value) => value !== undefined),
    sink,
  )}`;
}

/** Follows one made-up time, in the source's own spelling, from the record to each sink. */
export async function followValue(
  plan: Plan,
  source: SourcePlan,
  environment: Environment,
  at: number,
): Promise<string[]> {
  const isTime = ({ type }: Field): boolean => type.kind === 'timestamp' || type.kind === 'timestamp-ltz';
  const eventColumn = source.eventTime && source.columns[source.eventTime.column];
  const inputs =
    eventColumn?.from === 'expression'
      ? columnsReadBy(eventColumn.expression).map((index) => source.columns[index])
      : [eventColumn];
  const column = [...inputs, ...source.columns].find(
    (each): each is StoredColumn =>
      each !== undefined &&
      each.from !== 'expression' &&
      (isTime(each) || (inputs.includes(each) && each.type.kind === 'bigint')),
  );
  if (column === undefined) return [];

  const zone = sampleZoneOf(source.timeZone);
  const text = isTime(column) ? sampleText(column, at as Instant, zone) : String(at);
  const value = await readSample(source, column, text, zone).catch((error: unknown) =>
    error instanceof BadValueError ? null : Promise.reject(error),
  );
  if (value === null) return [];
  const follower = new Follower(plan, environment, at);
  const values = source.columns.map((each) => (each === column ? value : undefined)) as (Value | undefined)[];
  source.columns.forEach((each, index) => {
    if (each.from === 'expression') values[index] = follower.evaluate(each.expression, values);
  });
  const eventTime = source.eventTime && values[source.eventTime.column];
  const time = eventTime === undefined || eventTime === null ? undefined : millisOf(eventTime as Timestamp);
  const meaning =
    column.type.kind === 'timestamp-ltz'
      ? `the instant ${formatIsoInstant(value as Timestamp, utc)}, which is ${clockText(zone.toWallClock(millisOf(value as Timestamp) as Instant))} in ${zone.id}`
      : column.type.kind === 'timestamp'
        ? `the wall clock ${formatSqlWallClock(value as Timestamp)}, in no zone`
        : 'a number';
  const supposing = 'lookups' in source.timeZone ? `, if ${source.timeZone.name} is ${zone.id}` : '';
  const steps = [
    [`source ${source.name}`, `reads ${meaning}${supposing}`],
    ...follower.onwardFrom({ from: 'source', name: source.name }, { values, time }),
  ];
  return [`Following ${column.name} = ${text}`, ...indented(aligned(steps))];
}
