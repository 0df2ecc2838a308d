import { describeTime } from '../../operators/windows/describe-result.js';
import { judgesLateness, ownWindowOf, takesChanges, type StatefulQuery } from '../../plan/nodes/query-kinds.js';
import { ownerOf } from '../../plan/nodes/query-plan.js';
import { unionOf } from '../../plan/streams.js';
import { formatMillis } from '../../time/duration.js';
import type { TaskServices } from './flow.js';
import type { FlowContext } from './step.js';

function lastZoneNote(lastZone: string | undefined, time: number, watermark: number): string {
  if (lastZone === undefined) return '';
  const cause = time > watermark ? "; the record's zone lies behind that, so name it as lastZone" : '';
  return `, and a window closes once it has ended in its lastZone, ${lastZone}${cause}`;
}

function subjectOf(query: StatefulQuery, isWhollyLate: boolean): string {
  if (query.kind === 'deduplicate')
    return `${ownerOf(query)} to tell whether it is a duplicate, being more than within (${formatMillis(query.within)}) behind`;
  if (query.kind === 'group')
    return `query ${query.name}, which may have forgotten its group after keep (${formatMillis(query.keep ?? 0)})`;
  return `${isWhollyLate ? '' : 'some windows of '}query ${query.name}`;
}

function cureFor(query: StatefulQuery): string {
  if (query.kind !== 'window' || !takesChanges(query)) return '';
  const { allowedLateness } = query;
  const now = allowedLateness === 0 ? 'which it lacks' : `now ${formatMillis(allowedLateness)}`;
  return `; a closed window takes changes for as long as its allowedLateness, ${now}`;
}

/** Reports the rows that a query's collector has found late. */
export class LateReporter {
  private readonly isInstant: boolean;

  constructor(
    private readonly query: StatefulQuery,
    private readonly services: TaskServices,
  ) {
    const { lineages } = unionOf(services.plan, query);
    this.isInstant = lineages[0].time === 'instant' || ownWindowOf(query)?.timeZone !== undefined;
  }

  report(isWhollyLate: boolean, time: number, watermark: number, context: FlowContext): void {
    if (context.wasWritten) return;
    const { query } = this;
    const window = ownWindowOf(query);
    const shown = (each: number): string => describeTime(each, this.isInstant);
    this.services.outputs.discards.report({
      component: ownerOf(query),
      reason: isWhollyLate ? 'late' : 'partly-late',
      into: isWhollyLate && judgesLateness(query) ? query.lateInto : undefined,
      message: () =>
        `the ${window?.time ?? 'event'} time ${shown(time)} is too late for ${subjectOf(query, isWhollyLate)}: the watermark is at ${shown(watermark)}${lastZoneNote(window?.lastZone, time, watermark)}${cureFor(query)}`,
      evidence: () => context.evidence(),
    });
  }
}
