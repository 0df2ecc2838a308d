import { aggregateNameOf } from '../../expressions/aggregate-types.js';
import { callOf, castTo, explicitCast } from '../../expressions/calls.js';
import { BOOLEAN } from '../../expressions/data-type.js';
import { typeInDialect } from '../../expressions/temporal/dialect.js';
import type { Expression } from '../../expressions/expression.js';
import type { Environment } from '../../expressions/function-definition.js';
import { fieldAccess } from '../../expressions/functions/constructors.js';
import { definitionsOf } from '../../expressions/overloads.js';
import { intervalLiteral, temporalLiteral } from '../../expressions/temporal/literals.js';
import { typeName } from '../../expressions/type-name.js';
import { PipelineError, type Place } from '../../support/errors.js';
import type { CallNode, ExpressionNode, NameNode } from '../syntax/expression-node.js';
import { literalOf } from './literals.js';

/** What the names in an expression mean. */
export interface Scope {
  /** Throws a PipelineError for a name that it does not know. */
  resolve(node: NameNode): Expression;
  /** Sees every node before the binder does, and may give its meaning: an aggregate's or a group key's, say. */
  intercept?(node: ExpressionNode): Expression | undefined;
}

/** Runs `action`, and gives `place` to any problem of its that has none. */
export function placed<Result>(place: Place, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw withPlace(error, place);
  }
}

function withPlace(error: unknown, place: Place): unknown {
  if (!(error instanceof PipelineError) || error.problems.every((problem) => problem.place !== undefined)) return error;
  return new PipelineError(error.problems.map((problem) => ({ ...problem, place: problem.place ?? place })));
}

/** Resolves names and checks types. */
export function bindExpression(node: ExpressionNode, scope: Scope, environment: Environment): Expression {
  try {
    return scope.intercept?.(node) ?? bindNode(node, scope, environment);
  } catch (error) {
    throw withPlace(error, node.place);
  }
}

/** Binds an expression that has to be BOOLEAN. `clause` names it in the error, as in `WHERE`. */
export function bindCondition(
  node: ExpressionNode,
  scope: Scope,
  environment: Environment,
  clause: string,
): Expression {
  const condition = bindExpression(node, scope, environment);
  if (condition.type.kind === 'boolean' || condition.type.kind === 'null')
    return castTo(condition, BOOLEAN, environment);
  throw new PipelineError(`${clause} needs a BOOLEAN condition, and this is ${typeName(condition.type)}`, node.place);
}

function bindNode(node: ExpressionNode, scope: Scope, environment: Environment): Expression {
  switch (node.kind) {
    case 'temporal':
      return temporalLiteral(node.keyword, node.text, environment);
    case 'interval':
      return intervalLiteral(node.text, node.units);
    case 'name':
      return bindName(node, scope, environment);
    case 'field':
      return fieldAccess(bindExpression(node.operand, scope, environment), node.name);
    case 'cast':
      return explicitCast(
        node.name,
        bindExpression(node.operand, scope, environment),
        typeInDialect(node.type, environment.dialect),
        environment,
      );
    case 'call':
      refuseAggregateSyntax(node);
      // A misspelt aggregate would otherwise be reported as an argument that is not grouped.
      definitionsOf(node.name, environment);
      return callOf(
        node.name,
        node.args.map((argument) => bindExpression(argument, scope, environment)),
        environment,
      );
    default:
      return literalOf(node, environment.dialect);
  }
}

/** PI needs no brackets, but a column of that name comes first. */
function bindName(node: NameNode, scope: Scope, environment: Environment): Expression {
  try {
    return scope.resolve(node);
  } catch (error) {
    if (error instanceof PipelineError && node.parts.join('.').toUpperCase() === 'PI')
      return callOf('PI', [], environment);
    throw error;
  }
}

function refuseAggregateSyntax({ name, over, distinct, filter }: CallNode): void {
  if (over !== undefined) {
    throw new PipelineError(
      `${name} with OVER is not supported here; only ROW_NUMBER() over the results of a window is`,
    );
  }
  if (aggregateNameOf(name) !== undefined) {
    throw new PipelineError(
      `the aggregate ${name} can stand only in the select list or the having condition of a query with a window, and not inside another aggregate`,
    );
  }
  if (distinct || filter !== undefined) {
    throw new PipelineError(
      `${distinct ? 'DISTINCT' : 'FILTER'} belongs to an aggregate, and ${name} is not a supported one`,
    );
  }
}
