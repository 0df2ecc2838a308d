import { STRING, type DataType, type Field } from '../../expressions/data-type.js';
import { largestPrecision } from '../../expressions/decimal.js';
import { PipelineError, quote } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import { parseIntervalUnits } from './time-units.js';
import type { TokenStream } from './token-stream.js';

const longestVarchar = 2_147_483_647;
const longestChar = 65_535;
const finestPrecision = 9;

/** By the type's first word, which has been read. */
const typeParsers = new Map<string, (tokens: TokenStream) => DataType>([
  ['BOOLEAN', () => ({ kind: 'boolean' })],
  ['TINYINT', () => ({ kind: 'tinyint' })],
  ['SMALLINT', () => ({ kind: 'smallint' })],
  ['INT', () => ({ kind: 'int' })],
  ['INTEGER', () => ({ kind: 'int' })],
  ['BIGINT', () => ({ kind: 'bigint' })],
  ['FLOAT', () => ({ kind: 'float' })],
  ['REAL', () => ({ kind: 'float' })],
  ['DOUBLE', parseDouble],
  ['DECIMAL', parseDecimal],
  ['DEC', parseDecimal],
  ['NUMERIC', parseDecimal],
  ['STRING', () => STRING],
  ['VARCHAR', parseVarchar],
  ['CHAR', parseChar],
  ['CHARACTER', parseChar],
  ['BYTES', () => ({ kind: 'bytes' })],
  ['BINARY', parseBinary],
  ['VARBINARY', parseBinary],
  ['DATE', () => ({ kind: 'date' })],
  ['TIME', parseTime],
  ['TIMESTAMP', parseTimestamp],
  ['TIMESTAMP_LTZ', (tokens) => ({ kind: 'timestamp-ltz', precision: parsePrecision(tokens) ?? 6 })],
  ['INTERVAL', parseInterval],
  ['ARRAY', parseArray],
  ['MAP', parseMap],
  ['ROW', parseRow],
]);

/** What other systems call a type. */
const foreignNames = new Map([
  ['TEXT', 'STRING'],
  ['LONG', 'BIGINT'],
  ['BOOL', 'BOOLEAN'],
  ['NUMBER', 'DOUBLE or DECIMAL(p, s)'],
  ['DATETIME', 'TIMESTAMP(3)'],
  ['TIMESTAMP_NTZ', 'TIMESTAMP(3)'],
  ['TIMESTAMPTZ', 'TIMESTAMP_LTZ(3)'],
  ['JSON', 'STRING'],
  ['UUID', 'STRING'],
  ['STRUCT', 'ROW<name TYPE, …>'],
  ['MULTISET', 'MAP<element, INT>'],
]);

/** Reads a type, and any NULL or NOT NULL after it: types here do not tell the two apart. */
export function parseType(tokens: TokenStream): DataType {
  return tokens.nested(() => {
    const { kind, keyword, text, place } = tokens.peek();
    if (kind !== 'word') tokens.fail('a type');
    const parse = typeParsers.get(keyword);
    if (parse === undefined) {
      const ours = foreignNames.get(keyword);
      const hint = ours === undefined ? didYouMean(keyword, typeParsers.keys()) : `; use ${ours}`;
      throw new PipelineError(`unknown type ${quote(text)}${hint}`, place);
    }
    tokens.next();
    return parseSuffixes(tokens, parse(tokens));
  });
}

function parseSuffixes(tokens: TokenStream, type: DataType): DataType {
  if (!tokens.accept('NOT', 'NULL')) tokens.accept('NULL');
  return tokens.accept('ARRAY') ? tokens.nested(() => parseSuffixes(tokens, { kind: 'array', element: type })) : type;
}

function parseBounded(tokens: TokenStream, what: string, least: number, most: number): number {
  const { place } = tokens;
  const value = tokens.expectInteger(what);
  if (value < least || value > most) throw new PipelineError(`${what} is ${least} to ${most}, not ${value}`, place);
  return value;
}

function parseSize(tokens: TokenStream, what: string, least: number, most: number): number | undefined {
  if (!tokens.accept('(')) return undefined;
  const size = parseBounded(tokens, what, least, most);
  tokens.expect(')');
  return size;
}

function parsePrecision(tokens: TokenStream): number | undefined {
  return parseSize(tokens, 'the number of fractional digits', 0, finestPrecision);
}

function parseDouble(tokens: TokenStream): DataType {
  tokens.accept('PRECISION');
  return { kind: 'double' };
}

function parseDecimal(tokens: TokenStream): DataType {
  if (!tokens.accept('(')) return { kind: 'decimal', precision: 10, scale: 0 };
  const precision = parseBounded(tokens, "a DECIMAL's precision", 1, largestPrecision);
  const scale = tokens.accept(',') ? parseBounded(tokens, "this DECIMAL's scale", 0, precision) : 0;
  tokens.expect(')');
  return { kind: 'decimal', precision, scale };
}

function parseVarchar(tokens: TokenStream): DataType {
  const length = parseSize(tokens, "a VARCHAR's length", 1, longestVarchar) ?? longestVarchar;
  return length === longestVarchar ? STRING : { kind: 'string', length };
}

function parseChar(tokens: TokenStream): DataType {
  if (tokens.accept('VARYING')) return parseVarchar(tokens);
  return { kind: 'string', length: parseSize(tokens, "a CHAR's length", 1, longestChar) ?? 1, fixed: true };
}

function parseBinary(tokens: TokenStream): DataType {
  parseSize(tokens, 'a length in bytes', 1, longestVarchar);
  return { kind: 'bytes' };
}

function parseTime(tokens: TokenStream): DataType {
  const precision = parsePrecision(tokens) ?? 0;
  tokens.accept('WITHOUT', 'TIME', 'ZONE');
  return { kind: 'time', precision };
}

function parseTimestamp(tokens: TokenStream): DataType {
  const precision = parsePrecision(tokens) ?? 6;
  if (tokens.accept('WITH', 'LOCAL', 'TIME', 'ZONE')) return { kind: 'timestamp-ltz', precision };
  if (tokens.at('WITH', 'TIME', 'ZONE')) {
    throw new PipelineError('TIMESTAMP WITH TIME ZONE is not supported; an instant is TIMESTAMP_LTZ', tokens.place);
  }
  tokens.accept('WITHOUT', 'TIME', 'ZONE');
  return { kind: 'timestamp', precision };
}

function parseInterval(tokens: TokenStream): DataType {
  const { from } = parseIntervalUnits(tokens);
  return { kind: ['YEAR', 'QUARTER', 'MONTH'].includes(from) ? 'interval-months' : 'interval-millis' };
}

function parseArray(tokens: TokenStream): DataType {
  tokens.expect('<');
  const element = parseType(tokens);
  tokens.expect('>');
  return { kind: 'array', element };
}

function parseMap(tokens: TokenStream): DataType {
  tokens.expect('<');
  const key = parseType(tokens);
  tokens.expect(',');
  const value = parseType(tokens);
  tokens.expect('>');
  return { kind: 'map', key, value };
}

function parseRow(tokens: TokenStream): DataType {
  const opening = tokens.acceptOneOf(['<', '(']) ?? tokens.fail('"<" and the fields of the ROW');
  const names = new Set<string>();
  const fields = tokens.list((): Field => {
    const { place } = tokens;
    const name = tokens.peek().kind === 'word' ? tokens.next().text : tokens.expectName("a field's name");
    if (names.has(name)) throw new PipelineError(`this ROW has two fields named ${quote(name)}`, place);
    names.add(name);
    const type = parseType(tokens);
    const hasComment = tokens.peek().kind === 'string';
    if (hasComment) tokens.next();
    return { name, type };
  });
  tokens.expect(opening === '<' ? '>' : ')');
  return { kind: 'row', fields };
}
