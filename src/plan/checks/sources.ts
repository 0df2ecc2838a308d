import type { DataType } from '../../expressions/data-type.js';
import { typeName } from '../../expressions/type-name.js';
import { quote } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import { listed } from '../../support/wording.js';
import { checkColumnPattern } from '../../time/pattern.js';
import { sourcesOf } from '../graph.js';
import { keyColumnFault, keyFormatOf } from '../key-format.js';
import type { Catalog } from '../nodes/options.js';
import type { Plan } from '../nodes/plan.js';
import { aggregatesWindows } from '../nodes/query-kinds.js';
import type { FieldColumn, MetadataColumn, SourcePlan } from '../nodes/source-plan.js';
import { checkChangeSource } from './changes.js';
import type { Findings } from './findings.js';
import { checkSourceWatermarkCalls } from './watermark-calls.js';

function isTimestamp({ kind }: DataType): boolean {
  return kind === 'timestamp' || kind === 'timestamp-ltz';
}

function checkSpelling({ name, type, pattern, epoch, place }: FieldColumn | MetadataColumn, findings: Findings): void {
  const label = `column ${quote(name)}`;
  const holdsTime = isTimestamp(type) || type.kind === 'date' || type.kind === 'time';
  if (pattern !== undefined && epoch !== undefined) {
    findings.refuse(place, `${label} has both a pattern, for text, and an epoch, for numbers; keep one`);
  } else if ((epoch ?? pattern) !== undefined && !holdsTime) {
    const key = epoch === undefined ? 'a pattern' : 'an epoch';
    findings.refuse(place, `${label} has ${key}, which is for times, but is ${typeName(type)}; try TIMESTAMP_LTZ(3)`);
  } else if (pattern !== undefined) {
    const fault = checkColumnPattern(pattern);
    if (fault !== undefined) findings.refuse(place, `${label}: ${fault}`);
  }
}

function checkMetadata(source: SourcePlan, column: MetadataColumn, catalog: Catalog, findings: Findings): void {
  const known = [
    ...(catalog.sources.find(({ name }) => name === source.connector.name)?.metadata ?? []),
    ...(catalog.sourceFormats.find(({ name }) => name === source.format?.name)?.metadata ?? []),
  ];
  const keyFault = column.metadata === 'key' ? keyColumnFault(column, keyFormatOf(source)) : undefined;
  if (keyFault !== undefined) findings.refuse(column.place, keyFault);
  if (known.includes(column.metadata)) return;
  const fix = didYouMean(column.metadata, known) || (known.length > 0 ? `; it has ${listed(known, 'and')}` : '');
  findings.refuse(column.place, `a ${source.connector.name} source has no metadata ${quote(column.metadata)}${fix}`);
}

function checkZone({ timeZone, timeZonePlace, columns, place }: SourcePlan, findings: Findings): void {
  if ('id' in timeZone) {
    if (timeZonePlace !== undefined) findings.checkZone(timeZone.id, timeZonePlace);
    return;
  }
  if (!('column' in timeZone)) {
    if (timeZone.value.type.kind === 'string') return;
    return findings.refuse(timeZonePlace ?? place, `the zone column ${quote(timeZone.name)} must be a STRING`);
  }
  const { name, type, from } = columns[timeZone.column];
  if (type.kind !== 'string' || from === 'expression') {
    findings.refuse(
      timeZonePlace ?? place,
      `the zone column ${quote(name)} must be a STRING that is read from the record`,
    );
  }
}

function checkEventTime({ name, columns, eventTime, ambiguousTime, place }: SourcePlan, findings: Findings): void {
  if (eventTime === undefined) {
    if (ambiguousTime !== 'nearest') return;
    findings.warn(
      place,
      `source ${quote(name)} has no event time to be near, so ambiguousTime: nearest acts as earlier`,
    );
    return;
  }
  const column = columns[eventTime.column];
  const label = `the event time ${quote(column.name)}`;
  if (!isTimestamp(column.type)) {
    const spelling = column.type.kind === 'string' ? '' : ', with an epoch such as seconds if it is not milliseconds';
    findings.refuse(column.place, `${label} is ${typeName(column.type)}; declare it as TIMESTAMP_LTZ(3)${spelling}`);
  } else if (column.type.kind === 'timestamp') {
    findings.warn(
      column.place,
      `${label} is a TIMESTAMP, a wall clock, so when clocks go back an hour of records will be late; TIMESTAMP_LTZ with the source's timeZone avoids that`,
    );
  }
}

export function checkSource(plan: Plan, source: SourcePlan, catalog: Catalog, findings: Findings): void {
  checkSourceWatermarkCalls(source, findings);
  for (const column of source.columns) {
    if (column.from !== 'expression') checkSpelling(column, findings);
    if (column.from === 'metadata') checkMetadata(source, column, catalog, findings);
  }
  checkZone(source, findings);
  checkEventTime(source, findings);
  checkChangeSource(source, findings);
  if (
    source.connector.options.startAt === 'latest' &&
    plan.queries.some((query) => aggregatesWindows(query) && sourcesOf(plan, query).includes(source))
  ) {
    findings.warn(
      source.place,
      `source ${quote(source.name)} starts at latest, so its first windows are partial, and are ${plan.partialWindows === 'skip' ? 'left out' : 'written so'}; start at a time to choose the first whole one`,
    );
  }
}
