import { PipelineError, type Place } from '../../support/errors.js';
import { callNode, type CallNode, type ExpressionNode, type OverClause } from './expression-node.js';
import { parseExpression, parseOrderKey } from './expression-parser.js';
import { specialArguments } from './special-arguments.js';
import { parseIntervalUnits } from './time-units.js';
import type { TokenStream } from './token-stream.js';
import { parseType } from './type-parser.js';

const temporalKeywords = ['DATE', 'TIME', 'TIMESTAMP', 'TIMESTAMP_LTZ'] as const;
const callsWithoutBrackets = ['CURRENT_DATE', 'CURRENT_TIME', 'CURRENT_TIMESTAMP', 'LOCALTIME', 'LOCALTIMESTAMP'];

/** Reads a literal, a name, a call or anything in brackets. */
export function parsePrimary(tokens: TokenStream): ExpressionNode {
  const { place } = tokens;
  const literal = parseLiteral(tokens);
  if (literal !== undefined) return literal;
  if (tokens.accept('(')) return parseBracketed(tokens, place);
  if (tokens.accept('CASE')) return parseCase(tokens, place);
  if (tokens.at('ARRAY', '[') || tokens.at('MAP', '[')) return parseCollection(tokens);
  if (tokens.at('CAST', '(') || tokens.at('TRY_CAST', '(')) return parseCast(tokens);
  const mayNameFunction = tokens.atName() || tokens.at('LEFT') || tokens.at('RIGHT');
  if (mayNameFunction && tokens.peek(1).keyword === '(') return parseCall(tokens);
  const bareCall = tokens.acceptOneOf(callsWithoutBrackets);
  if (bareCall !== undefined) return callNode(bareCall, [], place);
  return parseName(tokens);
}

export function refuseSubquery(tokens: TokenStream): void {
  if (!tokens.at('SELECT') && !tokens.at('WITH')) return;
  throw new PipelineError('a subquery is supported in FROM only, not inside an expression', tokens.place);
}

function parseLiteral(tokens: TokenStream): ExpressionNode | undefined {
  const { kind, keyword, text, place } = tokens.peek();
  if (kind === 'number' || kind === 'string' || kind === 'double-quoted' || kind === 'bytes') {
    tokens.next();
    return { kind, text, place };
  }
  if (tokens.accept('NULL')) return { kind: 'null', text: keyword, place };
  if (tokens.acceptOneOf(['TRUE', 'FALSE'])) return { kind: 'boolean', text: keyword, place };
  const following = tokens.peek(1);
  if (keyword === 'INTERVAL') {
    const amount = following.keyword === '-' || following.keyword === '+' ? tokens.peek(2) : following;
    const isLiteral = amount.kind === 'string' || (amount === following && amount.kind === 'number');
    return isLiteral ? parseInterval(tokens) : undefined;
  }
  if (tokens.accept('TIMESTAMP', 'WITH', 'LOCAL', 'TIME', 'ZONE')) {
    return { kind: 'temporal', keyword: 'TIMESTAMP_LTZ', text: tokens.expectString(), place };
  }
  // Huawei's manual writes these literals in double quotes, where they can mean nothing else.
  const isText = following.kind === 'string' || following.kind === 'double-quoted';
  const temporal = isText ? tokens.acceptOneOf(temporalKeywords) : undefined;
  return temporal && { kind: 'temporal', keyword: temporal, text: tokens.next().text, place };
}

function parseInterval(tokens: TokenStream): ExpressionNode {
  const { place } = tokens.next();
  const sign = tokens.acceptOneOf(['-', '+']);
  const { text } = tokens.next();
  const interval: ExpressionNode = { kind: 'interval', text, units: parseIntervalUnits(tokens), place };
  return sign === '-' ? callNode('-', [interval], place) : interval;
}

function parseBracketed(tokens: TokenStream, place: Place): ExpressionNode {
  refuseSubquery(tokens);
  const items = tokens.list(() => parseExpression(tokens));
  tokens.expect(')');
  return items.length === 1 ? items[0] : callNode('ROW', items, place);
}

/** Gives CASE(condition, result, …, otherwise), or with a subject SIMPLE CASE(subject, value, result, …, otherwise). */
function parseCase(tokens: TokenStream, place: Place): ExpressionNode {
  const hasSubject = !tokens.at('WHEN');
  const args = hasSubject ? [parseExpression(tokens)] : [];
  do {
    tokens.expect('WHEN');
    const tests = hasSubject ? tokens.list(() => parseExpression(tokens)) : [parseExpression(tokens)];
    tokens.expect('THEN');
    const result = parseExpression(tokens);
    for (const test of tests) args.push(test, result);
  } while (tokens.at('WHEN'));
  args.push(tokens.accept('ELSE') ? parseExpression(tokens) : { kind: 'null', text: 'NULL', place });
  tokens.expect('END');
  return callNode(hasSubject ? 'SIMPLE CASE' : 'CASE', args, place);
}

function parseCollection(tokens: TokenStream): ExpressionNode {
  const { keyword, place } = tokens.next();
  tokens.expect('[');
  const items = tokens.list(() => parseExpression(tokens));
  tokens.expect(']');
  return callNode(keyword, items, place);
}

function parseCast(tokens: TokenStream): ExpressionNode {
  const { keyword, place } = tokens.next();
  tokens.expect('(');
  const operand = parseExpression(tokens);
  tokens.expect('AS');
  const type = parseType(tokens);
  tokens.expect(')');
  return { kind: 'cast', name: keyword === 'CAST' ? 'CAST' : 'TRY_CAST', operand, type, place };
}

function parseName(tokens: TokenStream): ExpressionNode {
  const { place } = tokens;
  refuseSubquery(tokens);
  if (!tokens.atName()) tokens.fail('an expression');
  const parts = [tokens.next().text];
  while (tokens.at('.') && ['word', 'quoted-name'].includes(tokens.peek(1).kind)) {
    tokens.next();
    parts.push(tokens.next().text);
  }
  return { kind: 'name', parts, place };
}

function parseCall(tokens: TokenStream): ExpressionNode {
  const { text, place } = tokens.next();
  const name = text.toUpperCase();
  tokens.expect('(');
  const distinct = tokens.acceptOneOf(['DISTINCT', 'ALL']) === 'DISTINCT';
  const args = specialArguments.get(name)?.(tokens) ?? parseArguments(tokens, name);
  if (!tokens.accept(')')) tokens.fail(args.length === 0 ? '")"' : '"," or ")"');
  let call: CallNode = { ...callNode(name, args, place), distinct };
  if (tokens.accept('FILTER', '(')) {
    tokens.expect('WHERE');
    call = { ...call, filter: parseExpression(tokens) };
    tokens.expect(')');
  }
  return tokens.accept('OVER') ? { ...call, over: parseOver(tokens) } : call;
}

function parseArguments(tokens: TokenStream, name: string): ExpressionNode[] {
  if (name === 'COUNT' ? tokens.accept('*') : tokens.at(')')) return [];
  return tokens.list(() => {
    if (tokens.peek(1).keyword !== '=>') return parseExpression(tokens);
    throw new PipelineError(`${name} takes its arguments by position, not by name`, tokens.place);
  });
}

function parseOver(tokens: TokenStream): OverClause {
  if (tokens.atName()) throw new PipelineError('OVER with a named window is not supported', tokens.place);
  tokens.expect('(');
  const partitionBy = tokens.accept('PARTITION', 'BY') ? tokens.list(() => parseExpression(tokens)) : [];
  const orderBy = tokens.accept('ORDER', 'BY') ? tokens.list(() => parseOrderKey(tokens)) : [];
  if (tokens.at('ROWS') || tokens.at('RANGE')) {
    const message = `an OVER window with ${tokens.peek().keyword} is not supported; use a HOP or CUMULATE window`;
    throw new PipelineError(message, tokens.place);
  }
  tokens.expect(')');
  return { partitionBy, orderBy };
}
