/** Gives a draft the queries and the flags by which changes flow from its sources to its sinks. */
import { referencesTo } from '../../expressions/rewrite.js';
import { quote } from '../../support/errors.js';
import { feedOf } from '../build/queries.js';
import type { Plan } from '../nodes/plan.js';
import { byKind } from '../nodes/query-kinds.js';
import type { ChangesQuery, GroupQuery, Producer, QueryPlan } from '../nodes/query-plan.js';
import type { ChangePlan, SourcePlan } from '../nodes/source-plan.js';
import { isSameProducer, producerOf, unionOf, type Stream } from '../streams.js';

/** A name for a query that the plan adds. */
export function freeName({ queries }: Pick<Plan, 'queries'>, wanted: string): string {
  let name = wanted;
  while (queries.some((query) => query.name === name)) name += '_';
  return name;
}

function changesQueryOf(plan: Plan, source: SourcePlan, { key, keep, lateInto }: ChangePlan): ChangesQuery {
  const { name: owner, place, columns } = source;
  const { inputs, inputColumns } = feedOf([{ from: 'source', name: owner }], columns);
  const select = referencesTo(columns).map((expression) => ({ name: expression.name, expression }));
  const isUnique = key.length > 0;
  return {
    kind: 'changes',
    name: freeName(plan, `${owner}.changes`),
    owner,
    place,
    into: [],
    inputs,
    inputColumns,
    select,
    key: isUnique ? key.map((index) => select[index]) : select.filter((_, index) => columns[index].from === 'field'),
    isUnique,
    keep,
    lateInto,
  };
}

/** All that read the source read its changes instead. */
function withChangesQuery(plan: Plan, source: SourcePlan): Plan {
  if (source.changes === undefined) return plan;
  const own = changesQueryOf(plan, source, source.changes);
  const isSource = (input: Producer): boolean => isSameProducer(input, own.inputs[0]);
  if (!plan.queries.some(({ inputs }) => inputs.some(isSource))) return plan;
  const readers = plan.queries.map((query) => ({
    ...query,
    inputs: query.inputs.map((input) => (isSource(input) ? { ...input, ...producerOf(own) } : input)),
  }));
  return { ...plan, queries: [own, ...readers] };
}

/** Whether a query follows each version of its input's rows. `isImplied` allows what the first release did without. */
const followsInput = byKind<boolean, [input: Stream, isImplied: boolean, plan: Plan]>({
  rows: () => false,
  lookup: () => false,
  unnest: () => false,
  deduplicate: () => false,
  changes: () => false,
  window({ window, emitEvery }, { retracts, updates }, isImplied) {
    return retracts === true || (isImplied && updates && emitEvery !== undefined && window.type !== 'session');
  },
  group: (_, { updates }) => updates,
  top({ emitEvery }, { retracts, updates }, isImplied, { language }) {
    return retracts === true || (updates && (emitEvery !== undefined || (isImplied && language === 'sql')));
  },
});

/** Forgetting by the clock, it could be asked to take back a row of a group that is gone. */
export function cannotForget({ keep }: GroupQuery, { updates, lineages }: Stream): boolean {
  return keep !== undefined && updates && lineages.some(({ time }) => time === undefined);
}

/** Without `isImplied`, only those changes are followed that the first release would have refused to run without. */
export function followChanges(draft: Plan, isImplied: boolean): Plan {
  const sources = draft.sources.map((source) =>
    source.changes?.isImplied && !isImplied ? { ...source, changes: undefined } : source,
  );
  const staged = sources.reduce(withChangesQuery, { ...draft, sources });
  return staged.queries.reduce((plan, query, index) => {
    const input = unionOf(plan, query);
    if (!followsInput(query, input, isImplied, plan)) return plan;
    const live = { ...query, takesChanges: true } as QueryPlan;
    if (live.kind !== 'group' || plan.language !== 'sql' || !cannotForget(live, input))
      return { ...plan, queries: plan.queries.with(index, live) };
    // A script's setting is for all of its queries, and cannot be taken off one.
    const message = `table.exec.state.ttl has no effect on query ${quote(live.name)}, since it reads rows that change and have no event time`;
    const warnings = [...plan.warnings, { place: live.place, message }];
    return { ...plan, warnings, queries: plan.queries.with(index, { ...live, keep: undefined }) };
  }, staged);
}
