// What a hop costs beside a tumble, and a zone per record beside one zone. All four read the same four hours of orders
// and group them by their 300 zones. At full size none writes as much as a row per 100 events, so output hardly counts.
import moment from 'moment-timezone';
import { runDaymark } from '../support/daymark.js';
import { median, printTable, printTargets, withSpread } from '../support/measure.js';
import { jsonOrder, orderAt } from '../support/orders.js';
import { dayMs, firstTime, Totals, totalsPipeline, totalsQuery } from '../support/totals.js';

const minuteMs = 60_000;
const minutes = 240;
const zones = Intl.supportedValuesOf('timeZone').slice(0, 300);

/** As a wall clock. */
function midnightBefore(time, zone) {
  const local = time + moment.tz(time, zone).utcOffset() * minuteMs;
  return local - (local % dayMs);
}

/** `startsOf` gives the starts of the windows that hold a minute of a zone. */
const cases = {
  tumble: { window: { type: 'tumble', size: '1m' }, startsOf: (minute) => [minute] },
  'hop of 60 slices': {
    window: { type: 'hop', size: '1h', slide: '1m' },
    startsOf: (minute) => Array.from({ length: 60 }, (_, back) => minute - back * minuteMs),
  },
  'one zone': {
    window: { type: 'tumble', size: '1d', timeZone: 'America/Sao_Paulo' },
    startsOf: (minute) => [midnightBefore(minute, 'America/Sao_Paulo')],
  },
  'a zone per record': {
    window: { type: 'tumble', size: '1d', timeZone: { column: 'zone' } },
    startsOf: (minute, zone) => [midnightBefore(minute, zone)],
  },
};

/** Fills the topic, and gives the count and the sum of each zone's minutes. */
async function fillOrders(topics, topic, events) {
  const cellsOf = (zone) =>
    Array.from({ length: minutes }, (_, index) => ({ zone, minute: firstTime + index * minuteMs, count: 0, total: 0 }));
  const cells = zones.map(cellsOf);
  await topics.fill(topic, events, (index) => {
    const order = orderAt(index);
    const elapsed = Math.floor((index * minutes * minuteMs) / events);
    order.time = firstTime + elapsed;
    const cell = cells[order.shop % zones.length][Math.floor(elapsed / minuteMs)];
    cell.count++;
    cell.total += order.amount;
    return `${jsonOrder(order).slice(0, -1)},"zone":"${cell.zone}"}`;
  });
  return cells.flat().filter(({ count }) => count > 0);
}

function totalsOf(cells, startsOf) {
  const totals = new Totals('zone');
  for (const { zone, minute, count, total } of cells) {
    for (const start of startsOf(minute, zone)) totals.add(start, zone, count, total);
  }
  return totals;
}

export async function run({ name, topics, env, runs, scaled }) {
  const events = scaled(10_000_000);
  const topic = `${name}-orders`;
  const cells = await fillOrders(topics, topic, events);
  const jobs = Object.entries(cases).map(([label, { window, startsOf }]) => {
    return { label, window, totals: totalsOf(cells, startsOf), nanos: [] };
  });
  // They take turns, so that a noisy minute does not fall on one alone.
  for (let round = 0; round < runs; round++) {
    for (const [index, { window, totals, nanos }] of jobs.entries()) {
      const pipeline = totalsPipeline(
        `${name}-${round}-${index}`,
        { zone: 'STRING' },
        { totals: totalsQuery('zone', window) },
      );
      Object.assign(pipeline.sources.orders, { topic, stopAt: 'latest' });
      const { cpuSeconds } = await runDaymark(pipeline, env);
      totals.check(await topics.rows(pipeline.sinks.results.topic));
      nanos.push((cpuSeconds * 1e9) / events);
    }
  }

  printTable(
    [`${events.toLocaleString('en')} events`, 'rows written', 'CPU ns per event, whole process'],
    jobs.map(({ label, totals, nanos }) => [label, totals.size.toLocaleString('en'), withSpread(nanos, 0)]),
  );
  const compare = (plain, costly) => {
    const ratio = median(costly.nanos) / median(plain.nanos);
    const what = `${costly.label} against ${plain.label}`;
    return { what, figure: `${ratio.toFixed(2)}×`, target: 'at most 1.5×', isMet: ratio <= 1.5 };
  };
  printTargets([compare(jobs[0], jobs[1]), compare(jobs[2], jobs[3])]);
}
