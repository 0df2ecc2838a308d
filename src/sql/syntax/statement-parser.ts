import { PipelineError, type Place } from '../../support/errors.js';
import {
  parseName,
  parseNameList,
  parseOption,
  parseOptionKey,
  parseTableName,
  parseTableReference,
  refusePhrases,
} from './clause-parser.js';
import { atQuery, parseQuery } from './query-parser.js';
import type { Insert, OnExisting, Statement } from './statement-node.js';
import { parseCreateTable, skipComment } from './table-parser.js';
import { TokenStream } from './token-stream.js';

const mostStatements = 2000;

const noCatalogs = 'a script declares every table that it uses';
const onlyInserts = 'rows are written with INSERT INTO';
const unsupportedStatements = {
  ALTER: 'change the CREATE statement instead',
  USE: noCatalogs,
  SHOW: 'DESC describes a table or a view',
  EXPLAIN: 'run `daymark explain` on the script',
  'ADD JAR': 'functions are JavaScript modules, named by CREATE FUNCTION',
  'LOAD MODULE': 'functions are JavaScript modules, named by CREATE FUNCTION',
  'INSERT OVERWRITE': onlyInserts,
  UPDATE: onlyInserts,
  DELETE: onlyInserts,
  MERGE: onlyInserts,
  TRUNCATE: onlyInserts,
  'CREATE CATALOG': noCatalogs,
  'CREATE DATABASE': noCatalogs,
  'CREATE MATERIALIZED TABLE': 'write CREATE TABLE ... WITH (...) AS SELECT',
};

/** The statements of a script, with each statement set replaced by its INSERTs: a script runs as one pipeline. */
export function parseStatements(text: string, origin: Place): Statement[] {
  const tokens = new TokenStream(text, origin);
  const statements: Statement[] = [];
  while (!tokens.atEnd) {
    if (tokens.accept(';')) continue;
    const { place } = tokens;
    tokens.accept('EXECUTE');
    if (tokens.accept('STATEMENT', 'SET', 'BEGIN') || tokens.accept('BEGIN', 'STATEMENT', 'SET', ';')) {
      do {
        statements.push(parseInsert(tokens));
        if (!tokens.at('END')) tokens.expect(';');
      } while (!tokens.accept('END'));
    } else statements.push(parseStatement(tokens));
    if (statements.length > mostStatements) {
      throw new PipelineError(`a script may have ${mostStatements} statements, and this one has more`, place);
    }
    if (!tokens.atEnd) tokens.expect(';');
  }
  return statements;
}

function parseStatement(tokens: TokenStream): Statement {
  refusePhrases(tokens, unsupportedStatements);
  if (tokens.accept('SET')) return { kind: 'set', option: parseOption(tokens) };
  if (tokens.accept('RESET')) {
    return { kind: 'reset', key: tokens.atEnd || tokens.at(';') ? undefined : parseOptionKey(tokens) };
  }
  if (tokens.accept('CREATE')) return parseCreate(tokens);
  if (tokens.accept('DROP')) return parseDrop(tokens);
  if (tokens.acceptOneOf(['DESC', 'DESCRIBE'])) return { kind: 'describe', name: parseTableName(tokens) };
  if (tokens.at('INSERT')) return parseInsert(tokens);
  if (atQuery(tokens)) return { kind: 'query', query: parseQuery(tokens) };
  return tokens.fail('a statement (SET, CREATE, INSERT, SELECT, DESC or DROP)');
}

function parseCreate(tokens: TokenStream): Statement {
  let onExisting: OnExisting = tokens.accept('OR', 'REPLACE') ? 'replace' : 'fail';
  if (tokens.accept('TEMPORARY')) tokens.accept('SYSTEM');
  const what = tokens.acceptOneOf(['TABLE', 'VIEW', 'FUNCTION']) ?? tokens.fail('TABLE, VIEW or FUNCTION');
  if (tokens.accept('IF', 'NOT', 'EXISTS')) onExisting = 'keep';
  if (what === 'TABLE') return parseCreateTable(tokens, onExisting);
  if (what === 'FUNCTION') return parseCreateFunction(tokens);
  const name = parseTableName(tokens);
  const columnNames = tokens.at('(') ? parseNameList(tokens) : undefined;
  skipComment(tokens);
  tokens.expect('AS');
  return { kind: 'create-view', name, onExisting, columnNames, query: parseQuery(tokens) };
}

function parseCreateFunction(tokens: TokenStream): Statement {
  const name = parseName(tokens, "the function's name");
  tokens.expect('AS');
  const { place } = tokens;
  const text = tokens.expectString("a module's path in single quotes");
  const isJavaScript = tokens.accept('LANGUAGE') ? tokens.accept('JAVASCRIPT') : /\.[cm]?js$|\}$/.test(text);
  if (!isJavaScript) {
    throw new PipelineError(
      `functions in Java, Scala or Python are not supported; write CREATE FUNCTION ${name.text} AS './functions.js'`,
      place,
    );
  }
  return { kind: 'create-function', name, module: { text, place } };
}

function parseDrop(tokens: TokenStream): Statement {
  tokens.accept('TEMPORARY');
  if (tokens.acceptOneOf(['TABLE', 'VIEW']) === undefined) tokens.fail('TABLE or VIEW');
  const ifExists = tokens.accept('IF', 'EXISTS');
  return { kind: 'drop', ifExists, name: parseTableName(tokens) };
}

function parseInsert(tokens: TokenStream): Insert {
  const { place } = tokens;
  tokens.expect('INSERT', 'INTO');
  const table = parseTableReference(tokens);
  refusePhrases(tokens, { PARTITION: 'a table is not split into folders' });
  const columnNames = tokens.at('(') && !atQuery(tokens) ? parseNameList(tokens) : undefined;
  return { kind: 'insert', place, table, columnNames, query: parseQuery(tokens) };
}
