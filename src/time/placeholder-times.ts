/** Times that software writes where it has none: a type's zero, its least value or its greatest. */
import { daysFromCivil } from './calendar.js';
import { millisPerDay } from './instant.js';
import { largestOffset } from './zones.js';

export interface Placeholder {
  readonly meaning: string;
  /** False where a real event may have this time too. */
  readonly isCertain: boolean;
  readonly from: number;
  readonly until: number;
}

const midnight = (year: number, month: number, day: number): number => daysFromCivil(year, month, day) * millisPerDay;

/** A placeholder that is written as a wall clock can be read in any zone. */
function around(time: number, isCertain: boolean, meaning: string): Placeholder {
  return { meaning, isCertain, from: time - largestOffset, until: time + largestOffset };
}

const placeholders: readonly Placeholder[] = [
  { meaning: 'the zero time of Go, .NET and Python', isCertain: true, from: -Infinity, until: midnight(2, 1, 1) },
  around(midnight(1000, 1, 1), true, "MySQL's least DATETIME"),
  around(midnight(1601, 1, 1), true, "the zero of Windows' FILETIME"),
  around(-(2 ** 63) / 1e6, true, 'the least 64-bit count of nanoseconds'),
  around(midnight(1753, 1, 1), true, "SQL Server's least DATETIME"),
  around(Date.UTC(1754, 7, 30, 22, 43, 41), true, "Go's zero time in nanoseconds"),
  around(midnight(1899, 12, 30), true, 'the zero date of spreadsheets and Delphi'),
  around(midnight(1900, 1, 1), false, 'the zero time of SQL Server and NTP'),
  around(-(2 ** 31) * 1000, false, 'the least 32-bit count of seconds'),
  around(midnight(1904, 1, 1), false, 'the zero time of MP4 and LabVIEW'),
  { ...around(0, false, 'the zero of Unix time'), until: 1 },
  around(2 ** 63 / 1e6, true, 'the greatest 64-bit count of nanoseconds'),
  { ...around(midnight(9999, 12, 31), true, 'the greatest date of SQL, .NET and Python'), until: Infinity },
];

export function placeholderAt(millis: number): Placeholder | undefined {
  return placeholders.find(({ from, until }) => millis >= from && millis < until);
}
