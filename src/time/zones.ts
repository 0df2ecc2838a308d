import { quote } from '../support/errors.js';
import { nearest } from '../support/nearest.js';
import { millisPerHour, millisPerSecond } from './instant.js';
import type { TimeZone } from './time-zone.js';
import { javaShortIds, zonesByAbbreviation } from './zone-abbreviations.js';
import { historyOf, timeZoneIds } from './zone-data.js';
import { fixedZone, ZoneRules } from './zone-rules.js';

export { timeZoneIds, zoneDataVersion } from './zone-data.js';

export const utc = fixedZone('UTC', 0);

/** Java's limit, which every real zone is within. */
export const largestOffset = 18 * millisPerHour;

const longestId = 64;
const offsetId = /^(?:UTC|GMT|UT)?([+-])(\d\d?)(?:(:?)([0-5]\d)(?:\3([0-5]\d))?)?$/;
/** Names can come from records. Named zones are finite, but offsets have hundreds of thousands of spellings. */
const mostCachedOffsets = 1024;

const namedZones = new Map([utc, fixedZone('Z', 0), fixedZone('UT', 0)].map((zone) => [zone.id, zone]));
const offsetZones = new Map<string, TimeZone>();

/** The zone for an IANA id or an offset such as `+08:00` or `UTC+8`. An abbreviation such as CST has none. */
export function findTimeZone(id: string): TimeZone | undefined {
  return namedZones.get(id) ?? offsetZones.get(id) ?? loadOffsetZone(id) ?? loadNamedZone(id);
}

/** For an id that has already been checked. */
export function timeZoneOf(id: string): TimeZone {
  const zone = findTimeZone(id);
  if (zone === undefined) throw new RangeError(`unknown time zone ${quote(id)}`);
  return zone;
}

/** Also takes Java's short ids, such as PST and CTT. */
export function findJavaTimeZone(id: string): TimeZone | undefined {
  return findTimeZone(javaShortIds.get(id) ?? id);
}

function loadOffsetZone(id: string): TimeZone | undefined {
  const match = offsetId.exec(id);
  if (match === null) return undefined;
  const [, sign, hours, , minutes = '0', seconds = '0'] = match;
  const size = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * millisPerSecond;
  if (size > largestOffset) return undefined;
  if (offsetZones.size >= mostCachedOffsets) offsetZones.clear();
  const zone = fixedZone(id, sign === '-' ? 0 - size : size);
  offsetZones.set(id, zone);
  return zone;
}

function loadNamedZone(id: string): TimeZone | undefined {
  const history = historyOf(id);
  if (history === undefined) return undefined;
  const zone = new ZoneRules(id, history);
  namedZones.set(id, zone);
  return zone;
}

/** What to tell someone who wrote `id` in a setting. */
export function checkTimeZone(id: string): { error?: string; warning?: string } {
  if (findTimeZone(id) === undefined) return { error: whyUnknown(id) };
  const reversed = /^Etc\/GMT([+-])([1-9]\d?)$/.exec(id);
  if (reversed !== null) {
    const [, sign, hours] = reversed;
    const actual = `UTC${sign === '+' ? '-' : '+'}${hours}`;
    return {
      warning: `the time zone ${id} is ${actual}, because Etc/ ids have a reversed sign; write ${actual} if you mean that, or else UTC${sign}${hours}`,
    };
  }
  const places = zonesByAbbreviation.get(id);
  if (places === undefined) return {};
  return { warning: `the time zone ${id} never changes to daylight saving time; for one that does, use ${places[0]}` };
}

function whyUnknown(id: string): string {
  const javaZone = javaShortIds.get(id.toUpperCase());
  const places = zonesByAbbreviation.get(id.toUpperCase()) ?? (javaZone?.includes('/') ? [javaZone] : undefined);
  if (places !== undefined) {
    const fault = places.length > 1 ? 'an ambiguous abbreviation' : 'an abbreviation, not a zone id';
    return `the time zone ${quote(id)} is ${fault}; use ${places.join(' or ')}`;
  }
  if (offsetId.test(id)) return `the time zone ${quote(id)} is out of range; an offset is from -18:00 to +18:00`;
  const suggestion = id.length > longestId ? undefined : likelyId(id);
  if (suggestion !== undefined) return `unknown time zone ${quote(id)}; did you mean "${suggestion}"?`;
  return `unknown time zone ${quote(id)}; use an IANA id such as Europe/Berlin, or an offset such as +08:00`;
}

/** Cities that people expect to have an id of their own. */
const citiesWithoutId = new Map([
  ['beijing', 'Asia/Shanghai'],
  ['delhi', 'Asia/Kolkata'],
  ['new_delhi', 'Asia/Kolkata'],
  ['mumbai', 'Asia/Kolkata'],
  ['san_francisco', 'America/Los_Angeles'],
]);

function likelyId(id: string): string | undefined {
  const asOffset = id.replaceAll(' ', '').toUpperCase();
  if (offsetId.test(asOffset)) return asOffset;
  const ids = timeZoneIds();
  const spelling = id.trim().replaceAll(' ', '_').toLowerCase();
  const idsByCity = new Map([...citiesWithoutId, ...ids.map((known) => [cityOf(known), known] as const).reverse()]);
  return (
    ids.find((known) => known.toLowerCase() === spelling) ??
    idsByCity.get(cityOf(spelling)) ??
    nearest(spelling, ids) ??
    idsByCity.get(nearest(spelling, idsByCity.keys()) ?? '')
  );
}

function cityOf(id: string): string {
  return id.slice(id.lastIndexOf('/') + 1).toLowerCase();
}
