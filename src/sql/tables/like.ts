import { PipelineError, quote } from '../../support/errors.js';
import type { ColumnNode, LikeClause, LikeFeature, TableNode } from '../syntax/statement-node.js';

function featureOf(column: ColumnNode): LikeFeature | undefined {
  if (column.kind === 'computed') return 'GENERATED';
  return column.metadata === undefined ? undefined : 'METADATA';
}

/** The table that `CREATE TABLE own (...) LIKE base` declares. */
export function mergeLike(own: TableNode, base: TableNode, { strategies, table }: LikeClause): TableNode {
  const inherits = (feature: LikeFeature | undefined, clash: string | undefined): boolean => {
    const strategy = feature === undefined ? 'INCLUDING' : strategies[feature];
    if (strategy !== 'INCLUDING' || clash === undefined) return strategy !== 'EXCLUDING';
    const fix = feature === undefined ? '' : `; add (OVERWRITING ${feature}) or (EXCLUDING ${feature})`;
    throw new PipelineError(`${quote(table.text)} already has ${clash}${fix}`, table.place);
  };
  const ownColumns = new Map(own.columns.map((column) => [column.name.text, column]));
  const inheritedColumns = base.columns
    .filter((column) => {
      const { text } = column.name;
      return inherits(featureOf(column), ownColumns.has(text) ? `the column ${quote(text)}` : undefined);
    })
    .map((column) => ownColumns.get(column.name.text) ?? column);
  const ownKeys = new Set(own.options.map(({ key }) => key));
  const inheritedOptions = base.options.filter(({ key }) =>
    inherits('OPTIONS', ownKeys.has(key) ? `the option ${quote(key)}` : undefined),
  );
  const watermark = inherits('WATERMARKS', own.watermark && base.watermark && 'a WATERMARK')
    ? base.watermark
    : undefined;
  const key = inherits('CONSTRAINTS', own.primaryKey && base.primaryKey && 'a PRIMARY KEY')
    ? base.primaryKey
    : undefined;
  return {
    name: own.name,
    columns: [...new Set([...inheritedColumns, ...own.columns])],
    watermark: own.watermark ?? watermark,
    primaryKey: own.primaryKey ?? key,
    options: [...inheritedOptions, ...own.options],
  };
}
