import type { CalendarField } from '../calendar-fields.js';
import type { TimeZone } from '../time-zone.js';

/**
 * Java has two pattern languages, and Flink uses both. `modern` is DateTimeFormatter's. `legacy` is SimpleDateFormat's,
 * which has no optional sections, reads numbers of any width and ignores text after the time.
 */
export type PatternSyntax = 'modern' | 'legacy';

export type PatternElement =
  /** With a `zone`, reading the text puts the time in that zone. */
  | { readonly kind: 'literal'; readonly text: string; readonly zone?: TimeZone }
  | NumberElement
  /** The names of the field's values, from 1 upwards. */
  | { readonly kind: 'name'; readonly field: CalendarField; readonly names: readonly string[] }
  | { readonly kind: 'fraction'; readonly digits: number }
  | OffsetElement
  | { readonly kind: 'zone-id' | 'zone-name' }
  | { readonly kind: 'padded'; readonly width: number; readonly element: PatternElement }
  | { readonly kind: 'optional'; readonly elements: readonly PatternElement[] };

export interface NumberElement {
  readonly kind: 'number';
  readonly field: CalendarField;
  readonly fewestDigits: number;
  readonly mostDigits: number;
  /** For a year cut to two digits: the first of the hundred years that it can mean. */
  readonly baseYear?: number;
}

export interface OffsetElement {
  readonly kind: 'offset';
  /** `+08`, `+0800`, `+08:00` and `GMT+8`, in that order. */
  readonly style: 'hours' | 'compact' | 'colon' | 'gmt-short' | 'gmt';
  readonly hasSeconds: boolean;
  /** Written in place of an offset of zero. */
  readonly zeroText?: string;
}

/** The message says what is wrong with a pattern and how to mend it. */
export class PatternError extends Error {}

/** The elements that read or write something, out of their sections and padding. */
export function flatten(elements: readonly PatternElement[]): PatternElement[] {
  return elements.flatMap((element) => {
    if (element.kind === 'optional') return flatten(element.elements);
    return element.kind === 'padded' ? [element.element] : [element];
  });
}
