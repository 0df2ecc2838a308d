import type { DataType } from '../expressions/data-type.js';
import type { Place } from '../support/errors.js';
import type { ExpressionNode, OrderNode } from './syntax/expression-node.js';
import { parseExpression, parseOrderKey } from './syntax/expression-parser.js';
import { TokenStream } from './syntax/token-stream.js';
import { parseType } from './syntax/type-parser.js';

function parseWhole<Result>(text: string, place: Place, what: string, parse: (tokens: TokenStream) => Result): Result {
  const tokens = new TokenStream(text, place);
  const result = parse(tokens);
  if (!tokens.atEnd) tokens.fail(`the end of the ${what}`);
  return result;
}

/** `place` is where the text begins in its file. */
export function parseExpressionText(text: string, place: Place): ExpressionNode {
  return parseWhole(text, place, 'expression', parseExpression);
}

/** An expression with its direction, such as `total DESC`. */
export function parseOrderText(text: string, place: Place): OrderNode {
  return parseWhole(text, place, 'sort key', parseOrderKey);
}

export function parseTypeText(text: string, place: Place): DataType {
  return parseWhole(text, place, 'type', parseType);
}
