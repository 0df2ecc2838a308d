import { STRING, type DataType } from '../../expressions/data-type.js';
import type { Row } from '../../expressions/value.js';
import { avro } from '../avro/language.js';
import type { IndexedColumn } from '../column.js';
import { SchemaError, type ReadableLanguage } from '../registry/language.js';
import { checkInsert } from './operation.js';

function envelopeColumn(name: string, type: DataType, index: number): IndexedColumn {
  return { name, type, index, from: 'field', path: [name], place: { file: '' } };
}

export const debeziumAvro: ReadableLanguage = {
  schemaType: 'AVRO',

  columnsOf(schema) {
    const after = avro.columnsOf(schema).find(({ name }) => name === 'after')?.type;
    if (after?.kind !== 'row') throw new SchemaError('it has no record "after", as a change event has');
    return [...after.fields];
  },

  decoderOf(schema, columns, census) {
    // The envelope is read into a row of its own, with two places after the columns'.
    const operationIndex = Math.max(-1, ...columns.map(({ index }) => index)) + 1;
    const event: Row = new Array(operationIndex + 2).fill(null);
    const decoder = avro.decoderOf(
      schema,
      [
        ...columns.map((column) => ({ ...column, path: ['after', ...column.path] })),
        envelopeColumn('op', STRING, operationIndex),
        envelopeColumn('after', { kind: 'row', fields: [] }, operationIndex + 1),
      ],
      { saw: ([first, ...rest]) => (first === 'after' && rest.length > 0 ? census?.saw(rest) : undefined) },
    );
    return {
      isWallClock: decoder.isWallClock,
      decodeRange(bytes, start, end, row) {
        decoder.decodeRange(bytes, start, end, event);
        checkInsert(event[operationIndex] as string | null, event[operationIndex + 1] !== null);
        for (const { index } of columns) row[index] = event[index];
        return true;
      },
    };
  },
};
