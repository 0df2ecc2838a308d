import type { Expression } from '../../expressions/expression.js';
import { PipelineError, type Place } from '../../support/errors.js';
import { weightOf, type Relation } from './relation.js';

const deepestQueries = 100;
const mostOperations = 1000;
const mostColumns = 2000;
const largestExpression = 20_000;
const deepestExpression = 1000;
const mostWork = 2_000_000;

interface Extent {
  readonly size: number;
  readonly depth: number;
}

const extents = new WeakMap<Expression, Extent>();

/** Views share parts of expressions, so the answers are kept: a plain walk could take exponential time. */
export function extentOf(expression: Expression): Extent {
  if (expression.kind !== 'call') return { size: 1, depth: 1 };
  let extent = extents.get(expression);
  if (extent === undefined) {
    extent = expression.args
      .map(extentOf)
      .reduce((whole, part) => ({ size: whole.size + part.size, depth: Math.max(whole.depth, part.depth + 1) }), {
        size: 1,
        depth: 1,
      });
    extents.set(expression, extent);
  }
  return extent;
}

/** Keeps a short script from standing for a huge plan, as when each view reads the one before it twice. */
export class Limits {
  private work = 0;

  /** Call this before making `amount` parts of expressions. */
  spend(amount: number, place: Place): void {
    this.work += amount;
    if (this.work > mostWork) refuse(`a script may hold ${mostWork} parts of expressions`, place);
  }

  checkWeight(weight: number, place: Place): void {
    if (weight > mostOperations) refuse(`a script may have ${mostOperations} steps`, place);
  }

  checkColumns(count: number, place: Place): void {
    if (count > mostColumns) refuse(`a table or a query may have ${mostColumns} columns`, place);
  }

  checkDepth(depth: number, place: Place): void {
    if (depth > deepestQueries) refuse(`queries may nest ${deepestQueries} levels deep`, place);
  }

  check(relation: Relation, place: Place): Relation {
    this.checkDepth(relation.depth, place);
    this.checkWeight(weightOf(relation), place);
    for (const { conditions, values } of relation.branches) {
      for (const { size, depth } of [...conditions, ...values].map(extentOf)) {
        if (size > largestExpression) refuse(`an expression may have ${largestExpression} parts`, place);
        if (depth > deepestExpression) refuse(`an expression may nest ${deepestExpression} levels deep`, place);
        this.spend(size, place);
      }
    }
    return relation;
  }
}

function refuse(rule: string, place: Place): never {
  throw new PipelineError(`${rule}, and this goes beyond that once its views are written out`, place);
}
