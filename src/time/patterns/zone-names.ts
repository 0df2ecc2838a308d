import { oncePer } from '../../support/once-per.js';
import { floorModulo } from '../calendar.js';
import { formatOffset } from '../format.js';
import { type Instant, millisPerDay, millisPerHour, millisPerMinute, type WallClock } from '../instant.js';
import type { TimeZone } from '../time-zone.js';
import { zonesByAbbreviation } from '../zone-abbreviations.js';
import { historyOf, listedAbbreviations, type NamedHistory } from '../zone-data.js';
import { countUpTo } from '../zone-rules.js';
import { timeZoneOf, utc } from '../zones.js';

/** What abbreviations mean abroad, in hours. CST, IST, BST and their like have no one meaning there. */
const hoursByName = new Map(
  Object.entries({
    ACDT: 10.5,
    ACST: 9.5,
    AEDT: 11,
    AEST: 10,
    AKDT: -8,
    AKST: -9,
    AWST: 8,
    CDT: -5,
    CEST: 2,
    CET: 1,
    EDT: -4,
    EEST: 3,
    EET: 2,
    EST: -5,
    HKT: 8,
    HST: -10,
    JST: 9,
    KST: 9,
    MDT: -6,
    MEST: 2,
    MET: 1,
    MST: -7,
    NZDT: 13,
    NZST: 12,
    PDT: -7,
    PST: -8,
    SAST: 2,
    SGT: 8,
    WEST: 1,
    WET: 0,
  }),
);

/** A zone's old names do not count: Shanghai's CDT ended in 1991, and a CDT there today is Chicago's. */
const nameMemory = 366 * millisPerDay;

const namesOf = oncePer((zone: TimeZone): NamedHistory | undefined => historyOf(zone.id));
let abbreviations: ReadonlySet<string> | undefined;

/** Whether any zone goes by this name, which is in upper case here and below. */
export function isAbbreviation(name: string): boolean {
  abbreviations ??= new Set(
    [...hoursByName.keys(), ...zonesByAbbreviation.keys(), ...listedAbbreviations()].map((each) => each.toUpperCase()),
  );
  return abbreviations.has(name);
}

// Records come in runs of one name and minute.
let last = { name: '', minute: NaN, home: utc, offset: undefined as number | undefined };

/** The offset that an abbreviation means in text from `home`. PST is +08:00 in Manila, and -08:00 in Berlin. */
export function offsetOfAbbreviation(name: string, wallClock: WallClock, home: TimeZone): number | undefined {
  const minute = (wallClock - floorModulo(wallClock, millisPerMinute)) as WallClock;
  if (minute !== last.minute || name !== last.name || home !== last.home) {
    last = { name, minute, home, offset: meaningOf(name, minute, home) };
  }
  return last.offset;
}

function meaningOf(name: string, wallClock: WallClock, home: TimeZone): number | undefined {
  const own = listedOffset(name, wallClock, home);
  if (own !== undefined) return own;
  const hours = hoursByName.get(name);
  const abroad = hours === undefined ? undefined : hours * millisPerHour;
  return namesOf(home) === undefined
    ? (customaryOffset(name, wallClock, home) ?? abroad)
    : (abroad ?? customaryOffset(name, wallClock, home));
}

/** The offset of the zone's nearest period with this name. Moscow's MSK was +04:00 in 2012, and is +03:00 now. */
function listedOffset(name: string, wallClock: WallClock, zone: TimeZone): number | undefined {
  const history = namesOf(zone);
  if (history === undefined) return undefined;
  const { changes, offsets } = history;
  let nearest: number | undefined;
  let leastDistance = Infinity;
  const lastPeriod = countUpTo(changes, wallClock + nameMemory);
  for (let period = countUpTo(changes, wallClock - nameMemory); period <= lastPeriod; period++) {
    if (history.abbreviations[period].toUpperCase() !== name) continue;
    const instant = wallClock - offsets[period];
    const distance = Math.max(
      0,
      (changes[period - 1] ?? -Infinity) - instant,
      instant + 1 - (changes[period] ?? Infinity),
    );
    if (distance < leastDistance) [nearest, leastDistance] = [offsets[period], distance];
  }
  return nearest;
}

/**
 * For a zone to which the database gives no name, such as Asia/Dubai or +08:00: its standard offset, if a place that
 * goes by this abbreviation has the same.
 */
function customaryOffset(name: string, wallClock: WallClock, home: TimeZone): number | undefined {
  const offset = standardOffset(home, wallClock);
  const isMeant = (place: TimeZone): boolean =>
    offset === (isUnnamed(place, wallClock) ? standardOffset(place, wallClock) : listedOffset(name, wallClock, place));
  return isUnnamed(home, wallClock) && zonesByAbbreviation.get(name)?.map(timeZoneOf).some(isMeant)
    ? offset
    : undefined;
}

function isUnnamed(zone: TimeZone, time: number): boolean {
  return /^GMT[+-]/.test(zoneNameAt(zone, time as Instant));
}

/** The least of the offsets in the half year around a time, which leaves out summer time. */
function standardOffset(zone: TimeZone, time: number): number {
  return Math.min(...[-0.25, 0, 0.25].map((years) => zone.offsetAt((time + years * nameMemory) as Instant)));
}

/** The IANA database's abbreviation, such as CEST, or else the offset, as in GMT+04:00. */
export function zoneNameAt(zone: TimeZone, instant: Instant): string {
  const history = namesOf(zone);
  const offset = zone.offsetAt(instant);
  // Searching back for the offset also names the years past the end of the list.
  const period = history?.offsets.lastIndexOf(offset, countUpTo(history.changes, instant)) ?? -1;
  const name = history?.abbreviations[period] ?? '';
  return /^[A-Z]/.test(name) ? name : `GMT${formatOffset(offset)}`;
}
