import { BOOLEAN, type Field } from '../../expressions/data-type.js';
import type { Expression } from '../../expressions/expression.js';
import { columnsReadBy, referencesTo, substitute } from '../../expressions/rewrite.js';
import type { NamedExpression, QueryInput, QueryPlan, WindowPlan } from '../../plan/query-plan.js';
import type { SourcePlan } from '../../plan/source-plan.js';
import { PipelineError, type Place } from '../../support/errors.js';
import type { OptionNode } from '../syntax/query-node.js';
import { splitRankLimit } from './ranking.js';
import type { AggregateStage, Branch, Relation, SourceStage, Stage, TopStage, WindowedStage } from './relation.js';
import { UniqueNames } from './unique-names.js';

/** An INSERT, or a SELECT that prints. The relation already has the sink's columns. */
export interface Output {
  readonly place: Place;
  readonly relation: Relation;
  readonly sink: string;
}

/** How a query gets a relation's rows. The conditions and the relation's values read `inputColumns`. */
interface Feed {
  readonly inputs: readonly QueryInput[];
  readonly inputColumns: readonly Field[];
  readonly conditions: readonly Expression[];
  readonly values: readonly Expression[];
}

/** What is wanted of a stage. The conditions and `select` read the stage's columns. */
interface Request {
  readonly name: string;
  readonly place: Place;
  readonly conditions: readonly Expression[];
  readonly select: readonly NamedExpression[];
  readonly into: readonly string[];
}

/** `setAsideSink` gives the sink for an option that names a table, such as `lateInto`. */
export function buildQueries(
  outputs: readonly Output[],
  setAsideSink: (option: OptionNode) => string,
): { sources: SourcePlan[]; queries: QueryPlan[] } {
  const builder = new QueryBuilder(setAsideSink);
  for (const { relation } of outputs) builder.countUses(relation);
  for (const { relation, sink, place } of outputs) {
    for (const branch of relation.branches) builder.addBranch(relation, branch, { name: sink, place, into: [sink] });
  }
  return { sources: [...builder.sources.values()], queries: builder.queries };
}

/** Turns each branch into one query where it can. An aggregate that several branches read is worked out once. */
class QueryBuilder {
  readonly sources = new Map<SourceStage, SourcePlan>();
  readonly queries: QueryPlan[] = [];
  private readonly names = new UniqueNames();
  private readonly uses = new Map<Stage, number>();
  private readonly sharedQueries = new Map<Stage, QueryInput>();

  constructor(private readonly setAsideSink: (option: OptionNode) => string) {}

  /** Also registers the sources, so that they keep their tables' names. */
  countUses(relation: Relation): void {
    for (const { stage } of relation.branches) {
      const uses = (this.uses.get(stage) ?? 0) + 1;
      this.uses.set(stage, uses);
      if (stage.kind === 'source') this.sourceInput(stage);
      else if (uses === 1 || stage.kind === 'top' || stage.kind === 'windowed') this.countUses(stage.input);
    }
  }

  addBranch(relation: Relation, branch: Branch, target: Pick<Request, 'name' | 'place' | 'into'>): QueryInput {
    const { stage, conditions, values } = branch;
    const select = relation.columns.map(({ name }, index) => ({ name, expression: values[index] }));
    const request = { ...target, conditions, select };
    if (stage.kind === 'windowed') return this.addWindowed(stage, request);
    if (stage.kind === 'top') return this.addTop(stage, request);
    if (stage.kind === 'aggregate' && this.uses.get(stage) === 1) return this.addAggregate(stage, request);
    const input = stage.kind === 'source' ? this.sourceInput(stage) : this.sharedQuery(stage, request.name);
    return this.addRows(wholeFeed([input], stage.columns), request);
  }

  private sourceInput(stage: SourceStage): QueryInput {
    let source = this.sources.get(stage);
    if (source === undefined) {
      source = { ...stage.source, name: this.names.take(stage.source.name) };
      if (stage.rejectInto)
        source = { ...source, onError: { action: 'reject', sink: this.setAsideSink(stage.rejectInto) } };
      this.sources.set(stage, source);
    }
    return { from: 'source', name: source.name };
  }

  private sharedQuery(stage: Exclude<Stage, SourceStage | TopStage | WindowedStage>, reader: string): QueryInput {
    let query = this.sharedQueries.get(stage);
    if (query === undefined) {
      const request = wholeRequest(stage, reader);
      query =
        stage.kind === 'aggregate'
          ? this.addAggregate(stage, request)
          : this.addRows(this.feed(stage.input, request), request);
      this.sharedQueries.set(stage, query);
    }
    return query;
  }

  private feed(relation: Relation, reader: Request, zoneColumn?: number): Feed {
    const [{ stage, conditions, values }, ...others] = relation.branches;
    const zoneIsStored = zoneColumn === undefined || values[zoneColumn].kind === 'column';
    if (others.length === 0 && stage.kind === 'source' && zoneIsStored) {
      return { inputs: [this.sourceInput(stage)], inputColumns: plainFields(stage.columns), conditions, values };
    }
    const inputs = relation.branches.map((branch, index) => {
      const isFirstUse = relation.branches.findIndex((other) => other.stage === branch.stage) === index;
      if (branch.stage.kind === 'source' && branch.conditions.length === 0 && isFirstUse) {
        return { ...this.sourceInput(branch.stage), columns: branch.values };
      }
      return this.addBranch(relation, branch, { name: inputName(reader.name), place: branch.stage.place, into: [] });
    });
    return wholeFeed(inputs, relation.columns);
  }

  private windowFeed(stage: WindowedStage | AggregateStage, reader: Request): { feed: Feed; window: WindowPlan } {
    const { window } = stage;
    const zoneColumn = window.timeZone && 'column' in window.timeZone ? window.timeZone.column : undefined;
    const feed = this.feed(stage.input, reader, zoneColumn);
    if (zoneColumn === undefined) return { feed, window };
    return { feed, window: { ...window, timeZone: { column: columnsReadBy(feed.values[zoneColumn])[0] } } };
  }

  private add(query: QueryPlan): QueryInput {
    this.queries.push(query);
    return { from: 'query', name: query.name };
  }

  private common(feed: Feed, request: Request, conditions: readonly Expression[]): Omit<QueryPlan, 'kind' | 'select'> {
    return {
      name: this.names.take(request.name),
      place: request.place,
      inputs: feed.inputs,
      inputColumns: feed.inputColumns,
      where: allOf([...feed.conditions, ...conditions.map((condition) => substitute(condition, feed.values))]),
      into: request.into,
    };
  }

  private addRows(feed: Feed, request: Request): QueryInput {
    const select = substituteNamed(request.select, feed.values);
    return this.add({ kind: 'rows', ...this.common(feed, request, request.conditions), select });
  }

  private addWindowed(stage: WindowedStage, request: Request): QueryInput {
    const width = stage.input.columns.length;
    if (request.conditions.some((condition) => columnsReadBy(condition).some((index) => index >= width))) {
      const input = this.addWindowed(stage, wholeRequest(stage, request.name));
      return this.addRows(wholeFeed([input], stage.columns), request);
    }
    const { feed, window } = this.windowFeed(stage, request);
    if (window.type === 'session') {
      throw new PipelineError(
        'SESSION without an aggregate is not supported; add GROUP BY window_start, window_end',
        stage.place,
      );
    }
    const bounds = referencesTo([...feed.inputColumns, ...stage.columns.slice(width)]).slice(feed.inputColumns.length);
    const select = substituteNamed(request.select, [...feed.values, ...bounds]);
    return this.add({ kind: 'rows', ...this.common(feed, request, request.conditions), window, select });
  }

  private addAggregate(stage: AggregateStage, request: Request): QueryInput {
    const { feed, window } = this.windowFeed(stage, request);
    const over = (expression: Expression | undefined): Expression | undefined =>
      expression && substitute(expression, feed.values);
    const lateInto = stage.lateInto ?? lateIntoOfSources(stage.input);
    return this.add({
      kind: 'window',
      ...this.common(feed, request, stage.conditions),
      window,
      groupBy: substituteNamed(stage.groupBy, feed.values),
      aggregates: stage.aggregates.map((call) => ({
        ...call,
        argument: over(call.argument),
        filter: over(call.filter),
      })),
      having: allOf(request.conditions),
      select: request.select,
      lateInto: lateInto && this.setAsideSink(lateInto),
      emitEvery: stage.emitEvery,
      allowedLateness: stage.allowedLateness,
    });
  }

  private addTop(stage: TopStage, request: Request): QueryInput {
    const { limit, others } = splitRankLimit(stage, request.conditions);
    const topRequest = others.length === 0 ? request : wholeRequest(stage, request.name);
    const feed = this.feed(stage.input, topRequest);
    const { partitionBy, orderBy } = stage;
    const { select } = topRequest;
    const top = this.add({ kind: 'top', ...this.common(feed, topRequest, []), partitionBy, orderBy, limit, select });
    return others.length === 0
      ? top
      : this.addRows(wholeFeed([top], stage.columns), { ...request, conditions: others });
  }
}

function inputName(reader: string): string {
  return reader.endsWith('_input') ? reader : `${reader}_input`;
}

function wholeRequest(stage: Stage, reader: string): Request {
  const names = new UniqueNames();
  const select = referencesTo(stage.columns).map((column) => ({ name: names.take(column.name), expression: column }));
  return { name: inputName(reader), place: stage.place, conditions: [], select, into: [] };
}

function wholeFeed(inputs: readonly QueryInput[], columns: readonly Field[]): Feed {
  return { inputs, inputColumns: plainFields(columns), conditions: [], values: referencesTo(columns) };
}

function plainFields(columns: readonly Field[]): Field[] {
  return columns.map(({ name, type }) => ({ name, type }));
}

function substituteNamed(named: readonly NamedExpression[], values: readonly Expression[]): NamedExpression[] {
  return named.map(({ name, expression }) => ({ name, expression: substitute(expression, values) }));
}

function allOf(conditions: readonly Expression[]): Expression | undefined {
  return conditions.length > 1 ? { kind: 'call', name: 'AND', type: BOOLEAN, args: conditions } : conditions.at(0);
}

/** A window over another window's results has no late records, so the search stops there. */
function lateIntoOfSources(relation: Relation): OptionNode | undefined {
  return relation.branches
    .map(({ stage }) => {
      if (stage.kind === 'source') return stage.lateInto;
      return stage.kind === 'rows' ? lateIntoOfSources(stage.input) : undefined;
    })
    .find((option) => option !== undefined);
}
