/** Completes an edit, once it is known how far back each source reaches: what is whole, and what would be lost. */
import { describeTime } from '../../operators/windows/describe-result.js';
import { addedAggregatesOf, isFresh, isRebuilt } from '../../plan/edits/last-edit.js';
import { hasOneZone } from '../../plan/edits/window-reach.js';
import { sourcesOf } from '../../plan/graph.js';
import type { QueryHistory, Rebuild, Shortfall } from '../../plan/nodes/edit.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { isKeyed, isStateful, ownWindowOf } from '../../plan/nodes/query-kinds.js';
import { ownerOf, stateIdOf, type QueryPlan } from '../../plan/nodes/query-plan.js';
import { hasWallClockTime } from '../../plan/nodes/source-plan.js';
import { outputOf, queryOf } from '../../plan/streams.js';
import { listed } from '../../support/wording.js';
import { spellAggregate } from '../spelling.js';
import type { Fate, Fates } from './fates.js';
import { latenessOf, makersOf, type Reach } from './reach.js';

export interface Histories {
  readonly plan: Plan;
  readonly shadows: Rebuild['shadows'];
  readonly shortfalls: readonly Shortfall[];
  /** What the edit would lose, unless the user gives it up. */
  readonly losses: readonly string[];
}

/** JSON has no infinities. */
const finite = (time: number): number | undefined => (Number.isFinite(time) ? time : undefined);

export function describeQueryTime(plan: Plan, query: QueryPlan, time: number): string {
  return describeTime(time, !sourcesOf(plan, query).some(hasWallClockTime));
}

export function describeAdded(plan: Plan, query: QueryPlan): string {
  const calls = 'aggregates' in query ? addedAggregatesOf(plan, query).map((index) => query.aggregates[index]) : [];
  const spell = (call: (typeof calls)[number]): string =>
    call.argument?.kind === 'column'
      ? `${call.name}(${call.distinct ? 'DISTINCT ' : ''}${call.argument.name})`
      : spellAggregate(call);
  return listed(calls.map(spell), 'and');
}

class Historian {
  readonly shortfalls: Shortfall[] = [];
  readonly losses: string[] = [];
  /** By query, with the histories so far. */
  private readonly done = new Map<string, QueryPlan>();
  private readonly plan: Plan;

  constructor(
    private readonly fates: Fates,
    private readonly reach: Reach,
    /** By source, the time before which events that are needed may have been deleted. */
    private readonly wholeFrom: ReadonlyMap<string, number>,
    private readonly now: number,
  ) {
    this.plan = fates.plan;
  }

  withHistory(query: QueryPlan): QueryPlan {
    if (!isStateful(query)) return query;
    const { plan, reach } = this;
    const cut = isKeyed(query) || isFresh(plan, query) ? undefined : finite(reach.cutOf(query));
    const own = { ...(query.history as QueryHistory), cut };
    const history = !isRebuilt(plan, query)
      ? own
      : isFresh(plan, query)
        ? this.afresh(query, own)
        : this.extended(query, own);
    this.done.set(query.name, { ...query, history });
    return { ...query, history };
  }

  /** The time from which all that is read again for the query is there. */
  coverageOf(query: QueryPlan): number {
    const { plan, reach } = this;
    const times = makersOf(plan, query).map((maker) => {
      const before = queryOf(plan, maker);
      if (before === undefined) return this.wholeFrom.get(maker.name) ?? -Infinity;
      return isFresh(plan, before) || reach.shadows.has(before.name) ? this.coverageOf(before) : -Infinity;
    });
    return Math.max(...times) + latenessOf(query);
  }

  /** A total over windows in which a column is NULL would lack a part. */
  private inheritedBy(query: QueryPlan): number {
    const read = query.kind === 'window' ? makersOf(this.plan, query).filter(({ from }) => from === 'query') : [];
    const aggregates = read.flatMap(({ name }) => this.done.get(name)?.history?.aggregates ?? []);
    return Math.max(...aggregates.map(({ wholeFrom = -Infinity, isDropped }) => (isDropped ? -Infinity : wholeFrom)));
  }

  private causeFor(query: QueryPlan): string {
    if (ownWindowOf(query)?.time === 'processing') return 'processing time cannot be read again';
    const sources = sourcesOf(this.plan, query);
    const short = sources.filter(({ name }) => (this.wholeFrom.get(name) ?? -Infinity) > -Infinity);
    const [{ name, connector }] = [...short, ...sources];
    return `source ${name} ${connector.traits?.usesTopics ? 'no longer has its earlier records' : 'is no topic, and is not read again'}`;
  }

  private extended(query: QueryPlan, history: QueryHistory): QueryHistory {
    const { plan, reach } = this;
    const subject = `${describeAdded(plan, query)} in query ${ownerOf(query)}`;
    const isByClock = ownWindowOf(query)?.time === 'processing';
    const lacking = isByClock ? this.now : Math.max(this.coverageOf(query), this.inheritedBy(query));
    const halfWritten = reach.halfWrittenUntil(query);
    const wholeFrom = Math.max(lacking, halfWritten);
    if (query.kind === 'group' && lacking > -Infinity) {
      this.losses.push(`${subject} has no window, and would never be whole: ${this.causeFor(query)}`);
    } else if (wholeFrom > (isByClock ? -Infinity : (reach.rebuilt.get(query.name) as number))) {
      const cause = lacking >= halfWritten ? this.causeFor(query) : 'a window was half written at the edit';
      this.fallShort(
        query,
        wholeFrom,
        `${subject} ${addedAggregatesOf(plan, query).length > 1 ? 'are' : 'is'} NULL in`,
        cause,
      );
    }
    const added = addedAggregatesOf(plan, query);
    const aggregates = history.aggregates?.map((each, index) =>
      added.includes(index) ? { ...each, wholeFrom: finite(wholeFrom) } : each,
    );
    return { ...history, aggregates };
  }

  private afresh(query: QueryPlan, history: QueryHistory): QueryHistory {
    const { plan, reach } = this;
    const { kind } = this.fates.fates.get(query.name) as Fate;
    const window = ownWindowOf(query);
    const wholeFrom = Math.max(this.coverageOf(query), this.inheritedBy(query));
    const needed = reach.rebuilt.get(query.name) as number;
    const subject = `query ${ownerOf(query)}`;
    if (window?.time === 'processing') {
      if (kind === 'replaced' && reach.openSince(query) < Infinity)
        this.losses.push(`${subject} would lose its open windows: ${this.causeFor(query)}`);
    } else if (wholeFrom > needed && outputOf(plan, query).window === undefined) {
      if (query.kind !== 'deduplicate' && query.kind !== 'top')
        this.losses.push(
          `${query.kind === 'changes' ? `the rows of source ${ownerOf(query)}` : subject} cannot be rebuilt whole: ${this.causeFor(query)}`,
        );
    } else if (wholeFrom > needed) {
      // Where each record names its zone, the windows that are open tell more than the zones that there might be.
      const openSince = window === undefined ? needed : reach.openSince(query);
      const isOfOneZone = window?.type !== 'session' && (window === undefined || hasOneZone(window));
      if (kind === 'replaced' && openSince < Infinity && (isOfOneZone || wholeFrom > openSince)) {
        const since = Number.isFinite(openSince) ? ` since ${describeQueryTime(plan, query, openSince)}` : '';
        const whole = `its input is whole only from ${describeQueryTime(plan, query, wholeFrom)}`;
        this.losses.push(
          `${subject} would lose the windows that are open${since}: ${whole}, as ${this.causeFor(query)}`,
        );
      }
      this.fallShort(
        query,
        wholeFrom,
        `${subject} ${plan.partialWindows === 'skip' ? 'leaves out' : 'has only a part of'}`,
        this.causeFor(query),
      );
    }
    const writtenThrough = reach.writtenThrough(query).map((time) => Math.max(time, Number.MIN_SAFE_INTEGER));
    return { ...history, wholeFrom: query.kind === 'top' ? undefined : finite(wholeFrom), writtenThrough };
  }

  private fallShort(query: QueryPlan, until: number, outcome: string, cause: string): void {
    const message = `${outcome} the windows that begin before ${describeQueryTime(this.plan, query, until)}, since ${cause}`;
    this.shortfalls.push({ query: query.name, until, message });
  }
}

export function historiesOf(
  fates: Fates,
  reach: Reach,
  wholeFrom: ReadonlyMap<string, number>,
  now: number,
): Histories {
  const historian = new Historian(fates, reach, wholeFrom, now);
  const queries = fates.plan.queries.map((query) => historian.withHistory(query));
  const shadows = fates.plan.queries
    .filter(({ name }) => reach.shadows.has(name))
    .map((query) => ({ query: stateIdOf(query), wholeFrom: finite(historian.coverageOf(query)) }));
  return {
    plan: { ...fates.plan, queries },
    shadows,
    shortfalls: historian.shortfalls,
    losses: [...fates.losses, ...historian.losses],
  };
}
