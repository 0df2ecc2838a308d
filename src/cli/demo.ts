import { compilePipeline } from '../config/load-pipeline.js';
import { formatDecimal } from '../expressions/decimal.js';
import type { Integer, Row } from '../expressions/value.js';
import { PipelineDriver } from '../runtime/embedded/driver.js';
import { daysFromCivil, daysOf } from '../time/calendar.js';
import { formatDate } from '../time/format.js';
import { millisPerDay, millisPerHour, millisPerMinute, type Instant, type WallClock } from '../time/instant.js';
import { timeZoneOf } from '../time/zones.js';
import { exitCodes } from './failure.js';

const pipeline = `name: demo
sources:
  sales:
    connector: kafka
    topic: sales
    columns:
      shop: STRING
      zone: STRING
      amount: DECIMAL(9, 2)
      soldAt: TIMESTAMP_LTZ(3)
    eventTime: { column: soldAt, maxDelay: 1m }
queries:
  daily:
    from: sales
    window: { type: tumble, size: 1d, timeZone: { column: zone }, bounds: instant }
    groupBy: [shop, zone]
    select:
      sales: COUNT(*)
      revenue: SUM(amount)
    into: report
sinks:
  report: { connector: print }
`;

const shops = [
  { shop: 'Ginza', zone: 'Asia/Tokyo' },
  { shop: 'Mitte', zone: 'Europe/Berlin' },
  { shop: 'SoHo', zone: 'America/New_York' },
];
const firstDay = daysFromCivil(2026, 3, 28);
const dayCount = 3;

/** One sale a minute in each shop, for the same three local days, in the order in which they happen. */
function generateSales(): { soldAt: number }[] {
  return shops
    .flatMap(({ shop, zone }, shopIndex) => {
      const midnight = (day: number): number => timeZoneOf(zone).earlierInstant((day * millisPerDay) as WallClock);
      const minutes = (midnight(firstDay + dayCount) - midnight(firstDay)) / millisPerMinute;
      return Array.from({ length: minutes }, (_, minute) => ({
        shop,
        zone,
        amount: (500 + ((minute * 7919 + shopIndex * 104_729) % 3000)) / 100,
        soldAt: midnight(firstDay) + minute * millisPerMinute,
      }));
    })
    .sort((a, b) => a.soldAt - b.soldAt);
}

function line(cells: readonly string[], note = ''): string {
  const [shop, zone, day, ...figures] = cells;
  return `${shop.padEnd(7)}${zone.padEnd(18)}${day.padEnd(10)}${figures.map((cell) => cell.padStart(10)).join('')}${note}`;
}

function describeDay(row: Row): string {
  const [start, end, shop, zone, sales, revenue] = row as [Instant, Instant, string, string, number, Integer];
  const day = formatDate(daysOf(timeZoneOf(zone).toWallClock(start)));
  const hours = (end - start) / millisPerHour;
  const note = hours < 24 ? '  <- the clocks went forward' : '';
  return line([shop, zone, day, String(hours), String(sales), formatDecimal(revenue, 2)], note);
}

/** `daymark demo`: the real engine on generated sales, with no broker. */
export async function demoCommand(): Promise<number> {
  const sales = generateSales();
  const plan = await compilePipeline(pipeline, 'demo.yaml');
  const driver = await PipelineDriver.start(plan, { partitions: { sales: 2 }, now: sales[sales.length - 1].soldAt });
  for (const [index, sale] of sales.entries()) {
    await driver.send('sales', { partition: index % 2, value: JSON.stringify(sale) });
  }
  await driver.finish();
  const report = [
    'This pipeline totals sales by the local day of each shop:\n',
    pipeline.replace(/^(?=.)/gm, '    '),
    `Here it runs on ${sales.length} generated sales, one a minute in each shop:\n`,
    line(['shop', 'zone', 'local day', 'hours', 'sales', 'revenue']),
    ...driver
      .rows('report')
      .map(({ row }) => describeDay(row))
      .sort(),
    '\nTo start from your own events: daymark init --help',
  ];
  process.stdout.write(`${report.join('\n')}\n`);
  return exitCodes.done;
}
