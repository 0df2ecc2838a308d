import type { Field } from '../expressions/data-type.js';
import type { Row } from '../expressions/value.js';
import { createJsonEncoder } from '../formats/json/encoder.js';
import type { TimestampSpelling } from '../formats/text/value-spelling.js';
import type { SinkPlan } from '../plan/nodes/sink-plan.js';
import { ByteWriter } from '../support/byte-writer.js';
import { timeZoneOf } from '../time/zones.js';

/** A row as JSON, in a sink's zone and with its spelling of timestamps. */
export function rowJson(columns: readonly Field[], row: Row, sink: Pick<SinkPlan, 'timeZone' | 'format'>): string {
  const output = new ByteWriter();
  const timestamps = sink.format?.options.timestamps as TimestampSpelling | undefined;
  createJsonEncoder({ columns, timeZone: timeZoneOf(sink.timeZone) }, { timestamps })(row, output);
  return output.take().toString();
}
