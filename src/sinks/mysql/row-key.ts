/**
 * The values of `daymark_key`. They are stored in users' tables, and a replay must find its rows again, so the way in
 * which they are made never changes.
 */
import crypto from 'node:crypto';
import type { Value } from '../../expressions/value.js';
import { partitionKey, type PartitionId } from '../../formats/record.js';
import type { SetAsideRecord } from '../sink.js';

export const keyColumn = 'daymark_key';
export const keyBytes = 20;

/** Equal values, and only those, give the same text. */
function spell(value: Value): string {
  if (typeof value === 'string') return `${value.length}:${value}`;
  if (typeof value !== 'object' || value === null) return `#${value};`;
  if (value instanceof Uint8Array) return `x${Buffer.from(value).toString('hex')};`;
  return Array.isArray(value) ? `[${value.map(spell).join('')}]` : `{${[...value].map(spell).sort().join('')}}`;
}

/** The one-shot form makes no object for each row, and came with Node 20.12. */
const sha256: (text: string) => string =
  typeof crypto.hash === 'function'
    ? (text) => crypto.hash('sha256', text)
    : (text) => crypto.createHash('sha256').update(text).digest('hex');

function hexHash(text: string, bytes: number): string {
  return sha256(text).slice(0, bytes * 2);
}

/** `scope` keeps apart the rows of queries that share a table. */
export function keyOfValues(scope: string, values: readonly Value[]): string {
  let text = spell(scope);
  for (const value of values) text += spell(value);
  return `X'${hexHash(text, keyBytes)}'`;
}

/** Keys by source position: a hash of the partition, the offset, and the ordinal. They rise, so InnoDB appends. */
export function positionKeys(scope: string): (partition: PartitionId, offset: number, ordinal: number) => string {
  const prefixes = new WeakMap<PartitionId, string>();
  return (partition, offset, ordinal) => {
    let prefix = prefixes.get(partition);
    if (prefix === undefined) prefixes.set(partition, (prefix = hexHash(spell([scope, partitionKey(partition)]), 8)));
    return `X'${prefix}${offset.toString(16).padStart(16, '0')}${ordinal.toString(16).padStart(8, '0')}'`;
  };
}

/** The message is left out where there is a position, since it may quote the clock. */
export function keyOfSetAside({ reason, message, source, position, value }: SetAsideRecord): string {
  const place = position === undefined ? [message, value] : [partitionKey(position.partition), position.offset];
  return keyOfValues(source, [reason, ...place]);
}
