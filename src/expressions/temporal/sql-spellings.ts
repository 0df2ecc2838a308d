import { daysFromCivil, isRealDate } from '../../time/calendar.js';
import { millisOf, type Timestamp } from '../../time/instant.js';
import { readTimeOfDayText, readTimestampText, TimeReading } from '../../time/parse.js';

// Flink's functions and casts take fewer spellings than a source's column does. Taking more here would turn their
// NULLs into values, and an exported pipeline would give other rows. Each function gives null for any other text.

const dateShape = /^(\d{1,4})(?:-(\d\d?)(?:-(\d\d?))?)?(?: |$)/;
const timestampShape = /^\d{4}-\d\d?-\d\d?(?: \d\d?:\d\d?:\d\d?(?:\.\d+)?)?$/;
const reading = new TimeReading();

/** `2024-05-20`, `2024-05` or `2024`. What follows a space is ignored. */
export function sqlDateOf(text: string): number | null {
  const match = dateShape.exec(text.trim());
  if (match === null) return null;
  const year = Number(match[1]);
  const month = Number(match[2] ?? 1);
  const day = Number(match[3] ?? 1);
  return isRealDate(year, month, day) ? daysFromCivil(year, month, day) : null;
}

/** `10:30:00.123`, `10:30` or `10`. */
export function sqlTimeOf(text: string): number | null {
  const outcome = readTimeOfDayText(text.includes(':') ? text : `${text.trim()}:00`, reading);
  return outcome === 'read' ? millisOf(reading.value) : null;
}

/** `2024-05-20 10:30:00.123` or `2024-05-20`, as a wall clock. */
export function sqlTimestampOf(text: string): Timestamp | null {
  return timestampShape.test(text.trim()) && readTimestampText(text, reading) === 'read' ? reading.value : null;
}
