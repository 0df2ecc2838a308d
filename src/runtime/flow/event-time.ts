import type { Row } from '../../expressions/value.js';
import type { NumberVector } from '../../expressions/vector.js';
import { timeWatchesOf, type TimeWatch } from '../../formats/times/time-watch.js';
import type { RowContext } from '../../operators/operator.js';
import { describeTime } from '../../operators/windows/describe-result.js';
import { hasWallClockTime, type EventTimePlan, type SourcePlan } from '../../plan/nodes/source-plan.js';
import { BadValueError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { formatMillis } from '../../time/duration.js';
import { millisOf, nanosOfMilli, type Instant, type Timestamp } from '../../time/instant.js';
import { placeholderAt } from '../../time/placeholder-times.js';
import { isUsualTime } from '../../time/usual-times.js';
import { firstZoneLead, lastZoneDelay } from '../../time/zone-extremes.js';
import { findTimeZone, timeZoneOf } from '../../time/zones.js';
import type { Block } from './block.js';
import { Sign, type FlowContext, type Step } from './step.js';

/** What the clock reads in the source's event time. With a zone for each record, that is the earliest it reads anywhere. */
export function eventClockOf(source: SourcePlan): (now: number) => number {
  if (!hasWallClockTime(source)) return (now) => now;
  if (!('id' in source.timeZone)) return (now) => now - lastZoneDelay;
  const zone = timeZoneOf(source.timeZone.id);
  return (now) => zone.toWallClock(now as Instant);
}

/** Takes each record's event time from its row, and turns away records that have no real one or lie in the future. */
export class EventTime implements Step {
  /** The clock when it was last looked at, and the latest event time that it allows. */
  private now = NaN;
  private latestAllowed = Infinity;
  private readonly columnName: string;
  private readonly eventClock: (now: number) => number;
  private readonly maxAhead: number;
  private readonly from: number;
  private readonly to: number;
  /** For a computed event time. The row reader watches any other. */
  private readonly watch: TimeWatch | undefined;

  constructor(
    private readonly source: SourcePlan,
    private readonly eventTime: EventTimePlan,
    private readonly log: Logger,
    private readonly next: Step,
  ) {
    this.columnName = source.columns[eventTime.column].name;
    this.eventClock = eventClockOf(source);
    this.maxAhead = eventTime.maxAhead ?? Infinity;
    this.from = eventTime.only?.from ?? -Infinity;
    this.to = eventTime.only?.to ?? Infinity;
    const isComputed = source.columns[eventTime.column].from === 'expression';
    this.watch = isComputed ? timeWatchesOf(source)[eventTime.column] : undefined;
  }

  prepare(row: Row, sign: Sign, context: FlowContext): void {
    if (sign === Sign.Withdraw) return this.next.prepare(row, sign, context);
    const value = row[this.eventTime.column] as Timestamp | null;
    if (value === null) throw new BadValueError('no-event-time', `the event time, ${this.columnName}, is missing`);
    context.time = millisOf(value);
    context.nanos = nanosOfMilli(value);
    const isUsual = isUsualTime(context.time);
    if (!isUsual) this.watch?.look(value, this.log);
    if (context.now !== this.now) this.setClock(context.now);
    if (context.time > this.latestAllowed) this.checkAhead(row, context);
    if (!isUsual) this.checkPlaceholder(context.time);
    if (context.time >= this.from && context.time < this.to) this.next.prepare(row, sign, context);
  }

  bind(block: Block): void {
    const { work } = block;
    work.times = (block.column(this.eventTime.column) as NumberVector).numbers;
    work.preparers.push((count, now) => this.checkBlock(work.times, work.isPlain, count, now));
    block.sendTo(this.next);
  }

  private setClock(now: number): void {
    this.now = now;
    this.latestAllowed = this.eventClock(now) + this.maxAhead;
  }

  private checkBlock(times: Float64Array, isPlain: Uint8Array, count: number, now: number): void {
    this.setClock(now);
    const { from } = this;
    const latest = Math.min(this.latestAllowed, this.to - 1);
    for (let record = 0; record < count; record++) {
      const time = times[record];
      // A missing time is NaN, and so fails the first test.
      if (!(time <= latest && time >= from) || (!isUsualTime(time) && !this.takesUnusual(time))) isPlain[record] = 0;
    }
  }

  /** Whether `prepare` would take a time outside the usual years without a word, the clock apart. */
  private takesUnusual(time: number): boolean {
    return placeholderAt(time)?.isCertain !== true && this.watch?.isDoubtful(time) !== true;
  }

  private checkPlaceholder(time: number): void {
    const placeholder = placeholderAt(time);
    if (placeholder?.isCertain !== true) return;
    throw new BadValueError(
      'no-event-time',
      `the event time, ${this.columnName}, is ${describeTime(time, !hasWallClockTime(this.source))}, at or near ${placeholder.meaning}, which stands for a missing time`,
    );
  }

  private checkAhead(row: Row, { time, now }: RowContext): void {
    const { source } = this;
    if (hasWallClockTime(source) && !('id' in source.timeZone)) {
      // A zone from a table is not in the row, so the clock is read where it is furthest on.
      const zone = 'column' in source.timeZone ? findTimeZone(String(row[source.timeZone.column])) : undefined;
      if (time <= (zone?.toWallClock(now as Instant) ?? now + firstZoneLead) + this.maxAhead) return;
    }
    throw new BadValueError(
      'too-far-ahead',
      `the event time, ${this.columnName}, is ${describeTime(time, !hasWallClockTime(source))}, which is more than maxAhead (${formatMillis(this.maxAhead)}) ahead of the clock`,
    );
  }
}
