import { hasParts, type ReadTarget } from '../rows/column.js';
import { jsonReaderOf, type JsonReader, type JsonReadOptions, type ValueSchema } from './values.js';

/** The reader for the value at `path` of what `root` describes. Undefined if the usual reader does the job. */
export function describedReaderOf(
  root: ValueSchema,
  path: readonly string[],
  target: ReadTarget,
  options: JsonReadOptions = {},
): JsonReader | undefined {
  const schema = path.reduce<ValueSchema | undefined>((outer, name) => outer?.field(name), root);
  if (schema === undefined) return undefined;
  return hasParts(target.type) ? jsonReaderOf(target, options, schema) : schema.readerOf(target);
}
