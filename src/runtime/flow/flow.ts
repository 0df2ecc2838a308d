import type { Expression } from '../../expressions/expression.js';
import type { Environment } from '../../expressions/function-definition.js';
import type { PartitionId } from '../../formats/record.js';
import type { SharedTotals } from '../../operators/grid/grid-collector.js';
import { ChangesCollector } from '../../operators/keyed/changes-collector.js';
import { operandOf, type Operand } from '../../operators/operand.js';
import type { Collector, Shipper } from '../../operators/operator.js';
import { collectingOperatorOf, operatorOf, type CollectingQuery } from '../../operators/stateful.js';
import type { Tables } from '../../operators/tables/table.js';
import { isReaderInLedger, isSinkInLedger } from '../../plan/changes/ledgers.js';
import { consumersOf, sourcesOf } from '../../plan/graph.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { byKind, isMerging, takesChanges, type StatefulQuery } from '../../plan/nodes/query-kinds.js';
import type { ChangesQuery, LookupQuery, Producer, QueryInput, QueryPlan } from '../../plan/nodes/query-plan.js';
import type { SinkPlan } from '../../plan/nodes/sink-plan.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { outputOf, streamOf, unionOf } from '../../plan/streams.js';
import { spellWrittenRow } from '../../state/signature.js';
import type { Logger } from '../../support/logger.js';
import type { Outputs } from '../outputs/outputs.js';
import { ChangeEnd } from './change-end.js';
import { CollectorEnd } from './collector-end.js';
import { Ledger } from './ledger.js';
import { LookupStep } from './lookup-step.js';
import { Filter, Fork, Projection, WindowAssignment } from './query-steps.js';
import { RehearsedEnd } from './rehearsed-end.js';
import { ReplacingSinkEnd } from './replacing-sink-end.js';
import { RetractingEnd } from './retracting-end.js';
import { SinkEnd, type SinkMemory } from './sink-end.js';
import { sourceSteps } from './source-steps.js';
import type { End, FlowContext, Step } from './step.js';
import { TableWaits } from './table-waits.js';
import { UnnestStep } from './unnest-step.js';

/** What all of one worker's tasks share. */
export interface TaskServices {
  readonly plan: Plan;
  readonly environment: Environment;
  readonly tables: Tables;
  readonly outputs: Outputs;
  readonly mergers: number;
  readonly keepsChangelog: boolean;
  readonly now: () => number;
  readonly log: Logger;
  /** Those of the rebuild's plan, while one is under way. */
  readonly reread?: TaskServices;
}

/** Whether a rebuild has read the partition. */
export function isReread({ reread }: TaskServices, partition: PartitionId | undefined): boolean {
  return reread?.plan.sources.some(({ name }) => name === partition?.source) === true;
}

/** What holds for the rows that reach a step. */
interface Path {
  /** The stateful query that made them, if one did. */
  readonly origin?: StatefulQuery;
  /** Whether a row that a step leaves out must be withdrawn by its identity. */
  readonly updates: boolean;
  readonly isFiltered: boolean;
  /** Which of the step's routes they came by. There are several after a union. */
  readonly route: number;
  /**
   * Past a deduplication a flow only rehearses what a merger will do. So a record that fails there is set aside with its
   * own bytes and counts nowhere, as it would without that query.
   */
  readonly isRehearsal?: boolean;
}

/** All that follows from one source's record, or one stateful query's result, up to the sinks and the next shuffle. */
export class Flow {
  readonly collectors = new Map<StatefulQuery, Shipper>();
  /** In a reader, its ends are only prepared. The merger that holds the row's key has the same ones, and applies them. */
  readonly ledger = new Ledger();
  readonly sinkEnds: SinkEnd[] = [];
  /** Rows are prepared here, between `begin` and `apply`. */
  readonly first: Step;
  private readonly ends: End[] = [];
  private readonly unappliedEnds: End[] = [];

  constructor(
    private readonly services: TaskServices,
    private readonly origin: { source: SourcePlan } | { query: StatefulQuery },
    private readonly totals: SharedTotals = new Map(),
    readonly waits = new TableWaits(),
  ) {
    if ('source' in origin) {
      const { source } = origin;
      const path = { updates: false, isFiltered: false, route: 0 };
      const branches = this.consumers({ from: 'source', name: source.name }, path);
      this.first = sourceSteps(services, source, fork(branches));
    } else {
      const { query } = origin;
      const { having } = operatorOf(query, services.plan);
      const { updates } = outputOf(services.plan, query);
      const path = { origin: query, updates, isFiltered: having !== undefined, route: 0 };
      this.first = this.filtered(having, path, this.output(query, path));
    }
  }

  /** Forgets what was prepared before. */
  begin(): void {
    const { ends, unappliedEnds } = this;
    for (let i = 0; i < ends.length; i++) ends[i].prepared = 0;
    for (let i = 0; i < unappliedEnds.length; i++) unappliedEnds[i].prepared = 0;
    this.ledger.begin();
    this.waits.reset();
  }

  /** Counts and writes all that was prepared since `begin`. */
  apply(context: FlowContext): void {
    const { ends } = this;
    context.mayBeLate = false;
    for (let i = 0; i < ends.length; i++) if (ends[i].prepared > 0) ends[i].apply(context);
  }

  private consumers(producer: Producer, path: Path): Step[] {
    return consumersOf(this.services.plan, producer).map(({ query, input }) => this.entry(query, input, path));
  }

  private entry(query: QueryPlan, input: QueryInput, upstream: Path): Step {
    const earlier = query.inputs.slice(0, query.inputs.indexOf(input));
    const route = upstream.route + earlier.flatMap((each) => streamOf(this.services.plan, each).routes).length;
    const path = { ...upstream, isFiltered: upstream.isFiltered || query.where !== undefined, route };
    const step = this.filtered(query.where, path, this.body(query, path));
    return input.columns === undefined ? step : new Projection(this.compiled(input.columns), step);
  }

  /** What a query does with the rows that pass its filter. */
  private body(query: QueryPlan, path: Path): Step {
    return byKind<Step>({
      rows: ({ window }) =>
        window ? new WindowAssignment(window, this.output(query, path)) : this.output(query, path),
      lookup: (lookup) => this.lookupStep(lookup, path),
      unnest: (unnest) => new UnnestStep(unnest, this.services.environment, this.output(query, path)),
      // The rehearsal's ends come first, since they tell the collector which records to send along.
      deduplicate: (keyed) =>
        fork([this.output(query, { ...path, isRehearsal: true }), this.collectorEnd(keyed, path)]),
      changes: (changes) => (changes.rereadAs === 'rehearsal' ? fork([]) : this.changeEnd(changes)),
      window: (stateful) => this.collectorEnd(stateful, path),
      group: (stateful) => this.collectorEnd(stateful, path),
      top: (stateful) => this.collectorEnd(stateful, path),
    })(query);
  }

  private lookupStep(query: LookupQuery, path: Path): Step {
    const { services, waits } = this;
    const { retracts = false, sources } = unionOf(services.plan, query);
    const readsResults = path.origin !== undefined && isMerging(path.origin);
    const next = this.output(query, { ...path, isFiltered: path.isFiltered || query.lookup.ifMissing !== 'keep' });
    const setting = {
      waits,
      seesUpdates: path.updates,
      retracts,
      onResultError: readsResults ? sources[0].onError : undefined,
    };
    return this.added(new LookupStep(query, services, setting, next), path);
  }

  /** A query's `select`, and all that takes its rows. */
  private output(query: QueryPlan, path: Path): Step {
    const branches = this.consumers({ from: 'query', name: query.name }, path);
    branches.push(...this.sinkEndsOf(query, path));
    return new Projection(this.compiled(query.select.map(({ expression }) => expression)), fork(branches));
  }

  private sinkEndsOf(query: QueryPlan, path: Path): Step[] {
    const { plan, outputs } = this.services;
    const { origin, route } = path;
    const routes = outputOf(plan, query).routes.length;
    const sinks = query.into.map((name) => plan.sinks.find((sink) => sink.name === name) as SinkPlan);
    const needs = (sink: SinkPlan): SinkMemory | 'ledger' =>
      origin !== undefined && isSinkInLedger(plan, origin, sink) ? 'ledger' : memoryFor(sink, path);
    return [...new Set(sinks.map(needs))].map((need) => {
      const writers = sinks.filter((sink) => needs(sink) === need).map(({ name }) => outputs.writer(name, query.name));
      if (need === 'ledger')
        return this.ledger.add(
          new ReplacingSinkEnd(`sink ${spellWrittenRow(query)}`, writers, route, routes, origin?.kind === 'changes'),
        );
      const end = new SinkEnd(writers, need, route, routes);
      this.sinkEnds.push(end);
      return this.added(end, path);
    });
  }

  private changeEnd(query: ChangesQuery): Step {
    const { plan, environment } = this.services;
    const collector = new ChangesCollector(query, environment);
    const next = this.output(query, { origin: query, updates: false, isFiltered: false, route: 0 });
    this.collectors.set(query, collector);
    return this.added(new ChangeEnd(query, sourcesOf(plan, query)[0], collector, this.ledger, next));
  }

  private collectorEnd(query: CollectingQuery, path: Path): Step {
    const { plan, environment } = this.services;
    const operator = collectingOperatorOf(query, plan);
    if (path.isRehearsal || query.rereadAs === 'rehearsal') {
      const collector = operator.createCollector(environment, new Map());
      return this.added(new RehearsedEnd(collector, operator.time === 'processing'));
    }
    const isInLedger = path.origin !== undefined && isReaderInLedger(plan, path.origin, query);
    const isOnlyPrepared = isInLedger && 'source' in this.origin;
    const known = this.collectors.get(query) as Collector | undefined;
    const collector = known ?? operator.createCollector(environment, isOnlyPrepared ? new Map() : this.totals);
    if (!isOnlyPrepared) this.collectors.set(query, collector);
    if (isInLedger) return this.ledger.add(new RetractingEnd(query, collector, this.services, path.route));
    return this.added(new CollectorEnd(query, collector, this.services, path.route));
  }

  private filtered(condition: Expression | undefined, { updates }: Path, next: Step): Step {
    return condition === undefined ? next : new Filter(this.compiled([condition])[0], updates, next);
  }

  private compiled(expressions: readonly Expression[]): Operand[] {
    return expressions.map((expression) => operandOf(expression, this.services.environment));
  }

  private added(end: End, path?: Path): End {
    (path?.isRehearsal ? this.unappliedEnds : this.ends).push(end);
    return end;
  }
}

/** Rows that follow changes differ from one attempt to the next, so a sink outside Kafka may hold any that a replica made. */
function memoryFor({ connector }: SinkPlan, { origin, updates, isFiltered }: Path): SinkMemory {
  if (origin === undefined || !updates) return undefined;
  if (connector.traits?.commitsApart && (origin.kind === 'group' || takesChanges(origin))) return undefined;
  if (origin.kind === 'top') return 'rows';
  return isFiltered ? 'keys' : undefined;
}

function fork(branches: Step[]): Step {
  return branches.length === 1 ? branches[0] : new Fork(branches);
}
