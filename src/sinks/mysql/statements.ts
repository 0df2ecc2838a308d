import type { Row } from '../../expressions/value.js';
import { quoteName } from '../../expressions/type-name.js';
import { nameList } from '../../mysql/sql-text.js';
import type { Layout } from './layout.js';

/** A statement for any number of rows: `head`, the rows' fragments with `separator` between them, and `tail`. */
export interface Statement {
  readonly head: string;
  readonly separator: string;
  readonly tail: string;
  readonly mostRows: number;
  /** `hash` is the literal for `daymark_key`, if the table has that column. Throws a BadValueError. */
  fragmentOf(row: Row, hash: string | undefined): string;
}

/** Past a few hundred conditions the optimizer may give up on the index. */
const mostDeletes = 200;

export function upsertStatement(table: string, { bindings, written, key }: Layout, batchSize: number): Statement {
  const literals = bindings.map(({ literal }) => literal);
  const parts = new Array<string>(written.length);
  const others = written.filter((column) => !key?.includes(column));
  const updated = (others.length > 0 ? others : written).map(({ name }) => quoteName(name));
  // MySQL deprecates VALUES(), but MariaDB has nothing else.
  const assignments = updated.map((name) => `${name} = VALUES(${name})`).join(', ');
  return {
    head: `INSERT INTO ${quoteName(table)} (${nameList(written.map(({ name }) => name))}) VALUES (`,
    separator: '),(',
    tail: key === undefined ? ')' : `) ON DUPLICATE KEY UPDATE ${assignments}`,
    mostRows: batchSize,
    fragmentOf(row, hash) {
      for (let i = 0; i < literals.length; i++) parts[i] = literals[i](row[i]);
      if (hash !== undefined) parts[literals.length] = hash;
      return parts.join(',');
    },
  };
}

export function deleteStatement(table: string, { bindings, written, key = [] }: Layout): Statement {
  const indexes = key.map((column) => written.indexOf(column));
  return {
    head: `DELETE FROM ${quoteName(table)} WHERE (`,
    separator: ') OR (',
    tail: ')',
    mostRows: mostDeletes,
    fragmentOf: (row, hash) =>
      indexes
        .map((index) => `${quoteName(written[index].name)} <=> ${bindings.at(index)?.literal(row[index]) ?? hash}`)
        .join(' AND '),
  };
}

/** Statements that need the same rights as the real ones, and touch no row. */
export function rehearsalsOf(table: string, layout: Layout): string[] {
  const { head, tail } = upsertStatement(table, layout, 1);
  const nulls = layout.written.map(() => 'NULL').join(', ');
  const upsert = `${head.replace(/VALUES \($/, '')} SELECT ${nulls} FROM DUAL WHERE FALSE ${tail.slice(1)}`;
  return layout.shape.updates ? [upsert, `DELETE FROM ${quoteName(table)} WHERE FALSE`] : [upsert];
}
