import { PipelineError, type Place } from '../../support/errors.js';
import { callNode, childrenOf, type ExpressionNode, type OrderNode } from './expression-node.js';
import { parsePrimary, refuseSubquery } from './primary-parser.js';
import type { TokenStream } from './token-stream.js';

/** How many operations may stand one inside the other. `a + b + c` counts two; a chain of AND or OR counts one. */
const tallestExpression = 500;
const largestExpression = 50_000;

interface Extent {
  readonly height: number;
  readonly size: number;
}

const comparisons = ['=', '<>', '!=', '<', '<=', '>', '>='] as const;
const extents = new WeakMap<ExpressionNode, Extent>();

export function parseExpression(tokens: TokenStream): ExpressionNode {
  return tokens.nested(() => limited(parseChain(tokens, 'OR', () => parseChain(tokens, 'AND', parseNegation))));
}

/** An expression with no comparison or logic at its top, as before the IN of `POSITION(a IN b)`. */
export function parseOperand(tokens: TokenStream): ExpressionNode {
  return tokens.nested(() => parseSum(tokens));
}

/** Reads `amount DESC NULLS LAST`. */
export function parseOrderKey(tokens: TokenStream): OrderNode {
  const expression = parseExpression(tokens);
  const descending = tokens.acceptOneOf(['ASC', 'DESC']) === 'DESC';
  if (!tokens.accept('NULLS')) return { expression, descending };
  const end = tokens.acceptOneOf(['FIRST', 'LAST']) ?? tokens.fail('FIRST or LAST');
  return { expression, descending, nullsFirst: end === 'FIRST' };
}

function extentOf(node: ExpressionNode): Extent {
  let extent = extents.get(node);
  if (extent === undefined) {
    extent = { height: 0, size: 1 };
    for (const { height, size } of childrenOf(node).map(extentOf)) {
      extent = { height: Math.max(extent.height, height + 1), size: extent.size + size };
    }
    extents.set(node, extent);
  }
  return extent;
}

/** Loops build tall trees without recursion, and every later step would recurse through them. */
function limited(node: ExpressionNode): ExpressionNode {
  const { height, size } = extentOf(node);
  if (height > tallestExpression) {
    throw new PipelineError(`an expression may chain ${tallestExpression} operations, and this has more`, node.place);
  }
  if (size > largestExpression) {
    throw new PipelineError(`an expression may have ${largestExpression} parts, and this has more`, node.place);
  }
  return node;
}

function parseChain(
  tokens: TokenStream,
  operator: 'AND' | 'OR',
  parseLink: (tokens: TokenStream) => ExpressionNode,
): ExpressionNode {
  const links = [parseLink(tokens)];
  const { place } = tokens;
  while (tokens.accept(operator)) links.push(parseLink(tokens));
  return links.length === 1 ? links[0] : callNode(operator, links, place);
}

function parseNegation(tokens: TokenStream): ExpressionNode {
  const { place } = tokens;
  if (tokens.accept('NOT')) return callNode('NOT', [tokens.nested(() => parseNegation(tokens))], place);
  let node = parseSum(tokens);
  for (let test; (test = parsePredicate(tokens, node)) !== undefined;) node = limited(test);
  return node;
}

function parsePredicate(tokens: TokenStream, left: ExpressionNode): ExpressionNode | undefined {
  const { place } = tokens;
  const comparison = tokens.acceptOneOf(comparisons);
  if (comparison !== undefined) {
    return callNode(comparison === '!=' ? '<>' : comparison, [left, parseSum(tokens)], place);
  }
  if (tokens.accept('IS')) return parseIs(tokens, left, place);
  if (tokens.accept('OVERLAPS')) {
    return callNode('OVERLAPS', [...endsOfPeriod(left), ...endsOfPeriod(parseSum(tokens))], place);
  }
  if (!tokens.accept('NOT')) return parseMembership(tokens, left, place);
  return callNode('NOT', [parseMembership(tokens, left, place) ?? tokens.fail('IN, BETWEEN or LIKE')], place);
}

function endsOfPeriod(node: ExpressionNode): readonly ExpressionNode[] {
  if (node.kind === 'call' && node.name === 'ROW' && node.args.length === 2) return node.args;
  throw new PipelineError('each side of OVERLAPS is (start, end) or (start, interval)', node.place);
}

function parseIs(tokens: TokenStream, left: ExpressionNode, place: Place): ExpressionNode {
  const isNegated = tokens.accept('NOT');
  const test = parseIsTest(tokens, left, place);
  return isNegated ? callNode('NOT', [test], place) : test;
}

function parseIsTest(tokens: TokenStream, left: ExpressionNode, place: Place): ExpressionNode {
  if (tokens.accept('DISTINCT', 'FROM')) return callNode('IS DISTINCT FROM', [left, parseSum(tokens)], place);
  if (tokens.accept('JSON')) {
    const shape = tokens.acceptOneOf(['VALUE', 'SCALAR', 'ARRAY', 'OBJECT']) ?? 'VALUE';
    return callNode('IS JSON', [left, { kind: 'string', text: shape, place }], place);
  }
  const state =
    tokens.acceptOneOf(['NULL', 'TRUE', 'FALSE', 'UNKNOWN']) ??
    tokens.fail('NULL, TRUE, FALSE, UNKNOWN, DISTINCT FROM or JSON');
  return callNode(`IS ${state === 'UNKNOWN' ? 'NULL' : state}`, [left], place);
}

/** The predicates that NOT may precede. */
function parseMembership(tokens: TokenStream, left: ExpressionNode, place: Place): ExpressionNode | undefined {
  if (tokens.accept('IN')) {
    tokens.expect('(');
    refuseSubquery(tokens);
    const candidates = tokens.list(() => parseExpression(tokens));
    tokens.expect(')');
    return callNode('IN', [left, ...candidates], place);
  }
  if (tokens.accept('BETWEEN')) {
    const isSymmetric = tokens.acceptOneOf(['SYMMETRIC', 'ASYMMETRIC']) === 'SYMMETRIC';
    const low = parseSum(tokens);
    tokens.expect('AND');
    return callNode(isSymmetric ? 'BETWEEN SYMMETRIC' : 'BETWEEN', [left, low, parseSum(tokens)], place);
  }
  const name = tokens.accept('SIMILAR', 'TO') ? 'SIMILAR TO' : tokens.acceptOneOf(['LIKE']);
  if (name === undefined) return undefined;
  const pattern = parseSum(tokens);
  return callNode(name, tokens.accept('ESCAPE') ? [left, pattern, parseSum(tokens)] : [left, pattern], place);
}

function parseLeftToRight(
  tokens: TokenStream,
  operators: readonly string[],
  parseSide: (tokens: TokenStream) => ExpressionNode,
): ExpressionNode {
  let node = parseSide(tokens);
  while (operators.includes(tokens.peek().keyword)) {
    const { keyword, place } = tokens.next();
    node = limited(callNode(keyword, [node, parseSide(tokens)], place));
  }
  return node;
}

function parseSum(tokens: TokenStream): ExpressionNode {
  return parseLeftToRight(tokens, ['+', '-'], () => parseLeftToRight(tokens, ['*', '/', '%', '||'], parseSigned));
}

function parseSigned(tokens: TokenStream): ExpressionNode {
  const { place } = tokens;
  const sign = tokens.acceptOneOf(['-', '+']);
  if (sign === undefined) return parseAccess(tokens);
  // The sign belongs to the number, so that -2147483648 is an INT.
  if (tokens.peek().kind === 'number') return { kind: 'number', text: sign + tokens.next().text, place };
  return callNode(sign, [tokens.nested(() => parseSigned(tokens))], place);
}

function parseAccess(tokens: TokenStream): ExpressionNode {
  let node = parsePrimary(tokens);
  for (;;) {
    const { place } = tokens;
    if (tokens.accept('[')) {
      node = limited(callNode('ITEM', [node, parseExpression(tokens)], place));
      tokens.expect(']');
    } else if (tokens.at('.') && !tokens.at('.', '*')) {
      tokens.next();
      const name = tokens.peek().kind === 'word' ? tokens.next().text : tokens.expectName("a field's name");
      node = limited({ kind: 'field', operand: node, name, place });
    } else {
      return node;
    }
  }
}
