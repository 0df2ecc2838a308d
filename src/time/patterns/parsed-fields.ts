import { type CalendarField, calendarFields, startOfWeekYear, sundayWeeks } from '../calendar-fields.js';
import { daysFromCivil, isRealDate, isWithinSqlYears } from '../calendar.js';
import { millisPerDay, millisPerHour, millisPerMinute, timestampOf, type WallClock } from '../instant.js';
import type { ReadOutcome, TimeReading } from '../time-reading.js';
import type { TimeZone } from '../time-zone.js';
import { nanosPerMilli } from '../timestamps.js';

const fieldNames = Object.keys(calendarFields) as CalendarField[];
const fieldFunctions = Object.values(calendarFields);

/** Where ParsedFields keeps each field. */
export const slots = Object.fromEntries(fieldNames.map((name, slot) => [name, slot])) as Record<CalendarField, number>;
export const offsetSlot = fieldNames.length;
const zoneSlot = offsetSlot + 1;

const maskOf = (...members: number[]): number => members.reduce((mask, slot) => mask | (1 << slot), 0);
const dateMask = maskOf(slots.year, slots.month, slots.day);
const usualMask = dateMask | maskOf(slots.hour, slots.minute, slots.second, slots.nanoOfSecond, offsetSlot, zoneSlot);

/** The fields that a pattern has read from one text, and the time that they add up to. */
export class ParsedFields {
  /** One bit for each slot that is filled. Putting back an earlier value forgets a section that did not match. */
  filled = 0;
  private readonly values = new Float64Array(zoneSlot);
  /** A zone, or an abbreviation. */
  private zone: TimeZone | string | undefined;

  /** False if the field was already read with another value. */
  set(slot: number, value: number): boolean {
    if (this.has(slot)) return this.values[slot] === value;
    this.filled |= 1 << slot;
    this.values[slot] = value;
    return true;
  }

  setZone(zone: TimeZone | string): void {
    this.filled |= 1 << zoneSlot;
    this.zone = zone;
  }

  /** A field that is missing is taken from 1970-01-01 00:00:00. */
  resolve(reading: TimeReading): ReadOutcome {
    if (this.isZeroDate()) return 'null';
    const nanosOfDay = this.nanosOfDay();
    const millis = Math.floor(nanosOfDay / nanosPerMilli);
    const nanos = nanosOfDay - millis * nanosPerMilli;
    const wallClock = this.days() * millisPerDay + millis;
    if (Number.isNaN(wallClock) || !this.agreesWith(wallClock, nanos)) return 'impossible';
    if (!isWithinSqlYears(wallClock)) return 'out-of-range';

    const named = this.has(zoneSlot) ? this.zone : undefined;
    const zone = typeof named === 'string' ? undefined : named;
    const zoneOffset = zone === undefined ? 0 : wallClock - zone.earlierInstant(wallClock as WallClock);
    reading.isWallClock = zone === undefined && !this.has(offsetSlot);
    reading.abbreviation = reading.isWallClock && typeof named === 'string' ? named : undefined;
    reading.offset = this.get(offsetSlot, zoneOffset);
    reading.value = timestampOf(wallClock - reading.offset, nanos);
    return 'read';
  }

  private has(slot: number): boolean {
    return (this.filled & (1 << slot)) !== 0;
  }

  private get(slot: number, fallback: number): number {
    return this.has(slot) ? this.values[slot] : fallback;
  }

  private isZeroDate(): boolean {
    const { values } = this;
    return (this.filled & dateMask) === dateMask && values[slots.year] + values[slots.month] + values[slots.day] === 0;
  }

  /** NaN for a date that does not exist. */
  private days(): number {
    const year = this.get(slots.year, this.get(slots.weekYear, 1970));
    if (this.has(slots.dayOfYear)) return daysFromCivil(year, 1, 1) + this.values[slots.dayOfYear] - 1;
    if (this.has(slots.week) && !this.has(slots.day)) {
      const weekday = this.get(slots.weekdayFromSunday, (this.get(slots.isoWeekday, 7) % 7) + 1);
      const firstWeek = startOfWeekYear(this.get(slots.weekYear, year), sundayWeeks);
      return firstWeek + (this.values[slots.week] - 1) * 7 + weekday - 1;
    }
    const month = this.get(slots.month, this.get(slots.quarter, 1) * 3 - 2);
    const day = this.get(slots.day, 1);
    return isRealDate(year, month, day) ? daysFromCivil(year, month, day) : NaN;
  }

  /** NaN for a time that does not exist. 24:00:00 is the end of the day. */
  private nanosOfDay(): number {
    if (this.has(slots.nanoOfDay)) return this.values[slots.nanoOfDay];
    if (this.has(slots.milliOfDay)) return this.values[slots.milliOfDay] * nanosPerMilli;
    const minute = this.get(slots.minute, 0);
    const second = this.get(slots.second, 0);
    const nanos = this.get(slots.nanoOfSecond, this.get(slots.milliOfSecond, 0) * nanosPerMilli);
    const total = (this.hour() * millisPerHour + minute * millisPerMinute + second * 1000) * nanosPerMilli + nanos;
    return minute > 59 || second > 59 || total > millisPerDay * nanosPerMilli ? NaN : total;
  }

  private hour(): number {
    if (this.has(slots.hour)) return this.values[slots.hour];
    if (this.has(slots.hourTo24)) return this.values[slots.hourTo24] % 24;
    const hour = this.get(slots.hourTo12, this.get(slots.hourTo11, 0));
    return this.has(slots.halfOfDay) ? (hour % 12) + (this.values[slots.halfOfDay] - 1) * 12 : hour;
  }

  /** A text can say more than it must, as with a weekday's name, and then all of it has to be true. */
  private agreesWith(wallClock: number, nanos: number): boolean {
    if ((this.filled & ~usualMask) === 0) return true;
    let checked = this.filled;
    // Without their partners these letters are taken for the ones that were meant: yyyy and HH.
    if (!this.has(slots.week)) checked &= ~(1 << slots.weekYear);
    if (!this.has(slots.halfOfDay)) checked &= ~(1 << slots.hourTo12);
    for (let slot = 0; slot < offsetSlot; slot++) {
      if ((checked & (1 << slot)) !== 0 && fieldFunctions[slot](wallClock, nanos) !== this.values[slot]) return false;
    }
    return true;
  }
}
