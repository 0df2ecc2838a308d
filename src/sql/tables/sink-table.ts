import type { SinkPlan } from '../../plan/nodes/sink-plan.js';
import { hasChangeFormat } from '../../plan/nodes/source-plan.js';
import { PipelineError, quote } from '../../support/errors.js';
import type { QuerySettings } from '../script-settings.js';
import type { OptionNode } from '../syntax/query-node.js';
import type { StoredColumnNode, TableNode } from '../syntax/statement-node.js';
import { readConnector } from './connectors.js';
import { readFormat } from './formats.js';
import type { Translation } from './translation.js';

const sourceOnlyKeys =
  /^(onError|ambiguousTime|lateInto|idleAfter|advanceAfter|maxAhead|keep|timeZone\.column|(columns|deduplicate)\..*)$/;

/** `rejectInto` names a table, which the caller turns into a sink. */
export function readSinkTable(
  table: TableNode,
  translation: Translation,
  settings: QuerySettings,
): { sink: SinkPlan; rejectInto?: OptionNode } {
  const { options } = translation;
  const { connector, spec } = readConnector(translation, table);
  const zone = options.take('timeZone');
  const { format } = readFormat(translation, spec, zone !== undefined || settings.dialect === 'blink');
  const rejectInto = options.take('rejectInto');
  options.takeMatching(sourceOnlyKeys);
  options.refuseOthers();
  for (const { name, metadata } of writtenColumnsOf(table)) {
    if (metadata === undefined || (metadata === 'timestamp' && connector.name === 'kafka')) continue;
    const message = `writing the metadata ${quote(metadata)} is not supported; mark the column VIRTUAL`;
    throw new PipelineError(message, name.place);
  }
  const { text: name, place } = table.name;
  const timeZone = zone?.value ?? settings.timeZone;
  const required = writtenColumnsOf(table).flatMap((column) => (column.notNull ? column.name.text : []));
  const requiredColumns = required.length > 0 ? required : undefined;
  const isUpserted =
    connector.name === 'kafka'
      ? options.take('connector')?.value === 'upsert-kafka'
      : connector.options.key !== undefined;
  const takesChanges = isUpserted || connector.name === 'blackhole' || hasChangeFormat({ format });
  return {
    sink: {
      name,
      place,
      connector,
      format,
      timeZone,
      timeZonePlace: zone?.place,
      requiredColumns,
      isInsertOnly: !takesChanges || undefined,
    },
    rejectInto,
  };
}

export function writtenColumnsOf(table: TableNode): StoredColumnNode[] {
  return table.columns.filter((column) => column.kind === 'stored').filter(({ virtual }) => !virtual);
}
