/**
 * A query whose rows change keeps a ledger: for each row, what it last gave to those that need the old row in order to
 * take it back. These functions say who is in it.
 */
import { queriesReachedBy } from '../graph.js';
import type { Plan } from '../nodes/plan.js';
import { isKeyed, isStateful, takesChanges, type StatefulQuery } from '../nodes/query-kinds.js';
import type { QueryPlan } from '../nodes/query-plan.js';
import type { SinkPlan } from '../nodes/sink-plan.js';
import { hasChangeFormat } from '../nodes/source-plan.js';
import { outputOf, producerOf } from '../streams.js';

export function isReaderInLedger(plan: Plan, origin: StatefulQuery, reader: StatefulQuery): boolean {
  return outputOf(plan, origin).updates && takesChanges(reader);
}

/** Any other sink finds the old row by its key. */
export function isSinkInLedger(plan: Plan, origin: StatefulQuery, sink: SinkPlan): boolean {
  return origin.kind === 'changes' || (outputOf(plan, origin).updates && hasChangeFormat(sink));
}

/** The stateful queries that are in a query's ledger, and each query that writes to a sink which is. */
export function ledgerOf(plan: Plan, origin: StatefulQuery): { readers: StatefulQuery[]; writers: QueryPlan[] } {
  if (!outputOf(plan, origin).updates) return { readers: [], writers: [] };
  const reached = queriesReachedBy(plan, producerOf(origin));
  const isWritten = ({ into }: QueryPlan): boolean =>
    plan.sinks.some((sink) => into.includes(sink.name) && isSinkInLedger(plan, origin, sink));
  return {
    readers: reached.filter(isStateful).filter((reader) => isReaderInLedger(plan, origin, reader)),
    writers: [origin, ...reached.filter((query) => !isStateful(query))].filter(isWritten),
  };
}

export function hasLedger(plan: Plan, origin: StatefulQuery): boolean {
  const { readers, writers } = ledgerOf(plan, origin);
  return readers.length + writers.length > 0;
}

/** Whether any of its queries keeps keys in a store. */
export function usesStore(plan: Plan): boolean {
  return plan.queries.filter(isStateful).some((query) => isKeyed(query) || hasLedger(plan, query));
}
