import type { DataType, Field } from '../../expressions/data-type.js';
import { quoteName } from '../../expressions/type-name.js';
import { nameList } from '../../mysql/sql-text.js';
import { findNamed } from '../../mysql/table.js';
import type { RowShape } from '../../plan/nodes/sink-plan.js';
import { keyBytes, keyColumn } from './row-key.js';

const finestPrecision = 6;

export function columnTypeOf(type: DataType): string {
  switch (type.kind) {
    case 'boolean':
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'bigint':
    case 'float':
    case 'double':
    case 'date':
      return type.kind.toUpperCase();
    case 'interval-months':
    case 'interval-millis':
      return 'BIGINT';
    case 'decimal':
      return `DECIMAL(${type.precision}, ${Math.min(type.scale, 30)})`;
    // A declared length is not enforced on the way, so it must not become a limit here.
    case 'string':
    case 'null':
      return 'LONGTEXT';
    case 'bytes':
      return 'LONGBLOB';
    case 'time':
      return 'TIME(3)';
    case 'timestamp':
      return `DATETIME(${Math.min(type.precision, finestPrecision)})`;
    case 'timestamp-ltz':
      return `TIMESTAMP(${Math.min(type.precision, finestPrecision)})`;
    case 'array':
    case 'map':
    case 'row':
      return 'JSON';
  }
}

/** The window's bounds lead the key where every row has them, so that one window's rows lie together. */
function leadingColumns(shapes: readonly RowShape[], key: readonly string[] | undefined): string[] {
  return ['window_start', 'window_end'].filter((name) =>
    shapes.every(({ columns, identity = [] }) => {
      const kind = findNamed(columns, name)?.type.kind;
      return kind !== undefined && kind === findNamed(identity, name)?.type.kind && (key?.includes(name) ?? true);
    }),
  );
}

/** A table with the columns of every shape. A hash ends its key, so that NULL, `a` and `A` are three rows. */
export function createTableStatement(name: string, shapes: readonly RowShape[], key?: readonly string[]): string {
  const all = shapes.flatMap(({ columns }) => columns);
  const leading = leadingColumns(shapes, key);
  const define = ({ name, type }: Field): string => {
    // Without a default, an old server would set such a column to the time of each update.
    const fixedDefault = type.kind === 'timestamp-ltz' ? " DEFAULT '2000-01-01 00:00:00'" : '';
    return `${quoteName(name)} ${columnTypeOf(type)} ${leading.includes(name) ? `NOT NULL${fixedDefault}` : 'NULL'}`;
  };
  const lines = [
    ...all.filter((column) => findNamed(all, column.name) === column).map(define),
    `${keyColumn} BINARY(${keyBytes}) NOT NULL`,
    `PRIMARY KEY (${nameList([...leading, keyColumn])})`,
  ];
  const tableOptions = 'ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_bin';
  return `CREATE TABLE IF NOT EXISTS ${quoteName(name)} (${lines.join(', ')}) ${tableOptions}`;
}
