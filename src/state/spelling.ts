/** These spellings are stored, so they do not come from the printers for messages and SQL, which are free to change. */
import { createHash } from 'node:crypto';
import type { AggregateCall, ColumnReference, Expression } from '../expressions/expression.js';
import { typeName } from '../expressions/type-name.js';
import type { WindowPlan } from '../plan/nodes/query-plan.js';
import type { Duration } from '../time/duration.js';

export type ColumnSpeller = (column: ColumnReference) => string;

const byName: ColumnSpeller = ({ name }) => name;

export function spellExpression(expression: Expression, spellColumn = byName): string {
  switch (expression.kind) {
    case 'column':
      return spellColumn(expression);
    case 'literal':
      return JSON.stringify(expression.value, (_, value: unknown) => (typeof value === 'bigint' ? `${value}` : value));
    case 'call':
      return `${expression.name}(${expression.args.map((each) => spellExpression(each, spellColumn)).join(', ')})`;
  }
}

export function spellTyped(expression: Expression, spellColumn = byName): string {
  return `${spellExpression(expression, spellColumn)} ${typeName(expression.type)}`;
}

export function spellAggregate(
  { name, argument, distinct, fraction, filter }: AggregateCall,
  spellColumn = byName,
): string {
  const args = [
    argument === undefined ? '*' : spellTyped(argument, spellColumn),
    ...(fraction === undefined ? [] : [fraction]),
  ];
  const condition = filter === undefined ? '' : ` FILTER ${spellExpression(filter, spellColumn)}`;
  return `${name}(${distinct ? 'DISTINCT ' : ''}${args.join(', ')})${condition}`;
}

export function spellList(items: readonly string[]): string {
  return items.length === 0 ? 'none' : items.join(', ');
}

/** Quoted text, an opening bracket, or a closing one. A `<` that follows no word is a function's name. */
const listToken = String.raw`"(?:[^"\\]|\\.)*"|(\w<|[([{])|([)\]}>])`;

/** Cuts spelt text at each separator that is outside brackets and quotes. */
export function splitList(text: string, separator = ', '): string[] {
  const [items, open]: string[][] = [[], []];
  let start = 0;
  for (const { 0: token, 1: opener, 2: closer, index } of text.matchAll(new RegExp(`${listToken}|${separator}`, 'g'))) {
    if (opener !== undefined) open.push(opener);
    else if (closer !== undefined && (closer !== '>' || open.at(-1)?.endsWith('<'))) open.pop();
    else if (token === separator && open.length === 0) {
      items.push(text.slice(start, index));
      start = index + token.length;
    }
  }
  return text === 'none' ? [] : [...items, text.slice(start)];
}

const units = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000 };

export function spellMillis(millis: number): string {
  const [unit, length] = Object.entries(units).find(([, length]) => millis % length === 0) ?? ['ms', 1];
  return `${millis / length}${unit}`;
}

function spellDuration({ unit, count }: Duration): string {
  return unit === 'millis' ? spellMillis(count) : `${count} ${unit}`;
}

export function spellWindow(window: WindowPlan): string {
  if (window.type === 'session') return `session, ${window.gapClock} gap ${spellMillis(window.gap)}`;
  const lengths = [`size ${spellDuration(window.size)}`];
  if (window.type === 'hop') lengths.push(`slide ${spellDuration(window.slide)}`);
  if (window.type === 'cumulate') lengths.push(`step ${spellDuration(window.step)}`);
  if (window.offset.count !== 0) lengths.push(`offset ${spellDuration(window.offset)}`);
  return [window.type, ...lengths].join(', ');
}

export function digestOf(parts: unknown): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64url').slice(0, 16);
}
