import type { Field } from '../../expressions/data-type.js';
import { ByteWriter } from '../../support/byte-writer.js';
import { valueWriterOf } from '../json/encoder.js';
import { spellerOf, type Speller, type SpellingOptions } from './value-spelling.js';

/** Spells a column of any type for a CSV field or a text column. ARRAY, MAP and ROW are written as JSON. */
export function textSpellerOf(column: Field, options: SpellingOptions): Speller {
  const { kind } = column.type;
  if (kind !== 'array' && kind !== 'map' && kind !== 'row') return spellerOf(column.type, options);
  const write = valueWriterOf(column, options);
  const output = new ByteWriter();
  return (value) => {
    output.length = 0;
    write(value, output);
    return output.buffer.toString('utf8', 0, output.length);
  };
}
