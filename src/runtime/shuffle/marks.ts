/**
 * A mark is a number that tells every merger what input is lacking. Like a watermark it only rises, so it travels and is
 * stored as the watermark of a sender that nobody waits for. A release that knows no marks keeps them and goes on.
 */
import type { Coverage } from '../../operators/operator.js';
import { stateIdOf, type QueryPlan } from '../../plan/nodes/query-plan.js';
import type { Senders } from './senders.js';

/** By name. No name begins as a sender's does, with a quotation mark or a digit. */
export type Marks = Map<string, number>;

const [replaying, caughtUp] = [0, 1];

/** A query's coverage is what all of its senders have in common. The end is negated, so that the earliest is kept. */
export function markCoverage(marks: Marks, query: QueryPlan, { from, until }: Coverage): void {
  const id = stateIdOf(query);
  marks.set(`from/${id}`, from).set(`until/${id}`, -until);
}

export function markedCoverage(senders: Senders, query: QueryPlan): Coverage {
  const id = stateIdOf(query);
  return { from: senders.mark(`from/${id}`), until: -senders.mark(`until/${id}`) };
}

/** An earlier run, in which quiet partitions had time to go idle, may have taken the query's watermark this far. */
export function markHeldThrough(marks: Marks, query: QueryPlan, watermark: number): void {
  marks.set(`held/${stateIdOf(query)}`, watermark);
}

export function markedHeldThrough(senders: Senders, query: QueryPlan): number {
  return senders.mark(`held/${stateIdOf(query)}`);
}

export function markReplay(marks: Marks, sender: string, isReplaying: boolean): void {
  marks.set(`replay/${sender}`, isReplaying ? replaying : caughtUp);
}

/** Whether any of these senders has history left to send. Undefined if none has said, as when they read no topic. */
export function markedReplay(senders: Senders, names: readonly string[]): boolean | undefined {
  const values = names.map((name) => senders.mark(`replay/${name}`));
  if (values.every((value) => value === -Infinity)) return undefined;
  return values.includes(replaying) || !names.every((name) => senders.hasHeardFrom(name));
}
