import { civilFromDays, dayOfYear, daysFromCivil, daysOf, isoWeekday, millisOfDay } from './calendar.js';
import { millisPerHour, millisPerMinute, millisPerSecond } from './instant.js';
import { nanosPerMilli } from './timestamps.js';

/** How weeks are numbered. */
export interface WeekRule {
  /** From 1 for Monday to 7 for Sunday. */
  readonly firstWeekday: number;
  /** Week 1 is the week that holds this day of January. */
  readonly anchorDay: number;
}

export const isoWeeks: WeekRule = { firstWeekday: 1, anchorDay: 4 };
/** What Java's patterns use in English. */
export const sundayWeeks: WeekRule = { firstWeekday: 7, anchorDay: 1 };

export function startOfWeek(days: number, rule: WeekRule): number {
  return days - ((isoWeekday(days) - rule.firstWeekday + 7) % 7);
}

export function startOfWeekYear(weekYear: number, rule: WeekRule): number {
  return startOfWeek(daysFromCivil(weekYear, 1, rule.anchorDay), rule);
}

/** The year to which a day's week belongs. It differs from the day's own year around New Year. */
export function weekYearOf(days: number, rule: WeekRule): number {
  return civilFromDays(startOfWeek(days, rule) + 7 - rule.anchorDay).year;
}

export function weekOf(days: number, rule: WeekRule): number {
  return Math.floor((days - startOfWeekYear(weekYearOf(days, rule), rule)) / 7) + 1;
}

const hourOf = (wallClock: number): number => Math.floor(millisOfDay(wallClock) / millisPerHour);
const dayOf = (wallClock: number): number => civilFromDays(daysOf(wallClock)).day;

/** The parts of a wall clock, which is given as milliseconds and the nanoseconds past them. */
export const calendarFields = {
  year: (wallClock) => civilFromDays(daysOf(wallClock)).year,
  month: (wallClock) => civilFromDays(daysOf(wallClock)).month,
  day: dayOf,
  hour: hourOf,
  minute: (wallClock) => Math.floor(millisOfDay(wallClock) / millisPerMinute) % 60,
  second: (wallClock) => Math.floor(millisOfDay(wallClock) / millisPerSecond) % 60,
  nanoOfSecond: (wallClock, nanos) => (millisOfDay(wallClock) % millisPerSecond) * nanosPerMilli + nanos,
  milliOfSecond: (wallClock) => millisOfDay(wallClock) % millisPerSecond,
  milliOfDay: millisOfDay,
  nanoOfDay: (wallClock, nanos) => millisOfDay(wallClock) * nanosPerMilli + nanos,
  halfOfDay: (wallClock) => (hourOf(wallClock) < 12 ? 1 : 2),
  hourTo11: (wallClock) => hourOf(wallClock) % 12,
  hourTo12: (wallClock) => hourOf(wallClock) % 12 || 12,
  hourTo24: (wallClock) => hourOf(wallClock) || 24,
  era: (wallClock) => (civilFromDays(daysOf(wallClock)).year < 1 ? 1 : 2),
  quarter: (wallClock) => Math.ceil(civilFromDays(daysOf(wallClock)).month / 3),
  dayOfYear: (wallClock) => dayOfYear(daysOf(wallClock)),
  isoWeekday: (wallClock) => isoWeekday(daysOf(wallClock)),
  weekdayFromSunday: (wallClock) => (isoWeekday(daysOf(wallClock)) % 7) + 1,
  weekdayInMonth: (wallClock) => Math.ceil(dayOf(wallClock) / 7),
  weekYear: (wallClock) => weekYearOf(daysOf(wallClock), sundayWeeks),
  week: (wallClock) => weekOf(daysOf(wallClock), sundayWeeks),
  weekOfMonth: (wallClock) => {
    const days = daysOf(wallClock);
    return Math.floor((days - startOfWeek(days - dayOf(wallClock) + 1, sundayWeeks)) / 7) + 1;
  },
} satisfies Record<string, (wallClock: number, nanos: number) => number>;

export type CalendarField = keyof typeof calendarFields;
