import { DateTime, FixedOffsetZone, Zone, type ZoneOffsetFormat } from 'luxon';
import { type Instant, millisPerMinute } from './instant.js';
import { zoneNameAt } from './patterns/zone-names.js';
import type { TimeZone } from './time-zone.js';

// luxon costs microseconds a call and milliseconds to load. Import this file only off the path of records.

/** Gives luxon the zone rules that the engine uses, in place of Node's own, which may be older. */
class DataZone extends Zone<true> {
  private readonly zone: TimeZone;

  constructor(zone: TimeZone) {
    super();
    this.zone = zone;
  }

  override get type(): string {
    return 'daymark';
  }

  override get name(): string {
    return this.zone.id;
  }

  override get isUniversal(): boolean {
    return false;
  }

  override get isValid(): true {
    return true;
  }

  /** In minutes, with a fraction for a local mean time. */
  override offset(instant: number): number {
    return this.zone.offsetAt(instant as Instant) / millisPerMinute;
  }

  override offsetName(instant: number): string {
    return zoneNameAt(this.zone, instant as Instant);
  }

  override formatOffset(instant: number, format: ZoneOffsetFormat): string {
    return FixedOffsetZone.instance(this.offset(instant)).formatOffset(instant, format);
  }

  override equals(other: Zone): boolean {
    return other instanceof DataZone && other.name === this.name;
  }
}

/** The instant as a luxon DateTime that speaks English, whatever the host's locale. */
export function dateTimeIn(zone: TimeZone, instant: number): DateTime {
  return DateTime.fromMillis(instant, { zone: new DataZone(zone), locale: 'en-US' });
}
