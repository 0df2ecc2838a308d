import type { Expression } from '../../expressions/expression.js';
import { columnsReadBy, referencesTo } from '../../expressions/rewrite.js';
import {
  allOf,
  buildAggregation,
  buildRows,
  buildTop,
  feedOf,
  filtered,
  type Feed,
  type QueryTarget,
} from '../../plan/build/queries.js';
import {
  zoneColumnOf,
  type GridWindow,
  type NamedExpression,
  type QueryInput,
  type QueryPlan,
} from '../../plan/query-plan.js';
import type { SourcePlan } from '../../plan/source-plan.js';
import { producerOf } from '../../plan/streams.js';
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

/** What is wanted of a stage. The conditions and `select` read the stage's columns. */
interface Request extends QueryTarget {
  readonly conditions: readonly Expression[];
  readonly select: readonly NamedExpression[];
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

  addBranch(relation: Relation, branch: Branch, target: QueryTarget): QueryInput {
    const { stage, conditions, values } = branch;
    const select = relation.columns.map(({ name }, index) => ({ name, expression: values[index] }));
    const request = { ...target, conditions, select };
    if (stage.kind === 'windowed') return this.addWindowed(stage, request);
    if (stage.kind === 'top') return this.addTop(stage, request);
    if (stage.kind === 'aggregate' && this.uses.get(stage) === 1) return this.addAggregate(stage, request);
    const input = stage.kind === 'source' ? this.sourceInput(stage) : this.sharedQuery(stage, request.name);
    return this.addRows(feedOf([input], stage.columns), request);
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
      return { ...feedOf([this.sourceInput(stage)], stage.columns), conditions, values };
    }
    const inputs = relation.branches.map((branch, index) => {
      const isFirstUse = relation.branches.findIndex((other) => other.stage === branch.stage) === index;
      if (branch.stage.kind === 'source' && branch.conditions.length === 0 && isFirstUse) {
        return { ...this.sourceInput(branch.stage), columns: branch.values };
      }
      return this.addBranch(relation, branch, { name: inputName(reader.name), place: branch.stage.place, into: [] });
    });
    return feedOf(inputs, relation.columns);
  }

  /** The name is taken last, so that the queries that feed this one get theirs first. */
  private add({ name, place, into }: QueryTarget, build: (target: QueryTarget) => QueryPlan): QueryInput {
    const query = build({ name: this.names.take(name), place, into });
    this.queries.push(query);
    return producerOf(query);
  }

  private addRows(feed: Feed, request: Request, window?: GridWindow): QueryInput {
    return this.add(request, (target) => buildRows(target, filtered(feed, request.conditions), request.select, window));
  }

  private addWindowed(stage: WindowedStage, request: Request): QueryInput {
    const width = stage.input.columns.length;
    if (request.conditions.some((condition) => columnsReadBy(condition).some((index) => index >= width))) {
      const input = this.addWindowed(stage, wholeRequest(stage, request.name));
      return this.addRows(feedOf([input], stage.columns), request);
    }
    const { window } = stage;
    const feed = this.feed(stage.input, request, zoneColumnOf(window));
    if (window.type === 'session') {
      throw new PipelineError(
        'SESSION without an aggregate is not supported; add GROUP BY window_start, window_end',
        stage.place,
      );
    }
    return this.addRows(feed, request, window);
  }

  private addAggregate(stage: AggregateStage, request: Request): QueryInput {
    const feed = filtered(this.feed(stage.input, request, zoneColumnOf(stage.window)), stage.conditions);
    const lateInto = stage.lateInto ?? lateIntoOfSources(stage.input);
    const aggregation = { ...stage, lateInto: lateInto && this.setAsideSink(lateInto) };
    const results = { having: allOf(request.conditions), select: request.select };
    return this.add(request, (target) => buildAggregation(target, feed, aggregation, results));
  }

  private addTop(stage: TopStage, request: Request): QueryInput {
    const { limit, others } = splitRankLimit(stage, request.conditions);
    const topRequest = others.length === 0 ? request : wholeRequest(stage, request.name);
    const feed = this.feed(stage.input, topRequest);
    const top = this.add(topRequest, (target) =>
      buildTop(target, feed, { ...stage, limit, select: topRequest.select }),
    );
    return others.length === 0 ? top : this.addRows(feedOf([top], stage.columns), { ...request, conditions: others });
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

/** A window over another window's results has no late records, so the search stops there. */
function lateIntoOfSources(relation: Relation): OptionNode | undefined {
  return relation.branches
    .map(({ stage }) => {
      if (stage.kind === 'source') return stage.lateInto;
      return stage.kind === 'rows' ? lateIntoOfSources(stage.input) : undefined;
    })
    .find((option) => option !== undefined);
}
