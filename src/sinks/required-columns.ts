import type { RowShape, SinkPlan } from '../plan/nodes/sink-plan.js';
import { BadValueError, quote } from '../support/errors.js';
import type { RowWriter } from './sink.js';

/** Refuses a row with a NULL in a NOT NULL column. A withdrawal passes, since only its key is written. */
export function refusingNulls(writer: RowWriter, { requiredColumns }: SinkPlan, { columns }: RowShape): RowWriter {
  if (requiredColumns === undefined) return writer;
  const indexes = [...columns.keys()].filter((index) => requiredColumns.includes(columns[index].name));
  return {
    write(row, origin) {
      for (const index of indexes) {
        if (row[index] !== null) continue;
        throw new BadValueError(
          'refused-by-sink',
          `column ${quote(columns[index].name)} is NULL, but is declared NOT NULL`,
        );
      }
      writer.write(row, origin);
    },
    withdraw: (row, origin) => writer.withdraw(row, origin),
  };
}
