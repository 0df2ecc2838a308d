import { STRING } from '../../expressions/data-type.js';
import { keywordNode, type ExpressionNode } from './expression-node.js';
import { parseExpression, parseOperand } from './expression-parser.js';
import { parseTimeUnit } from './time-units.js';
import type { TokenStream } from './token-stream.js';
import { parseType } from './type-parser.js';

/** Functions with keywords between their brackets. Each parser turns what stands there into plain arguments. */
export const specialArguments = new Map<string, (tokens: TokenStream) => ExpressionNode[]>([
  ['EXTRACT', (tokens) => [unit(tokens), after(tokens, 'FROM')]],
  ['FLOOR', parseRounding],
  ['CEIL', parseRounding],
  ['CEILING', parseRounding],
  ['TIMESTAMPADD', (tokens) => [unit(tokens), after(tokens, ','), after(tokens, ',')]],
  ['TIMESTAMPDIFF', (tokens) => [unit(tokens), after(tokens, ','), after(tokens, ',')]],
  ['POSITION', (tokens) => [parseOperand(tokens), after(tokens, 'IN'), ...optional(tokens, 'FROM')]],
  ['OVERLAY', parseOverlay],
  ['SUBSTRING', parseSubstring],
  ['TRIM', parseTrim],
  ['JSON_VALUE', parseJsonValue],
  ['JSON_QUERY', parseJsonQuery],
  ['JSON_EXISTS', parseJsonExists],
  ['JSON_OBJECT', (tokens) => parseJsonConstructor(tokens, 'NULL', () => parseJsonMember(tokens))],
  ['JSON_ARRAY', (tokens) => parseJsonConstructor(tokens, 'ABSENT', () => [parseExpression(tokens)])],
]);

function unit(tokens: TokenStream): ExpressionNode {
  const { place } = tokens;
  return keywordNode(parseTimeUnit(tokens), place);
}

function after(tokens: TokenStream, keyword: string): ExpressionNode {
  tokens.expect(keyword);
  return parseExpression(tokens);
}

function optional(tokens: TokenStream, keyword: string): ExpressionNode[] {
  return tokens.accept(keyword) ? [parseExpression(tokens)] : [];
}

function parseRounding(tokens: TokenStream): ExpressionNode[] {
  const value = parseExpression(tokens);
  return tokens.accept('TO') ? [value, unit(tokens)] : [value];
}

function parseOverlay(tokens: TokenStream): ExpressionNode[] {
  return [parseExpression(tokens), after(tokens, 'PLACING'), after(tokens, 'FROM'), ...optional(tokens, 'FOR')];
}

function parseSubstring(tokens: TokenStream): ExpressionNode[] {
  const text = parseExpression(tokens);
  if (tokens.at('FROM')) return [text, after(tokens, 'FROM'), ...optional(tokens, 'FOR')];
  return [text, after(tokens, ','), ...optional(tokens, ',')];
}

/** Gives (side, characters, text). */
function parseTrim(tokens: TokenStream): ExpressionNode[] {
  const { place } = tokens;
  const side = keywordNode(tokens.acceptOneOf(['BOTH', 'LEADING', 'TRAILING']) ?? 'BOTH', place);
  const space: ExpressionNode = { kind: 'string', text: ' ', place };
  const first = tokens.at('FROM') ? space : parseExpression(tokens);
  return tokens.accept('FROM') ? [side, first, parseExpression(tokens)] : [side, space, first];
}

/** Reads any `… ON EMPTY` and `… ON ERROR`, and gives them in that order. */
function parseBehaviours<Behaviour>(
  tokens: TokenStream,
  fallback: Behaviour,
  parseBehaviour: () => Behaviour,
): [Behaviour, Behaviour] {
  const behaviours = { EMPTY: fallback, ERROR: fallback };
  while (!tokens.at(')')) {
    const behaviour = parseBehaviour();
    tokens.expect('ON');
    behaviours[tokens.acceptOneOf(['EMPTY', 'ERROR']) ?? tokens.fail('EMPTY or ERROR')] = behaviour;
  }
  return [behaviours.EMPTY, behaviours.ERROR];
}

/** Gives (json, path), then for EMPTY and for ERROR a keyword and a default. The defaults carry the result's type. */
function parseJsonValue(tokens: TokenStream): ExpressionNode[] {
  const { place } = tokens;
  const target = [parseExpression(tokens), after(tokens, ',')];
  const type = tokens.accept('RETURNING') ? parseType(tokens) : STRING;
  const behaviour = (keyword: string, operand: ExpressionNode): ExpressionNode[] => [
    keywordNode(keyword, place),
    { kind: 'cast', name: 'CAST', operand, type, place },
  ];
  const nothing: ExpressionNode = { kind: 'null', text: 'NULL', place };
  const behaviours = parseBehaviours(tokens, behaviour('DEFAULT', nothing), () => {
    if (tokens.accept('DEFAULT')) return behaviour('DEFAULT', parseExpression(tokens));
    const keyword = tokens.acceptOneOf(['NULL', 'ERROR']) ?? tokens.fail('")", NULL, ERROR or DEFAULT');
    return behaviour(keyword === 'NULL' ? 'DEFAULT' : keyword, nothing);
  });
  return [...target, ...behaviours.flat()];
}

/** Gives (json, path, wrapper, on empty, on error). */
function parseJsonQuery(tokens: TokenStream): ExpressionNode[] {
  const { place } = tokens;
  const target = [parseExpression(tokens), after(tokens, ',')];
  let wrapper = 'WITHOUT';
  if (tokens.at('WITH') || tokens.at('WITHOUT')) {
    if (tokens.next().keyword === 'WITH') {
      wrapper = `WITH ${tokens.acceptOneOf(['CONDITIONAL', 'UNCONDITIONAL']) ?? 'UNCONDITIONAL'}`;
    }
    tokens.accept('ARRAY');
    tokens.expect('WRAPPER');
  }
  const behaviours = parseBehaviours(tokens, 'NULL', () => {
    if (tokens.accept('EMPTY'))
      return `EMPTY ${tokens.acceptOneOf(['ARRAY', 'OBJECT']) ?? tokens.fail('ARRAY or OBJECT')}`;
    return tokens.acceptOneOf(['NULL', 'ERROR']) ?? tokens.fail('")", NULL, ERROR, EMPTY ARRAY or EMPTY OBJECT');
  });
  return [...target, ...[wrapper, ...behaviours].map((keyword) => keywordNode(keyword, place))];
}

/** Gives (json, path, on error). */
function parseJsonExists(tokens: TokenStream): ExpressionNode[] {
  const { place } = tokens;
  const target = [parseExpression(tokens), after(tokens, ',')];
  const onError = tokens.acceptOneOf(['TRUE', 'FALSE', 'UNKNOWN', 'ERROR']);
  if (onError !== undefined) tokens.expect('ON', 'ERROR');
  return [...target, keywordNode(onError ?? 'FALSE', place)];
}

function parseJsonMember(tokens: TokenStream): ExpressionNode[] {
  const isColumnNamedKey = ['VALUE', ':'].includes(tokens.peek(1).keyword);
  if (!isColumnNamedKey) tokens.accept('KEY');
  const key = parseExpression(tokens);
  if (!tokens.acceptOneOf(['VALUE', ':'])) tokens.fail('VALUE');
  return [key, parseExpression(tokens)];
}

/** Gives NULL or ABSENT, for what becomes of a NULL, and then the items. */
function parseJsonConstructor(
  tokens: TokenStream,
  usualOnNull: string,
  parseItem: () => ExpressionNode[],
): ExpressionNode[] {
  const { place } = tokens;
  const isEmpty = tokens.at(')') || tokens.peek(1).keyword === 'ON';
  const items = isEmpty && !tokens.atName() ? [] : tokens.list(parseItem).flat();
  const onNull = tokens.acceptOneOf(['NULL', 'ABSENT']);
  if (onNull !== undefined) tokens.expect('ON', 'NULL');
  return [keywordNode(onNull ?? usualOnNull, place), ...items];
}
