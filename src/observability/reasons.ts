import type { Plan } from '../plan/nodes/plan.js';
import { aggregatesWindows, isKeyed, judgesLateness } from '../plan/nodes/query-kinds.js';
import { ownerOf, type QueryPlan } from '../plan/nodes/query-plan.js';
import type { DiscardReason } from './telemetry.js';

interface ReasonSpec {
  /** The kind of component that counts it. */
  readonly at: 'source' | 'lookup' | 'keyed' | 'deduplicate' | 'unkeyed changes' | 'lateness' | 'window' | 'sink';
  readonly meaning: string;
}

export const discardReasons: Readonly<Record<DiscardReason, ReasonSpec>> = {
  undecodable: { at: 'source', meaning: "The bytes are not in the source's format." },
  'wrong-type': { at: 'source', meaning: "A value does not fit its column's type." },
  'no-event-time': { at: 'source', meaning: 'The event time is missing.' },
  'ambiguous-time': { at: 'source', meaning: 'A wall-clock time lies in a repeated hour.' },
  'too-far-ahead': { at: 'source', meaning: 'The event time is more than maxAhead ahead of the clock.' },
  'unknown-zone': { at: 'source', meaning: 'The record names no known time zone.' },
  'unknown-schema': { at: 'source', meaning: "The registry does not have the record's schema." },
  'not-an-insert': { at: 'source', meaning: 'The change event is not an insert, and the source has no key.' },
  'too-large': { at: 'source', meaning: 'The record is over the size limit.' },
  'failing-expression': { at: 'source', meaning: 'An expression failed on the record.' },
  tombstone: { at: 'source', meaning: 'The record has no value.' },
  'no-match': { at: 'lookup', meaning: 'A lookup found no row in its table.' },
  'bad-table-row': { at: 'lookup', meaning: "A lookup's row cannot be read, or its key has two." },
  'no-key': { at: 'keyed', meaning: 'The key by which duplicates or changes are found is NULL, or cannot be read.' },
  'never-added': { at: 'unkeyed changes', meaning: 'The change takes back a row that was never added.' },
  duplicate: { at: 'deduplicate', meaning: 'A record with the same key was kept, close to it in event time.' },
  late: {
    at: 'lateness',
    meaning:
      'All its windows had closed, or its key was forgotten. A longer maxDelay, allowedLateness or keep waits for such records.',
  },
  'partly-late': { at: 'window', meaning: 'Some of its windows had closed; it counts in the others.' },
  'window-already-written': { at: 'window', meaning: 'A partial total arrived after its window was written.' },
  'partial-window': {
    at: 'window',
    meaning: "Some of the window's input was deleted or not read, so its row is not written.",
  },
  'refused-by-sink': { at: 'sink', meaning: 'The sink cannot hold the row.' },
};

/** Every component of a plan with each reason that it is expected to count. */
export function possibleDiscards(plan: Plan): { component: string; reason: DiscardReason }[] {
  const ownersOf = (test: (query: QueryPlan) => boolean): { name: string }[] =>
    [...new Set(plan.queries.filter(test).map(ownerOf))].map((name) => ({ name }));
  const components = {
    source: plan.sources,
    lookup: ownersOf(({ kind }) => kind === 'lookup'),
    keyed: ownersOf(isKeyed),
    deduplicate: ownersOf(({ kind }) => kind === 'deduplicate'),
    'unkeyed changes': ownersOf((query) => query.kind === 'changes' && !query.isUnique),
    lateness: ownersOf((query) => judgesLateness(query) && query.kind !== 'deduplicate'),
    window: plan.queries.filter(aggregatesWindows),
    sink: plan.sinks,
  };
  return (Object.keys(discardReasons) as DiscardReason[]).flatMap((reason) =>
    components[discardReasons[reason].at].map(({ name }) => ({ component: name, reason })),
  );
}
