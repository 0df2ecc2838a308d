/** Lists of spans that are kept in order of their ends. */
import type { Span } from './session-format.js';

/** The index of the first span that ends at or after a position. */
export function firstEndingFrom(spans: readonly Span[], position: number): number {
  let low = 0;
  for (let high = spans.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (spans[middle].end < position) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function indexOfSpan(spans: readonly Span[], span: Span): number {
  return spans.indexOf(span, firstEndingFrom(spans, span.end));
}

export function insertInOrder<Item extends Span>(spans: Item[], span: Item): void {
  spans.splice(firstEndingFrom(spans, span.end + 1), 0, span);
}

/** Gives a span of the list a later end. */
export function moveEnd<Item extends Span & { end: number }>(spans: Item[], span: Item, end: number): void {
  let index = indexOfSpan(spans, span);
  for (; index + 1 < spans.length && spans[index + 1].end < end; index++) spans[index] = spans[index + 1];
  spans[index] = span;
  span.end = end;
}
