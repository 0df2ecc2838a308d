import { DateTime } from 'luxon';

const shops = ['north', 'south', "O'Hare", '东门', 'nook'];
const zones = ['Asia/Kolkata', 'America/New_York', 'Europe/Berlin', '+05:45'];

/** Orders as JSON lines, in order of time, over the days on which New York's clocks went forward in 2024. */
export function ordersAsLines(count: number): string {
  let state = 1;
  const below = (limit: number) => (state = (state * 48271) % 2147483647) % limit;
  let at = Date.UTC(2024, 2, 7);
  return Array.from({ length: count }, () => {
    at += below(50) === 0 ? below(20_000_000) : below(600_000);
    const local = DateTime.fromMillis(at, { zone: 'America/New_York', locale: 'en' });
    const spellings = [
      local.toFormat('yyyy-MM-dd HH:mm:ss.SSS'),
      local.toISO({ includeOffset: false }),
      local.toISO(),
      local.toUTC().toISO(),
      at,
    ];
    const order = {
      at,
      placed: spellings[below(spellings.length)],
      printed: local.toFormat('dd.MM.yyyy HH:mm'),
      stamped: local.toFormat('dd/MMM/yyyy:HH:mm:ss ZZZ'),
      payment: { seconds: Math.floor(at / 1000) + 30, micros: at * 1000 },
      day: Math.floor(at / 86_400_000),
      zone: zones[below(zones.length)],
      shop: shops[below(shops.length)],
      items: below(5),
      price: below(10_000) / 100,
    };
    return `${JSON.stringify(order)}\n`;
  }).join('');
}
