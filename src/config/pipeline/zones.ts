import type { ZoneChoice } from '../../plan/nodes/source-plan.js';
import type { Place } from '../../support/errors.js';
import type { Section } from '../yaml/section.js';
import { findColumn } from './expressions.js';
import type { Job, Relation } from './job.js';
import type { zoneKeys } from './keys.js';

/** The zone of a source or a window: its own, or else the job's. */
export function readZone(
  section: Section<typeof zoneKeys> | undefined,
  relation: Relation,
  job: Job,
): { timeZone: ZoneChoice; timeZonePlace?: Place } {
  const jobZone = { timeZone: { id: job.timeZone } };
  if (section === undefined) return jobZone;
  if (section.mentions('id') === section.mentions('column')) {
    job.findings.refuse(section.place, `${section.label} must be a zone's id or { column: name }`);
    return jobZone;
  }
  const id = section.text('id')?.text;
  if (id !== undefined) return { timeZone: { id }, timeZonePlace: section.place };
  const column = findColumn(section.text('column'), relation, job);
  return column === undefined ? jobZone : { timeZone: { column }, timeZonePlace: section.place };
}
