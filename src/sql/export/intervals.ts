import { millisPerDay, millisPerHour, millisPerMinute, millisPerSecond } from '../../time/instant.js';

const units = [
  ['DAY', millisPerDay],
  ['HOUR', millisPerHour],
  ['MINUTE', millisPerMinute],
  ['SECOND', millisPerSecond],
] as const;

/** Flink takes two digits before the point, and more only in DAY(n). */
export function intervalOf(millis: number): string {
  const sign = millis < 0 ? '-' : '';
  const length = Math.abs(millis);
  const days = Math.floor(length / millisPerDay);
  const day = days < 100 ? 'DAY' : `DAY(${String(days).length})`;
  if (length % millisPerDay === 0) return `INTERVAL '${sign}${days}' ${day}`;
  const [name, size] = units.find(([, unit]) => length % unit === 0) ?? ['SECOND', millisPerSecond];
  if (length / size < 100) return `INTERVAL '${sign}${length / size}' ${name}`;
  const time = new Date(length % millisPerDay).toISOString().slice(11, 23);
  return `INTERVAL '${sign}${days} ${time}' ${day} TO SECOND`;
}
