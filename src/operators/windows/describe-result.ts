import type { Row } from '../../expressions/value.js';
import type { WindowQuery } from '../../plan/query-plan.js';
import { quote } from '../../support/errors.js';

/** A time in a message: ISO-8601, in UTC for an instant. */
export function describeTime(millis: number, isInstant: boolean): string {
  const text = new Date(millis).toISOString().replace('.000Z', 'Z');
  return isInstant ? text : text.slice(0, -1);
}

/** Names a result in a message, by its window and its group. */
export function describeResult({ window, groupBy }: WindowQuery, [start, , ...groups]: Row): string {
  const parts = groupBy.map(({ name }, index) => {
    const value = groups[index];
    return `, ${name} ${typeof value === 'string' ? quote(value) : String(value)}`;
  });
  return `the window from ${describeTime(start as number, window.bounds === 'instant')}${parts.join('')}`;
}
