import { sourceFormats } from '../../formats/formats.js';
import { defaultRejectSink } from '../../plan/build/default-sinks.js';
import { feedOf } from '../../plan/build/queries.js';
import type { Component } from '../../plan/nodes/options.js';
import type { QueryPlan } from '../../plan/nodes/query-plan.js';
import type {
  ChangePlan,
  ErrorPolicy,
  EventTimePlan,
  SourceColumn,
  SourcePlan,
  SourceZone,
} from '../../plan/nodes/source-plan.js';
import { quote } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import { listed } from '../../support/wording.js';
import { millisOf, type WallClock } from '../../time/instant.js';
import { parseTimestamp } from '../../time/parse.js';
import { findTimeZone, utc } from '../../time/zones.js';
import type { Section } from '../yaml/section.js';
import { readColumns } from './columns.js';
import { readComponents, type Components } from './components.js';
import { findColumn } from './expressions.js';
import { readSinkName, unknownRelation, type Job, type Relation } from './job.js';
import type { eventTimeKeys, sourceKeys } from './keys.js';
import { Steps } from './steps.js';
import { readSourceZone } from './zones.js';

export type SourceSection = Section<typeof sourceKeys>;

export interface ReadSource {
  readonly plan?: SourcePlan;
  /** Its lookups and its deduplication, in their order. Queries read the last of these in its place. */
  readonly steps?: readonly QueryPlan[];
  readonly relation: Relation;
  /** Whether the plan says all that the file meant, so that its queries can be checked against it. */
  readonly isWhole: boolean;
}

const positionWords = { startAt: ['earliest', 'latest'], stopAt: ['latest'] };

export async function columnsOf(
  section: SourceSection,
  components: Components | undefined,
  job: Job,
): Promise<{ columns: SourceColumn[]; relation: Relation }> {
  const none = { columns: [], relation: unknownRelation };
  if (section.mentions('columns') || components === undefined) {
    const sections = section.named('columns', 'column');
    return sections === undefined ? none : readColumns(sections, job);
  }
  const { connector, format } = components;
  if (format === undefined || !sourceFormats.find(({ name }) => name === format.name)?.usesRegistry) {
    section.require('columns');
    return none;
  }
  const { place } = section;
  const topic = (connector.options.topic as readonly string[] | undefined)?.at(0);
  const fields = await job
    .schemaColumns(format, topic, (message) => job.findings.warn(place, message))
    .catch((error: unknown) => job.findings.absorb(error, place));
  if (fields === undefined) return none;
  const columns = fields.map((field): SourceColumn => ({ ...field, place, from: 'field', path: [field.name] }));
  return { columns, relation: { fields, unusable: new Map() } };
}

function readEventTime(
  section: Section<typeof eventTimeKeys>,
  relation: Relation,
  job: Job,
): EventTimePlan | undefined {
  const column = findColumn(section.text('column'), relation, job);
  const maxAhead = section.value('maxAhead');
  const limits = {
    maxDelay: section.value('maxDelay') ?? 0,
    idleAfter: section.value('idleAfter'),
    advanceAfter: section.value('advanceAfter'),
    maxAhead: maxAhead === Infinity ? undefined : maxAhead,
  };
  return column === undefined ? undefined : { column, ...limits };
}

function readChanges(section: SourceSection, relation: Relation, job: Job): ChangePlan | undefined {
  const [key, keep] = [section.texts('key')?.map((name) => findColumn(name, relation, job)), section.value('keep')];
  if (key?.length === 0) return section.refuse('key', 'key needs at least one column');
  if (keep !== undefined && !section.mentions('key'))
    return section.refuse('keep', 'keep is for a change stream; give the source a key');
  return key?.every((index) => index !== undefined) ? { key: [...new Set(key)], keep } : undefined;
}

function readErrorPolicy(section: SourceSection, connector: Component | undefined, job: Job): ErrorPolicy {
  const sink = readSinkName(section.text('rejectInto'), job);
  const action = section.value('onError');
  if (action !== undefined) {
    if (sink !== undefined) job.findings.warn(section.placeOf('rejectInto'), `onError: ${action} overrides rejectInto`);
    return { action };
  }
  if (sink !== undefined) return { action: 'reject', sink };
  return connector?.traits?.usesTopics ? { action: 'reject', sink: defaultRejectSink } : { action: 'fail' };
}

/** The instant that `startAt` or `stopAt` names, if it names one. A time without an offset is in the source's zone. */
function readPosition(
  section: SourceSection,
  key: 'startAt' | 'stopAt',
  text: unknown,
  zoneId: string,
): number | undefined {
  if (typeof text !== 'string' || positionWords[key].includes(text)) return undefined;
  if (/^\d{12,15}$/.test(text)) return Number(text);
  const reading = parseTimestamp(text);
  if (reading === undefined) {
    const wanted = listed([...positionWords[key], 'a time such as 2024-05-20T10:30:00Z'], 'or');
    return section.refuse(
      key,
      `${key} must be ${wanted}, but it is ${quote(text)}${didYouMean(text, positionWords[key])}`,
    );
  }
  const millis = millisOf(reading.value);
  return reading.isWallClock ? (findTimeZone(zoneId) ?? utc).earlierInstant(millis as WallClock) : millis;
}

export function withPositions(
  section: SourceSection,
  connector: Component,
  zone: SourceZone,
  job: Job,
): Pick<SourcePlan, 'connector' | 'startTime'> {
  const zoneId = 'id' in zone ? zone.id : job.timeZone;
  const options = { ...connector.options };
  const [startTime, stopTime] = (['startAt', 'stopAt'] as const).map((key) => {
    const time = readPosition(section, key, options[key], zoneId);
    if (time !== undefined) options[key] = new Date(time).toISOString();
    return time;
  });
  if (startTime !== undefined && stopTime !== undefined && stopTime <= startTime) {
    section.refuse('stopAt', `stopAt must be after startAt, but ${options.stopAt} is not after ${options.startAt}`);
  }
  return { connector: { ...connector, options }, startTime };
}

export async function readSource(name: string, section: SourceSection, job: Job): Promise<ReadSource> {
  const components = readComponents(section, 'source');
  const { columns, relation } = await columnsOf(section, components, job);
  const steps = new Steps(name, feedOf([{ from: 'source', name }], relation.fields), relation, job);
  steps.lookUp(section);
  steps.deduplicate(section.section('deduplicate'));
  const zone = readSourceZone(section.section('timeZone'), columns, steps, job);
  const eventTimeSection = section.section('eventTime');
  const eventTime = eventTimeSection && readEventTime(eventTimeSection, relation, job);
  const ambiguousTime = section.value('ambiguousTime');
  const onError = readErrorPolicy(section, components?.connector, job);
  const changes = readChanges(section, relation, job);
  const plan = components && {
    name,
    place: section.place,
    format: components.format,
    ...withPositions(section, components.connector, zone.timeZone, job),
    ...zone,
    ambiguousTime,
    columns,
    eventTime,
    onError,
    ...(changes && { changes }),
  };
  const lacksEventTime = eventTime === undefined && (section.mentions('eventTime') || section.has('watermark'));
  const isWhole =
    plan !== undefined && !lacksEventTime && !(changes === undefined && section.mentions('key')) && steps.isWhole;
  return { plan, steps: steps.queries, relation: steps.relation, isWhole };
}
