import { isDeepStrictEqual } from 'node:util';
import type { Expression } from '../../expressions/expression.js';
import { columnsReadBy, referencesTo } from '../../expressions/rewrite.js';
import {
  allOf,
  buildAggregation,
  buildDeduplicate,
  buildGroup,
  buildLookup,
  buildRows,
  buildTop,
  buildUnnest,
  feedOf,
  filtered,
  type QueryFeed,
  type QueryTarget,
} from '../../plan/build/queries.js';
import {
  zoneColumnOf,
  type GridWindow,
  type NamedExpression,
  type QueryInput,
  type QueryPlan,
} from '../../plan/nodes/query-plan.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import type { TablePlan } from '../../plan/nodes/table-plan.js';
import { producerOf } from '../../plan/streams.js';
import { PipelineError, type Place } from '../../support/errors.js';
import type { OptionNode } from '../syntax/query-node.js';
import { refuseRanking, splitRankLimit } from './ranking.js';
import {
  isStep,
  type AggregateOperation,
  type Branch,
  type GroupOperation,
  type Operation,
  type Relation,
  type SourceOperation,
  type StepOperation,
  type TopOperation,
  type WindowedOperation,
} from './relation.js';
import { UniqueNames } from './unique-names.js';

/** An INSERT, or a SELECT that prints. The relation already has the sink's columns. */
export interface Output {
  readonly place: Place;
  readonly relation: Relation;
  readonly sink: string;
}

/** What is wanted of an operation. The conditions and `select` read the operation's columns. */
interface Request extends QueryTarget {
  readonly conditions: readonly Expression[];
  readonly select: readonly NamedExpression[];
}

/** `setAsideSink` gives the sink for an option that names a table, such as `lateInto`. */
export function buildQueries(
  outputs: readonly Output[],
  setAsideSink: (option: OptionNode) => string,
): { tables: TablePlan[]; sources: SourcePlan[]; queries: QueryPlan[] } {
  const builder = new QueryBuilder(setAsideSink);
  for (const { relation } of outputs) builder.countUses(relation);
  for (const { relation, sink, place } of outputs) {
    for (const branch of relation.branches) builder.addBranch(relation, branch, { name: sink, place, into: [sink] });
  }
  return { tables: [...builder.tables.values()], sources: [...builder.sources.values()], queries: builder.queries };
}

/** Turns each branch into one query where it can. An operation that several branches read is worked out once. */
class QueryBuilder {
  readonly sources = new Map<SourceOperation, SourcePlan>();
  /** By what the joins asked for. A declared table is here once for each key that it is joined on. */
  readonly tables = new Map<TablePlan, TablePlan>();
  readonly queries: QueryPlan[] = [];
  private readonly names = new UniqueNames();
  private readonly uses = new Map<Operation, number>();
  /** The highest rank that any reader of a ranking wants. */
  private readonly rankLimits = new Map<Operation, number>();
  private readonly sharedQueries = new Map<Operation, QueryInput>();

  constructor(private readonly setAsideSink: (option: OptionNode) => string) {}

  /** Also registers the sources, so that they keep their tables' names. */
  countUses(relation: Relation): void {
    for (const { operation, conditions } of relation.branches) {
      if (operation.kind === 'last-row') refuseRanking(operation.place);
      if (operation.kind === 'top') {
        const { limit } = splitRankLimit(operation, conditions);
        this.rankLimits.set(operation, Math.max(limit, this.rankLimits.get(operation) ?? 0));
      }
      const uses = (this.uses.get(operation) ?? 0) + 1;
      this.uses.set(operation, uses);
      if (operation.kind === 'source') this.sourceInput(operation);
      else if (uses === 1 || operation.kind === 'windowed') this.countUses(operation.input);
    }
  }

  addBranch(relation: Relation, branch: Branch, target: QueryTarget): QueryInput {
    const { operation, conditions, values } = branch;
    const select = relation.columns.map(({ name }, index) => ({ name, expression: values[index] }));
    const request = { ...target, conditions, select };
    if (operation.kind === 'windowed') return this.addWindowed(operation, request);
    if (operation.kind === 'top') return this.addTop(operation, request);
    if (operation.kind === 'aggregate' && this.uses.get(operation) === 1) return this.addAggregate(operation, request);
    if (operation.kind === 'group' && this.uses.get(operation) === 1) return this.addGroup(operation, request);
    const input = this.outputOf(operation, request.name);
    return this.addRows(feedOf([input], operation.columns), request);
  }

  private sourceInput(operation: SourceOperation): QueryInput {
    let source = this.sources.get(operation);
    if (source === undefined) {
      source = { ...operation.source, name: this.names.take(operation.source.name) };
      if (operation.rejectInto)
        source = { ...source, onError: { action: 'reject', sink: this.setAsideSink(operation.rejectInto) } };
      if (source.changes?.keep !== undefined && operation.lateInto)
        source = { ...source, changes: { ...source.changes, lateInto: this.setAsideSink(operation.lateInto) } };
      this.sources.set(operation, source);
    }
    return { from: 'source', name: source.name };
  }

  private tableName(wanted: TablePlan): string {
    const known = [...this.tables].find(([other]) => isDeepStrictEqual(other, wanted))?.[1];
    const table = known ?? { ...wanted, name: this.names.take(wanted.name) };
    if (known === undefined) this.tables.set(wanted, table);
    return table.name;
  }

  /** What gives all of an operation's rows and columns. It is made once, and named after its first reader. */
  private outputOf(operation: Exclude<Operation, WindowedOperation>, reader: string): QueryInput {
    if (operation.kind === 'source') return this.sourceInput(operation);
    const query = this.sharedQueries.get(operation) ?? this.addWhole(operation, reader);
    this.sharedQueries.set(operation, query);
    return query;
  }

  private addWhole(operation: Exclude<Operation, SourceOperation | WindowedOperation>, reader: string): QueryInput {
    const request = wholeRequest(operation, reader);
    if (isStep(operation)) return this.addStep(operation, { ...request, name: reader });
    if (operation.kind === 'aggregate') return this.addAggregate(operation, request);
    if (operation.kind === 'group') return this.addGroup(operation, request);
    if (operation.kind === 'top') return this.addRanking(operation, request);
    return this.addRows(this.feed(operation.input, request), request);
  }

  private addStep(operation: StepOperation, request: Request): QueryInput {
    const { select } = request;
    const feed = this.feed(operation.input, request);
    if (operation.kind === 'deduplicate') {
      const { key, within } = operation;
      const [{ name: owner }] = feed.inputs;
      const late = lateIntoOfSources(operation.input);
      const lateInto = late && this.setAsideSink(late);
      return this.add({ ...request, name: `${owner}.distinct` }, (target) =>
        buildDeduplicate({ ...target, owner }, feed, { key, within, lateInto, select }),
      );
    }
    return this.add({ ...request, name: `${request.name}.${operation.name}` }, (target) =>
      operation.kind === 'unnest'
        ? buildUnnest(target, feed, { ...operation, select })
        : buildLookup(target, feed, { ...operation.lookup, table: this.tableName(operation.table) }, select),
    );
  }

  private feed(relation: Relation, reader: Request, zoneColumn?: number): QueryFeed {
    const [{ operation, conditions, values }, ...others] = relation.branches;
    const zoneIsStored = zoneColumn === undefined || values[zoneColumn].kind === 'column';
    if (others.length === 0 && isReadInPlace(operation) && zoneIsStored) {
      return { ...feedOf([this.outputOf(operation, reader.name)], operation.columns), conditions, values };
    }
    const inputs = relation.branches.map((branch, index) => {
      const isFirstUse = relation.branches.findIndex((other) => other.operation === branch.operation) === index;
      if (isReadInPlace(branch.operation) && branch.conditions.length === 0 && isFirstUse) {
        return { ...this.outputOf(branch.operation, reader.name), columns: branch.values };
      }
      return this.addBranch(relation, branch, {
        name: inputName(reader.name),
        place: branch.operation.place,
        into: [],
      });
    });
    return feedOf(inputs, relation.columns);
  }

  /** The name is taken last, so that the queries that feed this one get theirs first. */
  private add({ name, place, into }: QueryTarget, build: (target: QueryTarget) => QueryPlan): QueryInput {
    const query = build({ name: this.names.take(name), place, into });
    this.queries.push(query);
    return producerOf(query);
  }

  private addRows(feed: QueryFeed, request: Request, window?: GridWindow): QueryInput {
    return this.add(request, (target) => buildRows(target, filtered(feed, request.conditions), request.select, window));
  }

  private addWindowed(operation: WindowedOperation, request: Request): QueryInput {
    const width = operation.input.columns.length;
    if (request.conditions.some((condition) => columnsReadBy(condition).some((index) => index >= width))) {
      const input = this.addWindowed(operation, wholeRequest(operation, request.name));
      return this.addRows(feedOf([input], operation.columns), request);
    }
    const { window } = operation;
    const feed = this.feed(operation.input, request, zoneColumnOf(window));
    if (window.type === 'session') {
      throw new PipelineError(
        'SESSION without an aggregate is not supported; add GROUP BY window_start, window_end',
        operation.place,
      );
    }
    return this.addRows(feed, request, window);
  }

  private addAggregate(operation: AggregateOperation, request: Request): QueryInput {
    const feed = filtered(this.feed(operation.input, request, zoneColumnOf(operation.window)), operation.conditions);
    const lateInto = operation.lateInto ?? lateIntoOfSources(operation.input);
    const aggregation = { ...operation, lateInto: lateInto && this.setAsideSink(lateInto) };
    const results = { having: allOf(request.conditions), select: request.select };
    return this.add(request, (target) => buildAggregation(target, feed, aggregation, results));
  }

  private addGroup(operation: GroupOperation, request: Request): QueryInput {
    const feed = this.feed(operation.input, request);
    const lateInto = operation.keep === undefined ? undefined : lateIntoOfSources(operation.input);
    const grouping = { ...operation, lateInto: lateInto && this.setAsideSink(lateInto) };
    const results = { having: allOf(request.conditions), select: request.select };
    return this.add(request, (target) => buildGroup(target, feed, grouping, results));
  }

  private addTop(operation: TopOperation, request: Request): QueryInput {
    const { limit, others } = splitRankLimit(operation, request.conditions);
    if (others.length === 0 && this.uses.get(operation) === 1) return this.addRanking(operation, request);
    const conditions = limit === this.rankLimits.get(operation) ? others : request.conditions;
    return this.addRows(feedOf([this.outputOf(operation, request.name)], operation.columns), {
      ...request,
      conditions,
    });
  }

  private addRanking(operation: TopOperation, request: Request): QueryInput {
    const feed = this.feed(operation.input, request);
    const top = { ...operation, limit: this.rankLimits.get(operation) as number, select: request.select };
    return this.add(request, (target) => buildTop(target, feed, top));
  }
}

/** Whether a reader's filters and projections become part of that reader, with no query between. */
function isReadInPlace(operation: Operation): operation is SourceOperation | StepOperation {
  return operation.kind === 'source' || isStep(operation);
}

function inputName(reader: string): string {
  return reader.endsWith('_input') ? reader : `${reader}_input`;
}

function wholeRequest(operation: Operation, reader: string): Request {
  const names = new UniqueNames();
  const select = referencesTo(operation.columns).map((column) => ({
    name: names.take(column.name),
    expression: column,
  }));
  return { name: inputName(reader), place: operation.place, conditions: [], select, into: [] };
}

/** A window over another window's results has no late records, so the search stops there. */
function lateIntoOfSources(relation: Relation): OptionNode | undefined {
  return relation.branches
    .map(({ operation }) => {
      if (operation.kind === 'source') return operation.lateInto;
      return operation.kind === 'rows' || isStep(operation) ? lateIntoOfSources(operation.input) : undefined;
    })
    .find((option) => option !== undefined);
}
