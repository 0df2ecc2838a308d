import { envelopes } from '../../plan/changes/envelopes.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import type { IndexedColumn } from '../rows/column.js';

/** The source's metadata columns that its events hold, as fields of an event. */
export function envelopeColumnsOf({ format, columns }: SourcePlan): IndexedColumn[] {
  const envelope = envelopes[format?.name ?? ''] ?? {};
  return columns.flatMap((column, index) => {
    if (column.from !== 'metadata' || !Object.hasOwn(envelope, column.metadata)) return [];
    const { name, type, place } = column;
    const { path, epoch } = envelope[column.metadata];
    return {
      name,
      type,
      place,
      index,
      from: 'field',
      path,
      epoch: type.kind.startsWith('timestamp') ? epoch : undefined,
    };
  });
}
