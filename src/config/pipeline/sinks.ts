import type { SinkPlan } from '../../plan/nodes/sink-plan.js';
import type { Section } from '../yaml/section.js';
import { readComponents } from './components.js';
import { readSinkName, type Job } from './job.js';
import type { sinkKeys } from './keys.js';

export function readSink(name: string, section: Section<typeof sinkKeys>, job: Job): SinkPlan | undefined {
  const components = readComponents(section, 'sink');
  const timeZone = section.text('timeZone');
  const rejectInto = readSinkName(section.text('rejectInto'), job);
  return (
    components && {
      name,
      place: section.place,
      ...components,
      timeZone: timeZone?.text ?? job.timeZone,
      timeZonePlace: timeZone?.place,
      rejectInto,
    }
  );
}
