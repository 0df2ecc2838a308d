/** MongoDB's connector sends each document as text, in which some values are wrapped, as in `{"$numberLong": "7"}`. */
import type { DataType } from '../../expressions/data-type.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import type { RecordView } from '../record.js';

/** Inside a string every quotation mark is escaped, so these match nothing there. */
const wrapped = /\{\s*"(\$(?:oid|numberLong|numberInt|numberDouble|numberDecimal))"\s*:\s*("[^"\\]*")\s*\}/g;
const wrappedDate = /\{\s*"(\$date)"\s*:\s*(?:"?(-?\d{1,15})"?|("[^"\\]*"))\s*\}/g;

function namesIn(type: DataType): string[] {
  if (type.kind === 'array') return namesIn(type.element);
  return type.kind === 'row' ? type.fields.flatMap((field) => [field.name, ...namesIn(field.type)]) : [];
}

/** Gives a document as plain JSON. A wrapper that a column names stays. */
export function documentUnwrapperOf({ columns }: Pick<SourcePlan, 'columns'>): (document: string) => string {
  const named = new Set(
    columns.flatMap((column) => [...(column.from === 'field' ? column.path : []), ...namesIn(column.type)]),
  );
  return (document) =>
    document
      .replace(wrapped, (whole, name: string, text: string) => (named.has(name) ? whole : text))
      .replace(wrappedDate, (whole, name: string, millis?: string, text?: string) =>
        named.has(name) ? whole : (text ?? JSON.stringify(new Date(Number(millis)))),
      );
}

/** A delete may say what it removed only in its record's key, whose `id` is the text of the document's `_id`. */
export function documentInKey({ bytes, keyStart, keyEnd }: RecordView): string | undefined {
  try {
    const key = JSON.parse(bytes.toString('utf8', Math.max(keyStart, 0), Math.max(keyEnd, 0))) as Record<
      string,
      unknown
    >;
    const { id } = (key.payload ?? key) as Record<string, unknown>;
    if (typeof id !== 'string') return undefined;
    JSON.parse(id);
    return `{"_id":${id}}`;
  } catch {
    return undefined;
  }
}
