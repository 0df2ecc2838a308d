/** Some gaps in the input leave no trace, such as a topic that was made again or a file that was rotated away. */
import type { SinkPlan } from '../plan/nodes/sink-plan.js';
import type { SinkContext } from './sink.js';

/** Whether the run writes window results, and knows nothing of any that the sink already holds. */
export function mayReplaceTotals({ resumes, shapes }: SinkContext): boolean {
  return !resumes && shapes.some(({ identity }) => identity !== undefined);
}

export function earlierTotalsWarning({ name }: SinkPlan, target: string): string {
  return `sink ${name}: ${target} already holds results, and this run starts afresh, so it replaces those of the same window and group with whatever its own input adds up to`;
}
