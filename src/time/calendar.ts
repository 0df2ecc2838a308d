import { millisPerDay } from './instant.js';

/** A day of the Gregorian calendar, which is extended backwards through a year 0. Months and days count from 1. */
export interface CivilDate {
  readonly year: number;
  readonly month: number;
  readonly day: number;
}

/** The calendar, weekdays included, repeats every 400 years. */
export const daysPerCycle = 146_097;

// The conversions count from 1 March of the year 0, which puts each leap day at the end of its year.
const daysFromMarchOfYearZeroTo1970 = 719_468;

function isLeapYear(year: number): boolean {
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
}

export function daysInMonth(year: number, month: number): number {
  if (month === 2) return isLeapYear(year) ? 29 : 28;
  return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31;
}

export function isRealDate(year: number, month: number, day: number): boolean {
  return month >= 1 && month <= 12 && day >= 1 && (day <= 28 || day <= daysInMonth(year, month));
}

/** Days since 1970-01-01. */
export function daysFromCivil(year: number, month: number, day: number): number {
  const marchYear = month > 2 ? year : year - 1;
  const cycle = Math.floor(marchYear / 400);
  const yearOfCycle = marchYear - cycle * 400;
  const dayOfYear = (((153 * (month > 2 ? month - 3 : month + 9) + 2) / 5) | 0) + day - 1;
  const dayOfCycle = yearOfCycle * 365 + (yearOfCycle >> 2) - ((yearOfCycle / 100) | 0) + dayOfYear;
  return cycle * daysPerCycle + dayOfCycle - daysFromMarchOfYearZeroTo1970;
}

// Records come in runs of one day, so remembering the last answer spares the arithmetic and the object.
let lastDays = 0;
let lastDate: CivilDate = { year: 1970, month: 1, day: 1 };

export function civilFromDays(days: number): CivilDate {
  if (days === lastDays) return lastDate;
  const sinceYearZero = days + daysFromMarchOfYearZeroTo1970;
  const cycle = Math.floor(sinceYearZero / daysPerCycle);
  const dayOfCycle = sinceYearZero - cycle * daysPerCycle;
  const leapDays = ((dayOfCycle / 1460) | 0) - ((dayOfCycle / 36_524) | 0) + ((dayOfCycle / 146_096) | 0);
  const yearOfCycle = ((dayOfCycle - leapDays) / 365) | 0;
  const dayOfYear = dayOfCycle - (yearOfCycle * 365 + (yearOfCycle >> 2) - ((yearOfCycle / 100) | 0));
  const monthsSinceMarch = ((5 * dayOfYear + 2) / 153) | 0;
  const month = monthsSinceMarch < 10 ? monthsSinceMarch + 3 : monthsSinceMarch - 9;
  lastDays = days;
  lastDate = {
    year: cycle * 400 + yearOfCycle + (month > 2 ? 0 : 1),
    month,
    day: dayOfYear - (((153 * monthsSinceMarch + 2) / 5) | 0) + 1,
  };
  return lastDate;
}

/** The remainder that has the divisor's sign, as times before 1970 need. */
export function floorModulo(dividend: number, divisor: number): number {
  return dividend - Math.floor(dividend / divisor) * divisor;
}

/** The day, counted from 1970-01-01, on which a wall clock falls. */
export function daysOf(wallClockMillis: number): number {
  return Math.floor(wallClockMillis / millisPerDay);
}

export function millisOfDay(wallClockMillis: number): number {
  return floorModulo(wallClockMillis, millisPerDay);
}

/** From 1 for Monday to 7 for Sunday. */
export function isoWeekday(days: number): number {
  return floorModulo(days + 3, 7) + 1;
}

export function dayOfYear(days: number): number {
  return days - daysFromCivil(civilFromDays(days).year, 1, 1) + 1;
}

/** The first day of a month, counted from January of the year 0. */
export function startOfMonth(monthsSinceYearZero: number): number {
  return daysFromCivil(Math.floor(monthsSinceYearZero / 12), floorModulo(monthsSinceYearZero, 12) + 1, 1);
}

/** Keeps the time of day. A day that the new month lacks becomes its last: 31 January plus a month ends February. */
export function addMonths(wallClockMillis: number, months: number): number {
  const days = daysOf(wallClockMillis);
  const { year, month, day } = civilFromDays(days);
  const target = year * 12 + month - 1 + months;
  const targetDays = Math.min(startOfMonth(target) + day - 1, startOfMonth(target + 1) - 1);
  return wallClockMillis + (targetDays - days) * millisPerDay;
}

/** The years 0000 to 9999, which SQL's dates and timestamps span. */
export const firstSqlMillis = daysFromCivil(0, 1, 1) * millisPerDay;
export const lastSqlMillis = daysFromCivil(10_000, 1, 1) * millisPerDay - 1;

export function isWithinSqlYears(millis: number): boolean {
  return millis >= firstSqlMillis && millis <= lastSqlMillis;
}
