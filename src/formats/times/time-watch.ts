import type { Value } from '../../expressions/value.js';
import type { EpochUnit, SourceColumn, SourcePlan } from '../../plan/nodes/source-plan.js';
import { quote } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { oncePer } from '../../support/once-per.js';
import { daysOf } from '../../time/calendar.js';
import { patternOfDigits } from '../../time/date-digits.js';
import { wholeEpochOf } from '../../time/epoch.js';
import { formatDate } from '../../time/format.js';
import { millisOf, millisPerDay, type Timestamp } from '../../time/instant.js';
import { placeholderAt } from '../../time/placeholder-times.js';
import { isUsualTime } from '../../time/usual-times.js';
import { UnzonedTime } from './unzoned-time.js';

/** An event time before this was probably counted in seconds. */
const endOfJanuary1970 = 31 * millisPerDay;
/** Twelve digits of a date as seconds. The year 9999, which many columns hold for "never", is later. */
const endOfDateDigits = 2.1e14;
/** A column with this many unusual times that spell no date really has such times, as one of birthdays does. */
const innocentTimes = 3;

/** Warns once of each kind of time that is valid, but hardly what its writer meant. It changes no value. */
export class TimeWatch {
  /** The units in which the column's numbers may have been read. */
  private readonly units: readonly EpochUnit[];
  private digitLooksLeft: number;
  private watches1970: boolean;
  private watchesPlaceholders: boolean;

  constructor(
    private readonly sourceName: string,
    private readonly column: SourceColumn,
    private readonly isEventTime: boolean,
  ) {
    const isComputed = column.from === 'expression';
    this.units = isComputed ? ['millis', 'seconds'] : [column.epoch ?? 'millis'];
    this.digitLooksLeft = isComputed || column.pattern === undefined ? innocentTimes : 0;
    this.watches1970 = this.watchesPlaceholders = isEventTime;
  }

  /** Whether `look` has anything to do with this time. A block leaves such a record to be read as a row. */
  isDoubtful(millis: number): boolean {
    if (isUsualTime(millis) || Number.isNaN(millis)) return false;
    return this.mayBeDigits(millis) || this.isIn1970(millis) || this.placeholderAt(millis) !== undefined;
  }

  /** Takes a timestamp as its record gave it, before the source's zone is applied. */
  look(value: Value, log: Logger): void {
    if (value === null) return;
    const time = value instanceof UnzonedTime ? value.value : (value as Timestamp);
    const millis = millisOf(time);
    if (!this.isDoubtful(millis)) return;
    const warning = this.digitsWarning(time) ?? this.placeholderWarning(millis) ?? this.unitWarning(millis);
    if (warning === undefined) return;
    const subject = `${this.isEventTime ? 'the event time' : 'column'} ${quote(this.column.name)}`;
    log.warn(`${subject} ${warning}`, { source: this.sourceName });
  }

  private mayBeDigits(millis: number): boolean {
    return this.digitLooksLeft > 0 && millis > 0 && millis < endOfDateDigits;
  }

  private isIn1970(millis: number): boolean {
    return this.watches1970 && millis > 0 && millis < endOfJanuary1970;
  }

  /** What an event time stands for, if it may also be real. One that cannot be is a bad record. */
  private placeholderAt(millis: number): string | undefined {
    const placeholder = this.watchesPlaceholders ? placeholderAt(millis) : undefined;
    return placeholder?.isCertain === false ? placeholder.meaning : undefined;
  }

  private digitsWarning(time: Timestamp): string | undefined {
    const millis = millisOf(time);
    if (!this.mayBeDigits(millis)) return undefined;
    this.digitLooksLeft--;
    for (const unit of this.units) {
      const digits = String(wholeEpochOf(time, unit));
      const pattern = patternOfDigits(digits);
      if (pattern === undefined) continue;
      this.digitLooksLeft = 0;
      // Ten digits may be seconds after all.
      this.watches1970 &&= digits.length === 10;
      const cure =
        this.column.from === 'expression'
          ? `read it as text with the pattern '${pattern}'`
          : `set the column's \`pattern\` to ${pattern}`;
      return `has ${digits}, which is read as an epoch, on ${formatDate(daysOf(millis))}; if its digits spell a date, ${cure}`;
    }
    return undefined;
  }

  private placeholderWarning(millis: number): string | undefined {
    const meaning = this.placeholderAt(millis);
    if (meaning === undefined) return undefined;
    this.watchesPlaceholders = false;
    return `is on ${formatDate(daysOf(millis))}, at or near ${meaning}; if that stands for a missing time, filter such records out`;
  }

  private unitWarning(millis: number): string | undefined {
    if (!this.isIn1970(millis)) return undefined;
    this.watches1970 = false;
    const cure =
      this.column.from === 'expression'
        ? 'convert them in its expression, as TO_TIMESTAMP_LTZ(seconds, 0) does'
        : "set the column's `epoch`, as in `epoch: seconds`";
    return `is in January 1970; if its numbers count another unit, ${cure}`;
  }
}

/** By column, the watches that all partitions of a source share. */
export const timeWatchesOf = oncePer(({ name, columns, eventTime }: SourcePlan) =>
  columns.map((column, index) => {
    const isTimestamp = column.type.kind === 'timestamp' || column.type.kind === 'timestamp-ltz';
    return isTimestamp ? new TimeWatch(name, column, index === eventTime?.column) : undefined;
  }),
);
