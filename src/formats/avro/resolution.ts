// Avro's schema resolution. The reader's schema, for each field that is wanted, is the newest version that has its name.

import { quote } from '../../support/errors.js';
import { recordsIn, type AvroField, type AvroRecord, type AvroType } from './schema.js';

function fieldNamed(record: AvroRecord | undefined, wanted: string): AvroField | undefined {
  return record?.fields.find(({ name }) => name === wanted);
}

function shortNamesOf({ name, aliases }: AvroRecord): string[] {
  return [name, ...aliases].map((known) => known.slice(known.lastIndexOf('.') + 1));
}

/** Records match by their full names, or else without namespaces and by their aliases. */
function counterpartOf(record: AvroRecord, candidates: readonly AvroRecord[]): AvroRecord | undefined {
  const names = shortNamesOf(record);
  return (
    candidates.find(({ name }) => name === record.name) ??
    candidates.find((candidate) => shortNamesOf(candidate).some((name) => names.includes(name)))
  );
}

/** Every name that the field has had, also where each version lists only the one before. */
function namesOver(versions: readonly AvroRecord[], name: string): Set<string> {
  const spellings = versions.flatMap(({ fields }) => fields.map((field) => [field.name, ...field.aliases]));
  const names = new Set([name]);
  for (const known of names) {
    for (const alias of spellings.filter((spelling) => spelling.includes(known)).flat()) names.add(alias);
  }
  return names;
}

export class AvroResolver {
  private readonly versions: readonly (readonly AvroRecord[])[];

  /** `versions` has the newest first. */
  constructor(
    versions: readonly AvroType[] = [],
    private readonly warn?: (message: string) => void,
  ) {
    this.versions = versions.map((version) => recordsIn(version));
  }

  /** The writer's field that the reader calls `name`. */
  writtenField(record: AvroRecord, name: string): AvroField | undefined {
    const counterparts = this.counterpartsOf(record);
    const reader = counterparts.find((counterpart) => fieldNamed(counterpart, name));
    const readerNameOf = (written: AvroField): string =>
      reader?.fields.find((field) => field.aliases.includes(written.name) && !fieldNamed(record, field.name))?.name ??
      written.name;
    const direct = record.fields.find((field) => readerNameOf(field) === name);
    if (direct !== undefined) return direct;
    const names = namesOver([record, ...counterparts], name);
    return record.fields.find((field) => names.has(field.name) && !fieldNamed(reader, readerNameOf(field)));
  }

  /** The reader's field whose default stands in for one that the writer lacks. */
  defaultedField(record: AvroRecord, name: string): AvroField | undefined {
    const field = this.counterpartsOf(record)
      .flatMap((counterpart) => fieldNamed(counterpart, name) ?? [])
      .at(0);
    if (field === undefined || field.default !== undefined) return field;
    this.warn?.(
      `${record.name} has no field ${quote(name)}, and the version that has it gives no default and no alias that fits, so it is NULL in these records`,
    );
    return undefined;
  }

  private counterpartsOf(record: AvroRecord): AvroRecord[] {
    return this.versions.flatMap((records) => counterpartOf(record, records) ?? []);
  }
}
