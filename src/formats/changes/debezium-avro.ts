import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { avroReading } from '../avro/reading.js';
import { SchemaError, type ReadableLanguage } from '../registry/language.js';
import { DebeziumEvent, fromAfter, inSide } from './debezium-event.js';

const avro = avroReading('debezium');

export const debeziumAvro: ReadableLanguage = {
  schemaType: 'AVRO',

  columnsOf(schema, onLeftOut) {
    const after = avro.columnsOf(schema, onLeftOut && fromAfter(onLeftOut)).find(({ name }) => name === 'after')?.type;
    if (after?.kind !== 'row') throw new SchemaError('it has no record "after", as a change event has');
    return [...after.fields];
  },

  versionsNeeded: (schema, columns) => avro.versionsNeeded(schema, inSide('after', columns)),

  decoderOf(schema, _columns, options = {}) {
    const event = new DebeziumEvent(options.source as SourcePlan);
    const decoder = avro.decoderOf(schema, [...event.sideColumns, ...event.otherColumns], {
      ...options,
      census: { saw: fromAfter((path) => options.census?.saw(path)) },
    });
    return {
      isWallClock: event.isWallClock,
      get change() {
        return event.change;
      },
      decodeRange(bytes, start, end, row) {
        decoder.decodeRange(bytes, start, end, event.values);
        event.first(row, decoder.isWallClock);
        return true;
      },
      decodeNext: (row) => event.next(row),
    };
  },
};
