/** A declared table as a temporal join reads it. */
import { tableDefaults, type TablePlan } from '../../plan/nodes/table-plan.js';
import { PipelineError, quote, type Problem } from '../../support/errors.js';
import type { PlanningContext } from '../planner/context.js';
import type { JoinedTable } from '../planner/joined-table.js';
import type { SourceOperation } from '../planner/relation.js';
import { OptionSet, valueOf } from './option-set.js';
import { noteNoEffect } from './translation.js';

/** Its key depends on the join. */
export type LookupTable = Omit<TablePlan, 'key'>;

type Loading = Pick<TablePlan, 'load' | 'refresh' | 'cacheRows'>;

/** With no cache, Flink asks for every record. Here a row serves the records of one second. */
const refreshWithoutCache = 1000;

export function readLookupTable(
  joined: JoinedTable,
  isAsOfEventTime: boolean,
  { notes }: PlanningContext,
): LookupTable {
  const { operation, isVersioned, isOrderedByTime } = joined;
  const { eventTime, ...source } = { ...operation.source, changes: undefined };
  const { traits } = source.connector;
  const options = new OptionSet(`table ${quote(source.name)}`, source.place, operation.lookupOptions);
  checkReadWhole(operation, options.owner, notes);

  // A server knows each key's current row, but in a file that is the version with the greatest time.
  const hasVersions = isAsOfEventTime || isOrderedByTime || (isVersioned && !traits?.needsServer);
  // Flink's scan of a database ends, and its watermark with it.
  const wait =
    isAsOfEventTime && traits?.usesTopics ? { maxDelay: eventTime?.maxDelay, idleAfter: eventTime?.idleAfter } : {};
  const versions = hasVersions && eventTime ? { column: eventTime.column, ...wait } : undefined;
  const loading = traits?.findsKeys ? readLoading(options, versions !== undefined, notes) : tableDefaults;
  return { ...source, onError: { action: 'fail' }, versions, ...loading };
}

/** A row that was left out would become a miss. */
function checkReadWhole({ source, rejectInto }: SourceOperation, owner: string, notes: Problem[]): void {
  const { connector, onError, place } = source;
  const { startAt = 'earliest' } = connector.options;
  if (connector.name === 'datagen')
    throw new PipelineError(`${owner}: the connector datagen is not supported in a lookup`, place);
  if (connector.options.incrementingColumn !== undefined)
    throw new PipelineError(`${owner} is looked up, so it cannot have "incrementingColumn"`, place);
  if (startAt !== 'earliest')
    throw new PipelineError(`${owner} is looked up, so its "scan.startup.mode" must be earliest-offset`, place);
  if (onError.action === 'skip' || rejectInto !== undefined) {
    const message = `${owner} is looked up, so a row that cannot be read is never skipped: in a file it stops the run, and elsewhere it makes each record that needs it a bad one`;
    notes.push({ place, message });
  }
}

function readLoading(options: OptionSet, hasVersions: boolean, notes: Problem[]): Loading {
  const cache = readCache(options, hasVersions);
  const translation = { options, findings: { notes } };
  noteNoEffect(translation, /^lookup\.max-retries$/, 'a table that cannot be read holds the pipeline back');
  noteNoEffect(
    translation,
    /^lookup\.(partial-cache\.cache|(partial-)?cache\.caching)-missing-key$/,
    'MySQL is asked again before a key is called missing',
  );
  for (const option of options.takeMatching(/^lookup\.partial-cache\.expire-after-access$/))
    options.refuse(option, 'is not supported; use "lookup.partial-cache.expire-after-write"');
  options.refuseOthers();
  return { ...tableDefaults, ...cache };
}

function readCache(options: OptionSet, hasVersions: boolean): Partial<Loading> {
  const given = options.take('lookup.cache');
  // Older versions of Flink have no "lookup.cache", and keep rows when they are told how many and how long.
  const older = options.take('lookup.cache.max-rows') ?? options.take('lookup.cache.ttl');
  const byDefault = hasVersions ? 'FULL' : older ? 'PARTIAL' : 'NONE';
  const choices = ['NONE', 'PARTIAL', 'FULL'];
  const cache = given
    ? valueOf({ ...given, value: given.value.toUpperCase() }, { type: 'choice', choices })
    : byDefault;
  if (given && hasVersions && cache !== 'FULL') options.refuse(given, 'must be FULL, since versions are read whole');
  if (older && cache !== 'PARTIAL') options.refuse(older, "needs 'lookup.cache' = 'PARTIAL'");
  for (const kind of ['PARTIAL', 'FULL'].filter((other) => other !== cache)) {
    for (const option of options.takeMatching(new RegExp(`^lookup\\.${kind.toLowerCase()}-cache\\.`)))
      options.refuse(option, `needs 'lookup.cache' = '${kind}'`);
  }
  if (cache === 'NONE') return { load: 'onDemand', refresh: refreshWithoutCache };
  if (cache === 'FULL') {
    options.choice('lookup.full-cache.reload-strategy', ['PERIODIC']);
    options.choice('lookup.full-cache.periodic-reload.schedule-mode', ['FIXED_DELAY']);
    return { load: 'whole', refresh: readRefresh(options, 'lookup.full-cache.periodic-reload.interval') };
  }
  const rows = options.take('lookup.partial-cache.max-rows', 'lookup.cache.max-rows');
  return {
    load: 'onDemand',
    refresh: readRefresh(options, 'lookup.partial-cache.expire-after-write', 'lookup.cache.ttl'),
    cacheRows: rows ? (valueOf(rows, { type: 'integer', minimum: 1 }) as number) : tableDefaults.cacheRows,
  };
}

function readRefresh(options: OptionSet, ...keys: readonly string[]): number {
  const option = options.take(...keys);
  const refresh = options.millis(...keys) ?? tableDefaults.refresh;
  return option && refresh === 0 ? options.refuse(option, 'must be more than zero') : refresh;
}
