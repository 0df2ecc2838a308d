/** A writer that works in UTC often prints its zone as plain text, as in `yyyy-MM-dd'T'HH:mm:ss'Z'`. */
import type { TimeZone } from '../time-zone.js';
import { findTimeZone } from '../zones.js';
import { flatten, type PatternElement } from './elements.js';

/** Fixed digits may stand before the zone, as in `'.000Z'`, and brackets around it. */
const zoneText = /^[\s\d.,:([]*(Z|(?:UTC|GMT)(?:[+-][\d:]+)?|[+-]\d\d:?\d\d)[\s,)\]]*$/i;

export function isHour(element: PatternElement): boolean {
  return element.kind === 'number' && element.field.startsWith('hour');
}

/** The plain text with which the elements begin. */
function textFrom([first, ...rest]: readonly PatternElement[]): string {
  return first?.kind === 'literal' ? first.text + textFrom(rest) : '';
}

/** Gives each stretch of plain text that spells UTC or an offset its `zone`. */
export function markQuotedZones(elements: readonly PatternElement[], followsHour = false): PatternElement[] {
  return elements.map((element, index) => {
    const hasHour = followsHour || flatten(elements.slice(0, index)).some(isHour);
    if (element.kind === 'optional') return { ...element, elements: markQuotedZones(element.elements, hasHour) };
    if (element.kind !== 'literal') return element;
    // The zone goes on the first piece that is no space, since spaces around a pattern are dropped.
    const from = elements.slice(0, index).findLastIndex(({ kind }) => kind !== 'literal') + 1;
    if (element.text.trim() === '' || textFrom(elements.slice(from, index)).trim() !== '') return element;
    const id = zoneText.exec(textFrom(elements.slice(index)))?.[1];
    // Within a date, a minus sign and digits are no offset.
    return id === undefined || (id.startsWith('-') && !hasHour)
      ? element
      : { ...element, zone: findTimeZone(id.toUpperCase()) };
  });
}

/** The first zone that `markQuotedZones` found. */
export function markedZoneOf(elements: readonly PatternElement[]): TimeZone | undefined {
  return flatten(elements).flatMap((element) => (element.kind === 'literal' ? (element.zone ?? []) : []))[0];
}
