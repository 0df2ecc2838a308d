import type { Row } from '../../expressions/value.js';
import { groupKeyOf, indexOfRole, windowKeyOf } from '../../plan/key-columns.js';
import type { GroupQuery, WindowQuery } from '../../plan/nodes/query-plan.js';
import { quote } from '../../support/errors.js';

/** A time in a message: ISO-8601, in UTC for an instant. */
export function describeTime(millis: number, isInstant: boolean): string {
  const text = new Date(millis).toISOString().replace('.000Z', 'Z');
  return isInstant ? text : text.slice(0, -1);
}

/** Names a result in a message, by its window and its group. */
export function describeResult(query: WindowQuery | GroupQuery, identity: Row): string {
  const key = query.kind === 'window' ? windowKeyOf(query) : groupKeyOf(query);
  const groups = key.map(({ name, role }, index) => {
    const value = identity[index];
    return role === 'group' ? `, ${name} ${typeof value === 'string' ? quote(value) : String(value)}` : '';
  });
  if (query.kind === 'group') return `the total${groups.join('')}`;
  const start = identity[indexOfRole(key, 'window-start')] as number;
  return `the window from ${describeTime(start, query.window.bounds === 'instant')}${groups.join('')}`;
}
