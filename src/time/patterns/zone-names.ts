import { formatOffset } from '../format.js';
import { type Instant, millisPerHour } from '../instant.js';
import type { TimeZone } from '../time-zone.js';
import { historyOf, type NamedHistory } from '../zone-data.js';
import { countUpTo } from '../zone-rules.js';

/** The abbreviations that fix an offset, in hours. CST, IST, BST and their like each stand for several. */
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

export function offsetOfZoneName(name: string): number | undefined {
  const hours = hoursByName.get(name.toUpperCase());
  return hours === undefined ? undefined : hours * millisPerHour;
}

const histories = new WeakMap<TimeZone, NamedHistory | undefined>();

/** The IANA database's abbreviation, such as CEST, or else the offset, as in GMT+04:00. */
export function zoneNameAt(zone: TimeZone, instant: Instant): string {
  if (!histories.has(zone)) histories.set(zone, historyOf(zone.id));
  const history = histories.get(zone);
  const offset = zone.offsetAt(instant);
  // Searching back for the offset also names the years past the end of the list.
  const period = history?.offsets.lastIndexOf(offset, countUpTo(history.changes, instant)) ?? -1;
  const name = history?.abbreviations[period] ?? '';
  return /^[A-Z]/.test(name) ? name : `GMT${formatOffset(offset)}`;
}
