import { castTo } from '../../expressions/calls.js';
import { BIGINT, INT, STRING, TIMESTAMP_LTZ_3, type DataType } from '../../expressions/data-type.js';
import { typeInDialect } from '../../expressions/temporal/dialect.js';
import type { SourceColumn } from '../../plan/nodes/source-plan.js';
import { parseTypeText } from '../../sql/expression-text.js';
import { quote } from '../../support/errors.js';
import { listed } from '../../support/wording.js';
import type { Section } from '../yaml/section.js';
import { bind, parse, scopeOf, textPlaceOf } from './expressions.js';
import type { Job, Relation } from './job.js';
import type { columnKeys } from './keys.js';

type ColumnSection = Section<typeof columnKeys>;

const metadataTypes = new Map<string, DataType>([
  ['headers', { kind: 'map', key: STRING, value: STRING }],
  ['timestamp', TIMESTAMP_LTZ_3],
  ['source.timestamp', TIMESTAMP_LTZ_3],
  ['event-timestamp', TIMESTAMP_LTZ_3],
  ['ingestion-timestamp', TIMESTAMP_LTZ_3],
  ['partition', INT],
  ['offset', BIGINT],
]);

function readType(section: ColumnSection, job: Job): { type?: DataType; notNull?: boolean } {
  const text = section.text('type');
  if (text === undefined) return {};
  const type = job.findings.attempt(text.place, () =>
    typeInDialect(parseTypeText(text.text, textPlaceOf(text)), job.environment.dialect),
  );
  return { type, notNull: /\bNOT\s+NULL\s*$/i.test(text.text) || undefined };
}

function readPath(name: string, section: ColumnSection): readonly string[] | undefined {
  if (!section.has('path')) return [name];
  const given = section.given('path')?.value;
  if (typeof given !== 'string') return given && section.value('path');
  const path = given.replace(/^\$\./, '').split('.');
  if (!path.includes('')) return path;
  return section.refuse(
    'path',
    `path must be names with dots between, such as gate.boardedAt, but it is ${quote(given)}`,
  );
}

function readStoredColumn(name: string, section: ColumnSection, job: Job): SourceColumn | undefined {
  const { type, notNull } = readType(section, job);
  const base = {
    name,
    place: section.place,
    notNull,
    pattern: section.value('pattern'),
    epoch: section.value('epoch'),
  };
  const header = section.value('header');
  const metadata = header === undefined ? section.value('metadata') : 'headers';
  if (metadata !== undefined) {
    const usualType = (header === undefined ? metadataTypes.get(metadata) : undefined) ?? STRING;
    const keyPath = metadata === 'key' && section.has('path') ? readPath(name, section) : undefined;
    return { ...base, from: 'metadata', type: type ?? usualType, metadata, header, keyPath };
  }
  section.require('type');
  const path = readPath(name, section);
  return type && path && { ...base, from: 'field', type, path };
}

function readComputedColumn(
  name: string,
  section: ColumnSection,
  earlier: Relation,
  job: Job,
): SourceColumn | undefined {
  for (const key of ['pattern', 'epoch'].filter((each) => section.has(each))) {
    section.refuse(key, `${section.label} is computed, so it takes no ${key}`);
  }
  const { type, notNull } = readType(section, job);
  const bound = bind(parse(section.text('expression'), job), scopeOf(earlier), job);
  const expression =
    bound && type ? job.findings.attempt(section.place, () => castTo(bound, type, job.environment)) : bound;
  return expression && { name, place: section.place, notNull, from: 'expression', type: expression.type, expression };
}

/** The columns that could be read, in their written order, and the relation that they make. */
export function readColumns(
  sections: ReadonlyMap<string, ColumnSection | undefined>,
  job: Job,
): { columns: SourceColumn[]; relation: Relation } {
  const read = new Map<string, SourceColumn | undefined>();
  const unusable = new Map<string, string | undefined>();
  for (const [name, section] of sections) {
    const pathIsInKey = section?.has('metadata') && section.given('metadata')?.value === 'key';
    const origins = [...(pathIsInKey ? [] : ['path']), 'metadata', 'header', 'expression'].filter((key) =>
      section?.has(key),
    );
    if (origins.length > 1) section?.refuse(origins[1], `${section.label} has ${listed(origins, 'and')}; keep one`);
    const isComputed = origins.includes('expression');
    const column = isComputed ? undefined : section && readStoredColumn(name, section, job);
    read.set(name, column);
    if (column === undefined)
      unusable.set(name, isComputed ? `the computed column ${quote(name)} must come before its use` : undefined);
  }

  // A column that is not known yet still holds its place, so that indexes are final.
  const fieldsSoFar = (): Relation['fields'] =>
    [...read].map(([name, column]) => ({ name, type: column?.type ?? STRING }));
  for (const [name, section] of sections) {
    if (!section?.has('expression')) continue;
    const column = readComputedColumn(name, section, { fields: fieldsSoFar(), unusable }, job);
    read.set(name, column);
    if (column === undefined) unusable.set(name, undefined);
    else unusable.delete(name);
  }
  const columns = [...read.values()].filter((column) => column !== undefined);
  return { columns, relation: { fields: columns.map(({ name, type }) => ({ name, type })), unusable } };
}
