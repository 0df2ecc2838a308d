import { quoteName } from '../../expressions/type-name.js';
import type { Lookup } from '../../plan/nodes/lookup.js';
import { hasChangeFormat } from '../../plan/nodes/source-plan.js';
import type { TablePlan } from '../../plan/nodes/table-plan.js';
import { quote } from '../../support/errors.js';
import { namesBeside, type Draft, type Exported } from './draft.js';
import { exportSource } from './sources.js';

/** Declares a table as this lookup needs it, unless that has been done. */
export function exportTable(table: TablePlan, { asOf, place }: Lookup, draft: Draft): Exported {
  const { name, connector, versions } = table;
  if (asOf === undefined && versions !== undefined)
    draft.refuse(place, `a lookup of the latest version in ${quote(name)}; give it asOf`);
  else if (asOf === undefined && !connector.traits?.findsKeys)
    draft.refuse(place, `a lookup of the current row in a ${connector.name} table; it has these only for databases`);
  const exported = draft.tables.get(name) ?? (versions ? versionedTable(table, draft) : currentTable(table, draft));
  draft.tables.set(name, exported);
  return exported;
}

function currentTable(table: TablePlan, draft: Draft): Exported {
  draft.differs(
    `Flink matches the keys of ${quote(table.name)} by MySQL's collation, and a key may match several rows.`,
  );
  return exportSource(table, draft, {
    'lookup.cache': 'PARTIAL',
    'lookup.partial-cache.max-rows': table.cacheRows,
    'lookup.partial-cache.expire-after-write': `${table.refresh} ms`,
    'lookup.partial-cache.cache-missing-key': false,
  });
}

/** Flink takes the versions of an append-only table from a view that keeps each key's last row. */
function versionedTable(table: TablePlan, draft: Draft): Exported {
  const { name, place, key, columns, connector } = table;
  const { column, maxDelay = 0, idleAfter } = table.versions as NonNullable<TablePlan['versions']>;
  if (columns[column].type.kind === 'date') draft.refuse(place, 'a table that is versioned by a DATE');
  if (hasChangeFormat(table)) draft.refuse(place, 'versions that are read from change events');
  if (connector.traits?.findsKeys) draft.differs(`Flink reads ${quote(name)} once, and sees no later version.`);
  if (connector.traits?.usesTopics) {
    draft.differs(
      `Flink ignores tombstones in ${quote(name)}, and holds each record until that table's watermark has passed it.`,
    );
  }
  draft.differs(`Flink can miss a version of ${quote(name)} that lies behind that table's watermark.`);
  const source = exportSource({ ...table, eventTime: { column, maxDelay, idleAfter } }, draft);
  const number = quoteName(namesBeside(source).take('newest'));
  const order = `PARTITION BY ${key.map((index) => source.columns[index]).join(', ')} ORDER BY ${source.eventTime} DESC`;
  const view = draft.createView(
    `${name}_versions`,
    [
      `SELECT ${[...new Set(source.columns)].join(', ')}`,
      `FROM (SELECT *, ROW_NUMBER() OVER (${order}) AS ${number} FROM ${source.name})`,
      `WHERE ${number} = 1`,
    ].join('\n'),
  );
  return { ...source, name: view };
}
