import { createRequire } from 'node:module';
import { type Instant, millisPerSecond } from './instant.js';
import { systemVHistory, systemVIds } from './system-v-zones.js';
import type { ZoneHistory } from './zone-rules.js';

/** `abbreviations[i]` names `offsets[i]`. */
export interface NamedHistory extends ZoneHistory {
  readonly abbreviations: readonly string[];
}

interface PackedFile {
  readonly version: string;
  /** `id|abbreviations|offsets|which of those each period uses|lengths of the periods|population` */
  readonly zones: readonly string[];
  /** `id|alias` */
  readonly links: readonly string[];
}

interface ZoneIndex {
  readonly version: string;
  readonly packedById: ReadonlyMap<string, string>;
}

/** The IANA database dropped this id, but pipelines written for older engines still use it. */
const retiredLinks = ['America/Los_Angeles|US/Pacific-New'];
const base60Digits = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWX';

let index: ZoneIndex | undefined;

// Only moment-timezone's data is read. Its code would load all of moment to unpack these few fields.
function zoneIndex(): ZoneIndex {
  if (index !== undefined) return index;
  const file = createRequire(import.meta.url)('moment-timezone/data/packed/latest.json') as PackedFile;
  const packedById = new Map(file.zones.map((packed) => [packed.slice(0, packed.indexOf('|')), packed]));
  for (const link of [...file.links, ...retiredLinks]) {
    const [id, alias] = link.split('|');
    const packed = packedById.get(id);
    if (packed !== undefined) packedById.set(alias, packed);
  }
  index = { version: file.version, packedById };
  return index;
}

/** The release of the IANA database in use, such as `2026f`. */
export function zoneDataVersion(): string {
  return zoneIndex().version;
}

/** Stands for the present in a check, whose answer must not depend on the clock. */
export function startOfZoneDataYear(): Instant {
  return Date.UTC(parseInt(zoneDataVersion(), 10), 0) as Instant;
}

/** Every named zone, in alphabetical order. */
export function timeZoneIds(): string[] {
  return [...zoneIndex().packedById.keys(), ...systemVIds].sort();
}

/** Every abbreviation that any zone has had, such as `CEST`. */
export function listedAbbreviations(): string[] {
  const names = [...new Set(zoneIndex().packedById.values())].flatMap((packed) => packed.split('|', 2)[1].split(' '));
  return names.filter((name) => /^[A-Z]/.test(name));
}

export function historyOf(id: string): NamedHistory | undefined {
  const packed = zoneIndex().packedById.get(id);
  return packed === undefined ? systemVHistory(id) : unpack(packed);
}

function unpack(packed: string): NamedHistory {
  const [, abbreviationList, offsetList, periodKinds, lengthList] = packed.split('|');
  const abbreviations = abbreviationList.split(' ');
  // The file counts minutes west of Greenwich.
  const offsets = offsetList.split(' ').map((minutes) => 0 - millisOfPackedMinutes(minutes));
  const kinds = [...periodKinds].map((digit) => base60Digits.indexOf(digit));
  const lengths = lengthList === '' ? [] : lengthList.split(' ');
  let change = 0;
  return {
    changes: lengths.map((length) => (change += millisOfPackedMinutes(length))),
    offsets: kinds.map((kind) => offsets[kind]),
    abbreviations: kinds.map((kind) => abbreviations[kind]),
  };
}

/** Minutes in base 60. The digit after the point is therefore seconds, which local mean times have. */
function millisOfPackedMinutes(text: string): number {
  const isNegative = text.startsWith('-');
  const [minutes, seconds = '0'] = text.slice(isNegative ? 1 : 0).split('.');
  let total = 0;
  for (const digit of minutes + seconds[0]) total = total * 60 + base60Digits.indexOf(digit);
  return (isNegative ? -total : total) * millisPerSecond;
}
