/** The rules on a backfill's range. Each refusal gives the range that would work. */
import { closedBefore, Needs, timesOfWindowsIn, wholeAfter, type TimeRange } from '../../plan/edits/recount-reach.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { PipelineError } from '../../support/errors.js';
import { formatIsoWallClock } from '../../time/format.js';
import { millisPerDay, millisPerHour } from '../../time/instant.js';
import { firstZoneLead } from '../../time/zone-extremes.js';
import type { TopicSpans } from './topic-spans.js';
import type { Writer } from './writers.js';

/** A writer, with the part of the range in which its windows have closed. */
export interface Target extends Writer {
  readonly range: TimeRange;
  /** The time of its last closed results. Undefined for a pipeline that keeps no state. */
  readonly closedThrough: number | undefined;
}

export function describeClock(wallClock: number): string {
  return formatIsoWallClock(wallClock).replace(/T00:00:00$|:00$/, '');
}

export const describeRange = ({ from, to }: TimeRange): string =>
  `--from ${describeClock(from)} --to ${describeClock(to)}`;

export function checkRange({ from, to }: TimeRange, now: number): void {
  if (from > to)
    throw new PipelineError(`the range ends before it begins; try ${describeRange({ from: to, to: from })}`);
  if (from === to)
    throw new PipelineError(
      `the range is empty, since --to is not in it; for that day, try ${describeRange({ from, to: to + millisPerDay })}`,
    );
  if (to <= now + firstZoneLead) return;
  const today = Math.floor(now / millisPerDay) * millisPerDay;
  throw new PipelineError(
    `the range reaches into the future; try ${describeRange({ from: Math.min(from, today - millisPerDay), to: today })}`,
  );
}

export function targetOf(writer: Writer, { from, to }: TimeRange, closedThrough: number | undefined): Target {
  const closed = closedThrough === undefined ? Infinity : closedBefore(writer.window, closedThrough);
  return { ...writer, range: { from, to: Math.min(to, closed) }, closedThrough };
}

export function hasWindowsIn({ window, range }: Target): boolean {
  return timesOfWindowsIn(window, range) !== undefined;
}

export function refuseOpen(targets: readonly Target[], range: TimeRange): never {
  const closed = Math.max(...targets.map((target) => target.range.to));
  if (closed >= range.to) throw new PipelineError('no window begins in that range; widen it to hold the start of one');
  if (closed === -Infinity)
    throw new PipelineError('the pipeline has closed no window yet, so there is nothing to recompute');
  const earlier = { from: Math.min(range.from, closed - (range.to - range.from)), to: closed };
  throw new PipelineError(
    `the windows in that range are still open; those that begin before ${describeClock(closed)} have closed, so try ${describeRange(earlier)}`,
  );
}

export function needsOf(plan: Plan, targets: readonly Target[]): Needs {
  const needs = new Needs(plan);
  for (const { query, range } of targets) needs.addRowsOf(query, range);
  return needs;
}

export async function checkCoverage(
  plan: Plan,
  targets: readonly Target[],
  topics: ReadonlyMap<string, TopicSpans>,
  range: TimeRange,
): Promise<void> {
  for (const [name, times] of needsOf(plan, targets).sources) {
    const source = plan.sources.find((each) => each.name === name);
    const reaches = (await topics.get(name)?.reachFrom(times.from)) ?? [];
    const wholeFrom = reaches.reduce((last, reach) => Math.max(last, reach.wholeFrom), source?.startTime ?? -Infinity);
    const isCovered = (from: number): boolean => {
      const later = targets.map((target) => ({ ...target, range: { ...target.range, from } }));
      return (needsOf(plan, later).sources.get(name)?.from ?? Infinity) >= wholeFrom;
    };
    if (wholeFrom <= times.from) continue;
    const finding = `source ${name} no longer has all the records of that range, so its totals would be too low`;
    if (times.from === -Infinity)
      throw new PipelineError(`${finding}; totals over sessions and change streams need the topic from its start`);
    const step =
      targets.every(({ window }) => window.size.unit !== 'millis') || range.to - range.from > 2 * millisPerDay
        ? millisPerDay
        : millisPerHour / 60;
    let from = Math.ceil(Math.min(...targets.map(({ window }) => wholeAfter(window, wholeFrom))) / step) * step;
    while (from < range.to && !isCovered(from)) from += step;
    const advice =
      from < range.to
        ? `try ${describeRange({ from, to: range.to })}`
        : `it has those of the windows from ${describeClock(from)} on`;
    throw new PipelineError(`${finding}; ${advice}`);
  }
}
