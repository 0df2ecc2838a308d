import type { Row } from '../../expressions/value.js';
import { RowChange } from '../../formats/changes/row-change.js';
import type { Decoder, FormatContext, ReadOutcome } from '../../formats/format.js';
import { createDecoder } from '../../formats/formats.js';
import type { PartitionId, RecordView } from '../../formats/record.js';
import { hasChangeFormat, type SourcePlan } from '../../plan/nodes/source-plan.js';
import { changeEventIn } from '../init/change-events.js';
import { deletedKey, fieldsOf } from './test-table.js';

/** Lets a test send a change stream bare rows, which replace or delete, beside the events of its format. */
export async function testDecoderOf(source: SourcePlan, id: PartitionId, context: FormatContext): Promise<Decoder> {
  const own = await createDecoder(source, id, context);
  const bare = await createDecoder({ ...source, format: undefined }, id, context);
  let [decoder, isDeleted] = [own, false];
  return {
    get isWallClock() {
      return decoder.isWallClock;
    },
    get change() {
      return isDeleted ? RowChange.Delete : decoder.change;
    },
    decode(record: RecordView, row: Row): ReadOutcome {
      const fields = fieldsOf(record.bytes.toString('utf8', record.valueStart, record.valueEnd));
      isDeleted = fields?.[deletedKey] === true;
      const isBare = fields !== undefined && hasChangeFormat(source) && changeEventIn(fields) === undefined;
      // An event that lacks a part is for its format to refuse.
      const holdsColumns = source.columns.some(
        (column) => column.from === 'field' && Object.hasOwn(fields ?? {}, column.path[0]),
      );
      decoder = isDeleted || (isBare && holdsColumns) ? bare : own;
      return decoder.decode(record, row);
    },
    decodeNext: (row) => decoder.decodeNext?.(row) ?? false,
  };
}
