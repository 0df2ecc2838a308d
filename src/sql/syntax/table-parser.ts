import { PipelineError } from '../../support/errors.js';
import {
  parseBracketed,
  parseName,
  parseNameList,
  parseOptionList,
  parseTableName,
  refusePhrases,
} from './clause-parser.js';
import type { ExpressionNode } from './expression-node.js';
import { parseExpression } from './expression-parser.js';
import type { Name } from './query-node.js';
import { parseQuery } from './query-parser.js';
import {
  likeFeatures,
  type ColumnNode,
  type CreateTable,
  type LikeClause,
  type OnExisting,
  type WatermarkNode,
} from './statement-node.js';
import type { TokenStream } from './token-stream.js';
import { parseType } from './type-parser.js';

interface Schema {
  columns: ColumnNode[];
  watermark?: WatermarkNode;
  primaryKey?: Name[];
}

/** Parses from the table's name on. */
export function parseCreateTable(tokens: TokenStream, onExisting: OnExisting): CreateTable {
  const name = parseTableName(tokens);
  const schema: Schema = { columns: [] };
  if (tokens.at('(')) parseBracketed(tokens, () => parseSchemaElement(tokens, schema));
  skipComment(tokens);
  refusePhrases(tokens, {
    'PARTITIONED BY': 'a table is not split into folders',
    DISTRIBUTED: "set a topic's partitions with the option 'partitions'",
  });
  const options = tokens.accept('WITH') ? parseOptionList(tokens) : [];
  const like = tokens.accept('LIKE') ? parseLike(tokens) : undefined;
  const query = like === undefined && tokens.accept('AS') ? parseQuery(tokens) : undefined;
  return { kind: 'create-table', name, onExisting, ...schema, options, like, query };
}

export function skipComment(tokens: TokenStream): void {
  if (tokens.accept('COMMENT')) tokens.expectString();
}

function parseSchemaElement(tokens: TokenStream, schema: Schema): void {
  // Blink gives a watermark a name of its own.
  if (tokens.at('WATERMARK') && (tokens.peek(1).keyword === 'FOR' || tokens.peek(2).keyword === 'FOR')) {
    if (schema.watermark !== undefined) throw new PipelineError('a table has at most one WATERMARK', tokens.place);
    while (!tokens.accept('FOR')) tokens.next();
    const column = parseName(tokens);
    tokens.expect('AS');
    schema.watermark = { column, ...parseExpressionWithText(tokens) };
  } else if (tokens.at('CONSTRAINT') || tokens.at('PRIMARY', 'KEY') || tokens.at('UNIQUE', '(')) {
    parsePrimaryKey(tokens, schema, () => parseNameList(tokens));
  } else {
    refusePhrases(tokens, { 'PERIOD FOR': 'a table cannot be joined' });
    schema.columns.push(parseColumn(tokens, schema));
    skipComment(tokens);
  }
}

function parseExpressionWithText(tokens: TokenStream): { expression: ExpressionNode; text: string } {
  const first = tokens.peek();
  return { expression: parseExpression(tokens), text: tokens.textSince(first) };
}

function parsePrimaryKey(tokens: TokenStream, schema: Schema, parseColumns: () => Name[]): void {
  if (schema.primaryKey !== undefined) throw new PipelineError('a table has at most one PRIMARY KEY', tokens.place);
  if (tokens.accept('CONSTRAINT')) tokens.expectName();
  refusePhrases(tokens, { UNIQUE: 'the only constraint is PRIMARY KEY' });
  tokens.expect('PRIMARY', 'KEY');
  schema.primaryKey = parseColumns();
  tokens.accept('NOT', 'ENFORCED');
}

function parseColumn(tokens: TokenStream, schema: Schema): ColumnNode {
  const name = parseName(tokens);
  if (tokens.accept('AS')) return { kind: 'computed', name, ...parseExpressionWithText(tokens) };
  const type = parseType(tokens);
  // The type has taken any NOT NULL with it.
  const notNull = tokens.peek(-2).keyword === 'NOT' && tokens.peek(-1).keyword === 'NULL';
  if (tokens.accept('METADATA')) {
    const metadata = tokens.accept('FROM') ? tokens.expectString('a metadata key in single quotes') : name.text;
    return { kind: 'stored', name, type, notNull, metadata, virtual: tokens.accept('VIRTUAL') };
  }
  if (tokens.at('CONSTRAINT') || tokens.at('PRIMARY') || tokens.at('UNIQUE')) {
    parsePrimaryKey(tokens, schema, () => [name]);
  }
  return { kind: 'stored', name, type, notNull, virtual: false };
}

function parseLike(tokens: TokenStream): LikeClause {
  const table = parseTableName(tokens);
  const strategies: { -readonly [Feature in keyof LikeClause['strategies']]: LikeClause['strategies'][Feature] } = {
    CONSTRAINTS: 'INCLUDING',
    GENERATED: 'INCLUDING',
    METADATA: 'INCLUDING',
    OPTIONS: 'OVERWRITING',
    WATERMARKS: 'INCLUDING',
  };
  if (!tokens.accept('(')) return { table, strategies };
  const features = ['ALL', 'PARTITIONS', 'DISTRIBUTION', ...likeFeatures] as const;
  do {
    const strategy =
      tokens.acceptOneOf(['INCLUDING', 'EXCLUDING', 'OVERWRITING'] as const) ??
      tokens.fail('INCLUDING, EXCLUDING or OVERWRITING');
    const chosen = tokens.acceptOneOf(features) ?? tokens.fail(`one of ${features.join(', ')}`);
    for (const feature of likeFeatures) {
      if (chosen === feature || chosen === 'ALL') strategies[feature] = strategy;
    }
    tokens.accept(',');
  } while (!tokens.accept(')'));
  return { table, strategies };
}
