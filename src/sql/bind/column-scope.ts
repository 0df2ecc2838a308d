import type { Field } from '../../expressions/data-type.js';
import type { Expression } from '../../expressions/expression.js';
import { fieldAccess } from '../../expressions/functions/constructors.js';
import { referencesTo } from '../../expressions/rewrite.js';
import { PipelineError, quote } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import { listed } from '../../support/wording.js';
import type { NameNode } from '../syntax/expression-node.js';
import type { Scope } from './binder.js';

const mostNamesListed = 12;

/** A column under a name. It need not be a plain reference: a view's column is any expression. */
export interface VisibleColumn {
  readonly name: string;
  readonly expression: Expression;
}

export function columnsOf(fields: readonly Field[]): VisibleColumn[] {
  return referencesTo(fields).map((expression) => ({ name: expression.name, expression }));
}

/** The scope of a row of these fields. With a `table`, a name may begin with it. */
export function columnScope(fields: readonly Field[], table?: string): Scope {
  const columns = columnsOf(fields);
  return { resolve: (node) => resolveColumn(node, columns, table) };
}

/** Resolves `[table.]column[.field…]`. Names match in their exact letter case, as in Flink. */
export function resolveColumn(node: NameNode, columns: readonly VisibleColumn[], table?: string): Expression {
  const find = (name: string): Expression | undefined => columns.find((column) => column.name === name)?.expression;
  const [first, second] = node.parts;
  const isQualified =
    first === table && second !== undefined && (find(second) !== undefined || find(first) === undefined);
  const [name, ...fields] = isQualified ? node.parts.slice(1) : node.parts;
  const column = find(name);
  if (column === undefined) throw new PipelineError(unknownColumn(name, columns), node.place);
  return fields.reduce(fieldAccess, column);
}

function unknownColumn(name: string, columns: readonly VisibleColumn[]): string {
  const names = columns.map((column) => column.name);
  const isShort = names.length > 0 && names.length <= mostNamesListed;
  return `unknown column ${quote(name)}${didYouMean(name, names) || (isShort ? `; the columns are ${listed(names, 'and')}` : '')}`;
}
