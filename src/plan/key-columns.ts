/** What tells one result from another. The order of a key's columns is stored, so it must never change. */
import { INT, type Field } from '../expressions/data-type.js';
import {
  fieldsOf,
  rankColumn,
  windowBoundColumns,
  type ChangesQuery,
  type GroupQuery,
  type NamedExpression,
  type TopQuery,
  type WindowQuery,
} from './nodes/query-plan.js';

export type KeyRole = 'window-start' | 'window-end' | 'group' | 'rank' | 'copy';

export interface KeyColumn extends Field {
  readonly role: KeyRole;
}

const asGroups = (groups: readonly NamedExpression[]): KeyColumn[] =>
  fieldsOf(groups).map((field) => ({ ...field, role: 'group' }));

export function isBound({ role }: KeyColumn): boolean {
  return role === 'window-start' || role === 'window-end';
}

export function windowKeyOf({ window, groupBy }: WindowQuery): KeyColumn[] {
  const [start, end] = windowBoundColumns(window);
  return [{ ...start, role: 'window-start' }, { ...end, role: 'window-end' }, ...asGroups(groupBy)];
}

export function groupKeyOf({ groupBy }: GroupQuery): KeyColumn[] {
  return asGroups(groupBy);
}

/** Rows that are alike are numbered. */
export function changesKeyOf({ key, isUnique }: ChangesQuery): KeyColumn[] {
  return [...asGroups(key), ...(isUnique ? [] : [{ name: 'daymark_copy', type: INT, role: 'copy' } as const])];
}

export function topKeyOf({ partitionBy }: TopQuery, inputKey: readonly KeyColumn[]): KeyColumn[] {
  return [...inputKey.filter(isBound), ...asGroups(partitionBy), { ...rankColumn, role: 'rank' }];
}

/** Where a result's identity, which holds the values of `key`, has the column of that role. */
export function indexOfRole(key: readonly KeyColumn[], role: KeyRole): number {
  return key.findIndex((column) => column.role === role);
}
