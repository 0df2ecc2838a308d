import { html, type Content } from './dom.js';

const exact = new Intl.NumberFormat('en');
const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

export function formatCount(count: number): string {
  return exact.format(count);
}

export function formatCompact(count: number): string {
  return compact.format(count < 1 ? Number(count.toFixed(2)) : count);
}

export function formatBytes(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${compact.format(bytes / 1000 ** power)} ${['B', 'kB', 'MB', 'GB'][power]}`;
}

/** The server has put each time in its zone, so the browser's own plays no part. */
export function formatTime(iso: string): string {
  return iso
    .replace('T', ' ')
    .replace(/Z$/, ' UTC')
    .replace(/[+-]\d\d:\d\d(:\d\d)?$/, ' $&');
}

/** `2024-05-20 10:00 to 11:00`, breaking only between the two. */
export function formatBounds(start: string, end: string): Content[] {
  const inMinutes = [start, end].every((time) => /T\d\d:\d\d:00$/.test(time));
  const [from, to] = [start, end].map((time) => (inMinutes ? time.slice(0, -3) : time).split('T'));
  return [html('time', {}, from.join(' ')), ' to ', html('time', {}, from[0] === to[0] ? to[1] : to.join(' '))];
}
