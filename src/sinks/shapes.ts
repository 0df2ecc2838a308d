/** Finds the output columns that say whether a result is final and which window it is of, whatever they are called. */
import { constantOf } from '../expressions/compile.js';
import { BOOLEAN } from '../expressions/data-type.js';
import type { Expression } from '../expressions/expression.js';
import type { Environment } from '../expressions/function-definition.js';
import { columnsReadBy, mapColumns } from '../expressions/rewrite.js';
import type { Value } from '../expressions/value.js';
import { shapeOf, shapesInto } from '../plan/lineage.js';
import type { Plan } from '../plan/plan.js';
import { windowResultColumns, type QueryPlan, type WindowPlan, type WindowQuery } from '../plan/query-plan.js';
import { loadEnvironment } from '../sql/environment.js';
import { columnsDigestOf, rowsDigestOf } from '../state/signature.js';
import { millisPerDay } from '../time/instant.js';
import { lengthOf } from '../time/duration.js';
import type { BoundColumn, FinalityColumn, SinkShape } from './sink.js';

/** An output column that is made from a single column of a window's result. */
interface Derivation {
  readonly query: WindowQuery;
  /** That column's name in `windowResultColumns`. */
  readonly from: string;
  readonly expression: Expression;
}

/** One for each route by which results come. Undefined on a route where the column is made in another way. */
type Routes = readonly (Derivation | undefined)[];

function routesOfColumn(plan: Plan, query: QueryPlan, column: number, wanted: (query: QueryPlan) => boolean): Routes {
  const through = (expression: Expression, routesOfInput: (index: number) => Routes): Routes => {
    const read = columnsReadBy(expression);
    if (read.length !== 1) return [undefined];
    return routesOfInput(read[0]).map(
      (inner) => inner && { ...inner, expression: mapColumns(expression, () => inner.expression) },
    );
  };
  const { expression } = query.select[column];
  if (query.kind === 'window') {
    return through(expression, (index) => {
      const { name, type } = windowResultColumns(query)[index];
      return [{ query, from: name, expression: { kind: 'column', index, name, type } }];
    });
  }
  return query.inputs.flatMap(({ from, name, columns }) => {
    const input = from === 'query' ? plan.queries.find((each) => each.name === name) : undefined;
    if (input === undefined || !wanted(input)) return [];
    const routesOfInput = (index: number): Routes => routesOfColumn(plan, input, index, wanted);
    return through(expression, (index) => {
      if (index >= query.inputColumns.length) return [undefined];
      return columns === undefined ? routesOfInput(index) : through(columns[index], routesOfInput);
    });
  });
}

/** The column's value in a running row, if that is always the same and no final row has it. */
function runningValueOf(routes: Routes, environment: Environment): Value | undefined {
  const valuesWhen = (isFinal: boolean): (Value | undefined)[] =>
    routes.map((route) => {
      if (route?.from !== 'is_final') return undefined;
      const given = mapColumns(route.expression, () => ({ kind: 'literal', type: BOOLEAN, value: isFinal }));
      return constantOf(given, environment);
    });
  const [running, ...others] = new Set(valuesWhen(false));
  return others.length > 0 || valuesWhen(true).includes(running) ? undefined : running;
}

async function finalityOf(plan: Plan, query: QueryPlan): Promise<FinalityColumn | undefined> {
  const environment = await loadEnvironment(plan);
  const updates = (input: QueryPlan): boolean => shapeOf(plan, input).updates;
  const candidates = query.select.flatMap(({ expression }, column) => {
    const running = runningValueOf(routesOfColumn(plan, query, column, updates), environment);
    return running === undefined ? [] : [{ column, running, isPlain: expression.kind === 'column' }];
  });
  return candidates.find(({ isPlain }) => isPlain) ?? candidates.at(0);
}

/** The least time between the bounds of two windows of one group. */
function spacingOf(window: WindowPlan, isEnd: boolean): number {
  if (window.type === 'session') return window.gap;
  const step = window.type === 'hop' ? window.slide : window.type === 'cumulate' && isEnd ? window.step : window.size;
  return step.unit === 'months' ? step.count * 28 * millisPerDay : lengthOf(step);
}

function boundsOf(plan: Plan, query: QueryPlan): BoundColumn[] {
  return [...query.select.keys()].flatMap((column) => {
    const routes = routesOfColumn(plan, query, column, () => true);
    const bounds = routes.flatMap((route) => (route && /^window_(start|end|time)$/.test(route.from) ? [route] : []));
    if (bounds.length === 0 || bounds.length < routes.length) return [];
    const isEnd = bounds.every(({ from }) => from !== 'window_start');
    return [{ column, isEnd, spacing: Math.min(...bounds.map((bound) => spacingOf(bound.query.window, isEnd))) }];
  });
}

/** The shapes of the queries that write to a sink. */
export function sinkShapesOf(plan: Plan, sink: string): Promise<SinkShape[]> {
  return Promise.all(
    shapesInto(plan, sink).map(async (shape) => {
      const query = plan.queries.find(({ name }) => name === shape.query) as QueryPlan;
      const finality = shape.updates ? await finalityOf(plan, query) : undefined;
      return {
        ...shape,
        rowsDigest: rowsDigestOf(plan, query),
        columnsDigest: columnsDigestOf(plan, query),
        finality,
        bounds: boundsOf(plan, query),
      };
    }),
  );
}
