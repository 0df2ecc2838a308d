/** Finds the output columns that say whether a result is final and which window it is of, whatever they are called. */
import { constantOf } from '../expressions/compile.js';
import { BOOLEAN } from '../expressions/data-type.js';
import type { Environment } from '../expressions/function-definition.js';
import { mapColumns } from '../expressions/rewrite.js';
import type { Value } from '../expressions/value.js';
import type { ColumnOrigin } from '../plan/column-origins.js';
import { queriesInto, shapeOf } from '../plan/graph.js';
import type { Plan } from '../plan/nodes/plan.js';
import { resultColumn, stepOf, type QueryPlan, type WindowPlan } from '../plan/nodes/query-plan.js';
import { outputOf, type Stream } from '../plan/streams.js';
import { loadEnvironment } from '../sql/environment.js';
import { columnsDigestOf, rowsDigestOf } from '../state/signature.js';
import { lengthOf, type Duration } from '../time/duration.js';
import { millisPerDay } from '../time/instant.js';
import type { BoundColumn, FinalityColumn, SinkShape } from './sink.js';

/** The column's value in a running row, if that is always the same and no final row has it. */
function runningValueOf(origins: readonly ColumnOrigin[], environment: Environment): Value | undefined {
  const valuesWhen = (isFinal: boolean): (Value | undefined)[] =>
    origins.map(({ expression, column }) => {
      if (expression === undefined || column !== resultColumn.isFinal) return undefined;
      const given = mapColumns(expression, () => ({ kind: 'literal', type: BOOLEAN, value: isFinal }));
      return constantOf(given, environment);
    });
  const [running, ...others] = new Set(valuesWhen(false));
  return others.length > 0 || valuesWhen(true).includes(running) ? undefined : running;
}

async function finalityOf(plan: Plan, query: QueryPlan): Promise<FinalityColumn | undefined> {
  const environment = await loadEnvironment(plan);
  const updating = outputOf(plan, query).lineages.filter(({ updates, aggregation }) => updates && aggregation);
  const candidates = query.select.flatMap(({ expression }, column) => {
    const running = runningValueOf(
      updating.map(({ columns }) => columns[column]),
      environment,
    );
    return running === undefined ? [] : [{ column, running, isPlain: expression.kind === 'column' }];
  });
  return candidates.find(({ isPlain }) => isPlain) ?? candidates.at(0);
}

/** The least time between the bounds of two windows of one group. */
function spacingOf(window: WindowPlan, isEnd: boolean): number {
  if (window.type === 'session') return window.gap;
  const step = window.type === 'cumulate' && !isEnd ? window.size : stepOf(window);
  return step.unit === 'months' ? step.count * 28 * millisPerDay : lengthOf(step);
}

function boundsOf({ columns, lineages }: Stream): BoundColumn[] {
  const windows = lineages.flatMap(({ aggregation }) => aggregation?.window ?? []);
  if (windows.length < lineages.length) return [];
  const { start, end, time } = resultColumn;
  return [...columns.keys()].flatMap((column) => {
    const read = lineages.map((lineage) => lineage.columns[column].column);
    if (!read.every((index) => index === start || index === end || index === time)) return [];
    const isEnd = !read.includes(start);
    return [{ column, isEnd, spacing: Math.min(...windows.map((window) => spacingOf(window, isEnd))) }];
  });
}

function beginsAtMidnight(window: WindowPlan): boolean {
  if (window.type === 'session' || window.bounds === 'instant') return false;
  const isDays = (duration: Duration): boolean => duration.unit === 'months' || lengthOf(duration) % millisPerDay === 0;
  return isDays(window.offset) && isDays(window.type === 'hop' ? window.slide : window.size);
}

function startOf({ columns, lineages }: Stream): SinkShape['start'] {
  const holdsStart = (index: number): boolean =>
    lineages.every(({ aggregation, columns: origins }) => {
      const { expression, column } = origins[index];
      if (aggregation === undefined || expression === undefined || column !== resultColumn.start) return false;
      if (expression.kind !== 'call') return true;
      const isCast = expression.name === 'CAST' && expression.args[0].kind === 'column';
      return (
        isCast &&
        (expression.type.kind === 'date'
          ? beginsAtMidnight(aggregation.window)
          : expression.type.kind === expression.args[0].type.kind)
      );
    });
  const column = [...columns.keys()].find(holdsStart);
  return column === undefined ? undefined : { column };
}

/** The shapes of the queries that write to a sink. */
export function sinkShapesOf(plan: Plan, sink: string): Promise<SinkShape[]> {
  return Promise.all(
    queriesInto(plan, sink).map(async (query) => {
      const shape = shapeOf(plan, query);
      const finality = shape.updates && !shape.retracts ? await finalityOf(plan, query) : undefined;
      return {
        ...shape,
        rowsDigest: rowsDigestOf(plan, query),
        columnsDigest: columnsDigestOf(plan, query),
        finality,
        bounds: boundsOf(outputOf(plan, query)),
        start: startOf(outputOf(plan, query)),
      };
    }),
  );
}
