import { calendarFields } from '../calendar-fields.js';
import { floorModulo } from '../calendar.js';
import { formatOffset } from '../format.js';
import { type Instant, millisOf, nanosOfMilli, type Timestamp } from '../instant.js';
import type { TimeZone } from '../time-zone.js';
import type { NumberElement, OffsetElement, PatternElement } from './elements.js';
import { zoneNameAt } from './zone-names.js';

/** Writes an instant as the zone shows it. A wall clock is written as if it were an instant in UTC, as Flink does. */
export type PatternFormatter = (instant: Timestamp, zone: TimeZone) => string;

type Part = (wallClock: number, nanos: number, offset: number, zone: TimeZone) => string;

export function formatterOf(elements: readonly PatternElement[]): PatternFormatter {
  const whole = partOf({ kind: 'optional', elements });
  return (instant, zone) => {
    const millis = millisOf(instant);
    const offset = zone.offsetAt(millis as Instant);
    return whole(millis + offset, nanosOfMilli(instant), offset, zone);
  };
}

function partOf(element: PatternElement): Part {
  switch (element.kind) {
    case 'literal':
      return () => element.text;
    case 'number':
      return numberPart(element);
    case 'name': {
      const valueOf = calendarFields[element.field];
      return (wallClock, nanos) => element.names[valueOf(wallClock, nanos) - 1];
    }
    case 'fraction':
      return (wallClock, nanos) =>
        String(1e9 + calendarFields.nanoOfSecond(wallClock, nanos)).slice(1, element.digits + 1);
    case 'offset':
      return (_wallClock, _nanos, offset) => offsetText(offset, element);
    case 'zone-id':
      return (_wallClock, _nanos, _offset, zone) => zone.id;
    case 'zone-name':
      return (wallClock, _nanos, offset, zone) => zoneNameAt(zone, (wallClock - offset) as Instant);
    case 'padded': {
      const part = partOf(element.element);
      return (wallClock, nanos, offset, zone) => part(wallClock, nanos, offset, zone).padStart(element.width);
    }
    case 'optional': {
      // Every field of a timestamp is known, so an optional section is always written.
      const parts = element.elements.map(partOf);
      return (wallClock, nanos, offset, zone) => {
        let text = '';
        for (const part of parts) text += part(wallClock, nanos, offset, zone);
        return text;
      };
    }
  }
}

function numberPart({ field, fewestDigits, baseYear }: NumberElement): Part {
  const valueOf = calendarFields[field];
  return (wallClock, nanos) => {
    const value = baseYear === undefined ? valueOf(wallClock, nanos) : floorModulo(valueOf(wallClock, nanos), 100);
    return (value < 0 ? '-' : '') + String(Math.abs(value)).padStart(fewestDigits, '0');
  };
}

function offsetText(offset: number, { style, hasSeconds, zeroText }: OffsetElement): string {
  const full = formatOffset(offset);
  const text = (hasSeconds ? full : full.slice(0, 6)).replace(/^-00:00$/, '+00:00');
  if (text === '+00:00' && zeroText !== undefined) return zeroText;
  switch (style) {
    case 'hours':
      return text.replace(':00', '').replace(':', '');
    case 'compact':
      return text.replaceAll(':', '');
    case 'colon':
      return text;
    case 'gmt-short':
      return `GMT${text.replace(/:00$/, '').replace(/^([+-])0/, '$1')}`;
    case 'gmt':
      return `GMT${text}`;
  }
}
