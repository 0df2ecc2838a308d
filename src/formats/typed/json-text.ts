import type { DataType } from '../../expressions/data-type.js';
import type { Value } from '../../expressions/value.js';
import { ByteWriter } from '../../support/byte-writer.js';
import { utc } from '../../time/zones.js';
import { valueWriterOf } from '../json/encoder.js';
import type { OnLeftOut } from '../registry/language.js';
import type { ReadTarget } from '../rows/column.js';
import { TimeSettler } from '../times/time-settler.js';

/**
 * Reads a value with parts into a STRING as its JSON: first as the type that `typeOf` gives it, and then spelt.
 * Undefined for any other target, or if that type would lose a part.
 */
export function jsonTextReaderOf<Input extends unknown[]>(
  { name, type: wanted }: ReadTarget,
  typeOf: (onLeftOut: OnLeftOut) => DataType | undefined,
  readerOf: (target: ReadTarget) => (...input: Input) => Value,
): ((...input: Input) => Value) | undefined {
  if (wanted.kind !== 'string') return undefined;
  const leftOut: unknown[] = [];
  const type = typeOf((path) => leftOut.push(path));
  if (type === undefined || leftOut.length > 0) return undefined;
  const read = readerOf({ name, type });
  const settler = new TimeSettler(name, 'earlier');
  const write = valueWriterOf({ name, type }, { timeZone: utc });
  const output = new ByteWriter();
  return (...input) => {
    output.length = 0;
    write(settler.settle(read(...input), type, false, utc, 0), output);
    return output.buffer.toString('utf8', 0, output.length);
  };
}
