import { TruncateError } from '../../formats/changes/row-change.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { FatalError, type BadValueError } from '../../support/errors.js';
import { describePosition, type Discards } from '../outputs/discards.js';
import { NoMatchError } from './row-finder.js';
import type { FlowContext } from './step.js';

function placeOf(source: SourcePlan, context: FlowContext): string {
  const { position } = context.evidence();
  return position === undefined ? `source ${source.name}` : describePosition(position.partition, position.offset);
}

/** Does with the record that has failed what its source says: sets it aside, skips it, or stops the run. */
export function reportBadRecord(
  discards: Discards,
  source: SourcePlan,
  error: BadValueError,
  context: FlowContext,
): void {
  const { reason, message } = error;
  const lookup = error instanceof NoMatchError ? error.lookup : undefined;
  const onError = lookup?.ifMissing === 'skip' ? ({ action: 'skip' } as const) : source.onError;
  if (error instanceof TruncateError && source.changes !== undefined) {
    throw new FatalError(
      `${placeOf(source, context)}: ${message}, so the totals would stay too high; empty the sinks, run daymark reset, and start source ${source.name} after that event`,
    );
  }
  if (onError.action === 'fail') {
    const place = placeOf(source, context);
    const policy = lookup === undefined ? '' : `, or give lookup ${lookup.name} ifMissing: keep or skip`;
    throw new FatalError(
      `${place}: ${message}; to go on past bad records, give source ${source.name} a rejectInto or set its onError to skip${policy}`,
    );
  }
  if (lookup !== undefined) discards.countMiss(lookup.table);
  const into = onError.action === 'reject' ? onError.sink : undefined;
  discards.report({ component: source.name, reason, into, message: () => message, evidence: () => context.evidence() });
}
