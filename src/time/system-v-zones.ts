import { daysFromCivil, daysInMonth, isoWeekday } from './calendar.js';
import { millisPerDay, millisPerHour } from './instant.js';
import type { NamedHistory } from './zone-data.js';
import { lastListedYear } from './zone-rules.js';

/** Zones that Java keeps and the IANA database has dropped. Each id holds its names and its hours west of Greenwich. */
export const systemVIds = 'AST4 AST4ADT CST6 CST6CDT EST5 EST5EDT HST10 MST7 MST7MDT PST8 PST8PDT YST9 YST9YDT'
  .split(' ')
  .map((name) => `SystemV/${name}`);

const firstYear = 1900;

export function systemVHistory(id: string): NamedHistory | undefined {
  if (!systemVIds.includes(id)) return undefined;
  const [standardName, hoursWest, summerName] = id.slice('SystemV/'.length).split(/(\d+)/);
  const standard = -Number(hoursWest) * millisPerHour;
  const summer = standard + millisPerHour;
  const history = { changes: [] as number[], offsets: [standard], abbreviations: [standardName] };
  for (let year = firstYear; summerName !== '' && year <= lastListedYear; year++) {
    const [start, end] = summerDays(year).map((days) => days * millisPerDay + 2 * millisPerHour);
    history.changes.push(start - standard, end - summer);
    history.offsets.push(summer, standard);
    history.abbreviations.push(summerName, standardName);
  }
  return history;
}

/** The rule of the United States before 1987, with the two long summers of the oil crisis. */
function summerDays(year: number): [start: number, end: number] {
  if (year === 1974) return [daysFromCivil(year, 1, 6), lastSunday(year, 11)];
  if (year === 1975) return [daysFromCivil(year, 2, 23), lastSunday(year, 10)];
  return [lastSunday(year, 4), lastSunday(year, 10)];
}

function lastSunday(year: number, month: number): number {
  const lastDay = daysFromCivil(year, month, daysInMonth(year, month));
  return lastDay - (isoWeekday(lastDay) % 7);
}
