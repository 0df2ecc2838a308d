/** Decides what an edit does to each query's state. */
import type { AggregateCall } from '../../expressions/expression.js';
import { isReaderInLedger } from '../../plan/changes/ledgers.js';
import { queriesFedBy, queriesReachedBy, resultQueriesOf } from '../../plan/graph.js';
import type { QueryHistory } from '../../plan/nodes/edit.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { isKeyed, isStateful, ownWindowOf, takesChanges, type StatefulQuery } from '../../plan/nodes/query-kinds.js';
import { ownerOf, type QueryPlan } from '../../plan/nodes/query-plan.js';
import { hasChangeFormat } from '../../plan/nodes/source-plan.js';
import { producerOf, unionOf } from '../../plan/streams.js';
import { signatureOf, type Signature } from '../signature.js';
import { splitList } from '../spelling.js';
import { changedParts, describeChanges, fitToStored, nameOf, type StoredQuery } from '../stored-queries.js';
import { inStoredOrder, withOnly, type Aggregation } from './stored-aggregates.js';

/** What the manifest says of the state that an edit meets. */
export interface StoredState {
  readonly queries: readonly StoredQuery[];
  readonly revision?: string;
  /** The number of the last edit, or 0. */
  readonly edit: number;
  /** Whether that edit's rebuild was left undone, so that all it began is incomplete. */
  readonly isHalfRebuilt: boolean;
}

export interface Fate {
  /** `kept` state goes on, perhaps with other aggregates. The others begin afresh. */
  readonly kind: 'kept' | 'replaced' | 'added';
  readonly before?: StoredQuery;
  /** Why it is replaced. */
  readonly reason?: string;
}

export interface Fates {
  /** With each query's state id, and as much of its history as needs no times. */
  readonly plan: Plan;
  /** By the name of each stateful query. */
  readonly fates: ReadonlyMap<string, Fate>;
  readonly removed: readonly StoredQuery[];
  readonly isRevision: boolean;
  /** Whether records may now be read otherwise than the readers' stored times say: a revision, or a rebuild begun again. */
  readonly startsOver: boolean;
  /** The differences that only a new revision allows. */
  readonly needRevision: readonly string[];
  /** What would be lost whatever the topics hold. */
  readonly losses: readonly string[];
}

/** These follow from which aggregates and queries there are. Any other part gives the windows another meaning. */
const partsOfLayout = new Set(['aggregates', 'columns', 'changes go to', 'input']);

const upstreamOf = (plan: Plan, query: QueryPlan): StatefulQuery[] =>
  resultQueriesOf(plan, unionOf(plan, query)).filter(isStateful);
const signature = (plan: Plan, query: QueryPlan): Signature => signatureOf(plan, query) as Signature;

/** Sessions and forgotten groups depend on all rows together, and a ledger holds each row's operands. */
function takesAddedAggregates(query: Aggregation): boolean {
  const isCutByRows = query.kind === 'window' ? query.window.type === 'session' : query.keep !== undefined;
  return !isCutByRows && !takesChanges(query);
}

function writesItsRows(plan: Plan, query: QueryPlan): boolean {
  return [query, ...queriesFedBy(plan, query)].some(
    (each) => each.into.length > 0 && (each === query || !isStateful(each)),
  );
}

class EditJudge {
  readonly fates = new Map<string, Fate>();
  readonly needRevision: string[] = [];
  readonly losses: string[] = [];
  readonly removed: readonly StoredQuery[];
  plan: Plan;
  private readonly number: number;
  private readonly isRevision: boolean;

  constructor(
    private readonly written: Plan,
    private readonly stored: StoredState,
  ) {
    const { plan, pairs } = fitToStored({ ...written, firstReleaseGraph: undefined }, stored.queries);
    this.plan = plan;
    this.number = stored.edit + 1;
    this.isRevision = written.revision !== stored.revision;
    this.removed = stored.queries.filter((each) => ![...pairs.values()].includes(each));
    for (const each of this.removed.filter((gone) => !(this.isHalfBuilt(gone) && gone.history?.isAdded)))
      this.needRevision.push(`query ${nameOf(each)} is gone, and its open windows would never be written`);
    for (const query of plan.queries.filter(isStateful))
      this.fates.set(query.name, this.judge(query, pairs.get(query.name)));
    for (const { name } of this.stateful()) this.checkColumns(name);
    while (this.stateful().some((query) => this.spread(query)));
    for (const query of this.stateful()) this.checkOutputs(query);
    for (const { name } of this.stateful()) if (!this.isKept(name)) this.beginAfresh(name);
  }

  private stateful(): StatefulQuery[] {
    return this.plan.queries.filter(isStateful);
  }

  private isKept(name: string): boolean {
    return this.fates.get(name)?.kind === 'kept';
  }

  private isHalfBuilt({ history }: StoredQuery): boolean {
    return this.stored.isHalfRebuilt && history?.edit === this.stored.edit;
  }

  private gains({ name, history }: QueryPlan): boolean {
    return !this.isKept(name) || (history?.aggregates ?? []).some(({ edit }) => edit === this.number);
  }

  private update(query: QueryPlan): void {
    this.plan = { ...this.plan, queries: this.plan.queries.map((each) => (each.name === query.name ? query : each)) };
  }

  private replace(name: string, reason: string): void {
    this.fates.set(name, { ...this.fates.get(name), kind: 'replaced', reason });
  }

  private judge(query: QueryPlan, before: StoredQuery | undefined): Fate {
    if (before === undefined) return { kind: 'added' };
    const replaced = (reason: string): Fate => ({ kind: 'replaced', before, reason });
    if (this.isHalfBuilt(before) && before.history?.isAdded) return { kind: 'added', before };
    const own = signature(this.plan, query);
    const changed = changedParts(before, own);
    const ofMeaning = changed.filter((part) => !partsOfLayout.has(part));
    this.needRevision.push(...describeChanges(query.name, before, own, ofMeaning));
    // The rows that it has yet to pass on would be lost.
    const mustStay = query.kind === 'deduplicate' && ofMeaning.length === 0 && writesItsRows(this.plan, query);
    if (this.isHalfBuilt(before)) return replaced('its rebuild was not finished');
    if (this.isRevision && !mustStay) return replaced('the revision is new');
    if (changed.includes('changes go to') || changed.includes('input')) return replaced('its changes go elsewhere');
    if (query.kind === 'top' && changed.length > 0) return replaced('it ranks other columns');
    this.update({ ...query, history: { edit: 0, ...before.history, cut: undefined } });
    if (!('aggregates' in query)) return { kind: 'kept', before };
    return this.arrange(query.name, before) ? { kind: 'kept', before } : replaced('it has other aggregates');
  }

  /** Gives false if the stored state cannot take the query's aggregates. */
  private arrange(name: string, before: StoredQuery): boolean {
    const [written, fitted] = [this.written, this.plan].map(
      ({ queries }) => queries.find((each) => each.name === name) as Aggregation,
    );
    const earlier = before.history?.aggregates ?? [];
    const keeps = (call: AggregateCall, place: number): boolean =>
      !(this.stored.isHalfRebuilt && earlier.at(place)?.edit === this.stored.edit) &&
      this.isDefinedAlike(written, call, before);
    const arranged = inStoredOrder(written, before.parts.aggregates, earlier, keeps);
    if (arranged === undefined) return false;
    const { query, storedCount } = arranged;
    if (query.aggregates.length > storedCount && !takesAddedAggregates(query)) return false;
    const aggregates = query.aggregates.map(({ isDropped }, place) =>
      place < storedCount ? { edit: 0, ...earlier.at(place), isDropped } : { edit: this.number },
    );
    this.update({ ...query, stateId: fitted.stateId, history: { ...(fitted.history as QueryHistory), aggregates } });
    return true;
  }

  /** An aggregate over a column that is now computed otherwise is another one. */
  private isDefinedAlike(query: Aggregation, call: AggregateCall, { definitions }: StoredQuery): boolean {
    if (definitions === undefined) return true;
    const own = signature(this.written, withOnly(query, [call])).definitions.aggregates;
    const stored = splitList(definitions.aggregates, ' or ').flatMap((list) => splitList(list));
    return splitList(own, ' or ').every((each) => stored.includes(each));
  }

  /** Rows in the shuffle have the old columns, which must do for all that the edit does not rebuild. */
  private checkColumns(name: string): void {
    const { before } = this.fates.get(name) as Fate;
    const query = this.plan.queries.find((each) => each.name === name) as QueryPlan;
    if (query.kind !== 'deduplicate' || before === undefined || !this.isKept(name)) return;
    if (!changedParts(before, signature(this.plan, query)).includes('columns')) return;
    const columns = splitList(before.parts.columns);
    const definitions = splitList(before.definitions?.columns ?? '', ' or ').flatMap((list) => splitList(list));
    const needed = signature(this.withoutGains(), query);
    const isAmong = (list: string, items: readonly string[]): boolean =>
      splitList(list, ' or ').every((each) => splitList(each).every((item) => items.includes(item)));
    if (!isAmong(needed.parts.columns, columns) || !isAmong(needed.definitions.columns, definitions))
      return this.replace(name, 'other columns are read after it');
    const history = query.history as QueryHistory;
    const earlierColumns = [...(history.earlierColumns ?? []), { before: this.number, columns }];
    this.update({ ...query, history: { ...history, earlierColumns } });
  }

  /** The plan with nothing read for what the edit rebuilds. */
  private withoutGains(): Plan {
    const queries = this.plan.queries.map((query): QueryPlan => {
      if (!('aggregates' in query) || !this.gains(query)) return query;
      const isKept = this.isKept(query.name);
      const aggregates = query.aggregates.map((call, place) =>
        isKept && query.history?.aggregates?.[place].edit !== this.number
          ? call
          : { ...call, argument: undefined, filter: undefined },
      );
      if (isKept) return { ...query, aggregates };
      const groupBy = query.groupBy.map(({ name, expression: { type } }) => ({
        name,
        expression: { kind: 'literal', type, value: null } as const,
      }));
      return { ...query, where: undefined, groupBy, aggregates };
    });
    return { ...this.plan, queries };
  }

  /** Gives true if it has found another query that must begin afresh. */
  private spread(query: StatefulQuery): boolean {
    const upstream = upstreamOf(this.plan, query);
    const fresh = upstream.find(({ name }) => !this.isKept(name));
    if (fresh !== undefined && this.isKept(query.name)) {
      this.replace(query.name, `it reads ${ownerOf(fresh)}`);
      return true;
    }
    if (!this.gains(query)) return false;
    // A ledger lacks what the query now needs of each row. A row that passes two deduplications forgets when it was read.
    const isUnfit = (each: StatefulQuery): boolean =>
      isReaderInLedger(this.plan, each, query) || (isKeyed(each) && upstreamOf(this.plan, each).some(isKeyed));
    const unfit = upstream.find((each) => this.isKept(each.name) && isUnfit(each));
    if (unfit !== undefined) this.replace(unfit.name, `query ${ownerOf(query)} needs more of its rows`);
    return unfit !== undefined;
  }

  private checkOutputs(query: StatefulQuery): void {
    const { plan } = this;
    const { kind, reason, before } = this.fates.get(query.name) as Fate;
    if (kind !== 'replaced') return;
    const subject = `${ownerOf(query)} would be rebuilt, since ${reason}`;
    if (query.kind === 'deduplicate' && writesItsRows(plan, query) && !this.isHalfBuilt(before as StoredQuery)) {
      this.losses.push(
        `the deduplication of ${subject}, and a sink that takes its rows would miss those that are in the shuffle then, unless the input is paused`,
      );
    }
    const writers = [query, ...queriesReachedBy(plan, producerOf(query)).filter((each) => !isStateful(each))];
    const log = plan.sinks.find(
      (sink) => hasChangeFormat(sink) && writers.some(({ into }) => into.includes(sink.name)),
    );
    if (log !== undefined && ownWindowOf(query) === undefined)
      this.needRevision.push(`${subject}, and sink ${log.name} would get its rows again as inserts`);
  }

  private beginAfresh(name: string): void {
    const query = this.written.queries.find((each) => each.name === name) as QueryPlan;
    const history = { edit: this.number, isAdded: this.fates.get(name)?.kind === 'added' || undefined };
    this.update({ ...query, stateId: `${name} (edit ${this.number})`, history });
  }
}

export function fatesOf(written: Plan, stored: StoredState): Fates {
  const { plan, fates, removed, needRevision, losses } = new EditJudge(written, stored);
  const isRevision = written.revision !== stored.revision;
  const edit = { number: stored.edit + 1, shortfalls: [] };
  return {
    plan: { ...plan, edit },
    fates,
    removed,
    isRevision,
    needRevision: isRevision ? [] : needRevision,
    losses,
    startsOver: isRevision || stored.isHalfRebuilt,
  };
}
