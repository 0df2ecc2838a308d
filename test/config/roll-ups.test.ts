import { describe, expect, it } from 'vitest';
import { compile } from '../sql/run-script.js';
import { warningsOf } from './pipeline-text.js';

const perShop = { column: 'zone' };
const tumble = (size: string, timeZone?: unknown, more = {}) => ({ type: 'tumble', size, timeZone, ...more });
const counts = (window, more = {}) => ({
  from: 's',
  window,
  groupBy: ['zone', 'other'],
  select: { n: 'COUNT(*)' },
  ...more,
});
const sums = (from, window, more = {}) => ({
  from,
  window,
  groupBy: ['zone', 'other'],
  select: { n: 'SUM(n)' },
  into: 'o',
  ...more,
});
const split = { repeatedHour: 'split', bounds: 'instant' };

async function warningsFor(queries, at = 'TIMESTAMP_LTZ(3)') {
  const columns = { zone: 'STRING', other: 'STRING', at };
  const s = { connector: 'file', path: 'in.jsonl', columns, eventTime: { column: 'at', maxDelay: '0s' } };
  const warnings = await warningsOf(JSON.stringify({ sources: { s }, queries, sinks: { o: { connector: 'print' } } }));
  return warnings.filter((text) => !text.includes('a wall clock, so'));
}
const rollUp = (fine, coarse, at?: string) => warningsFor({ fine: counts(fine), coarse: sums('fine', coarse) }, at);

describe('a roll-up', () => {
  it.each([
    ['local days into UTC days', tumble('1d', perShop), tumble('1d'), 'give both windows the same timeZone'],
    ['weeks into months', tumble('1 week'), tumble('1 month'), 'tumbling windows of 1d'],
    ['months into weeks', tumble('1 month'), tumble('1 week'), 'tumbling windows of 1d'],
    ['UTC hours into Indian days', tumble('1h'), tumble('1d', 'Asia/Kolkata'), 'tumbling windows of 30m'],
    ["UTC hours into each shop's days", tumble('1h'), tumble('1d', perShop), 'tumbling windows of 15m'],
    ["days by one column's zone into another's", tumble('1d', perShop), tumble('1d', { column: 'other' }), '15m'],
    ['UTC days into London days', tumble('1d'), tumble('1d', 'Europe/London'), 'tumbling windows of 1h'],
    ['UTC hours into Lord Howe days', tumble('1h'), tumble('1d', 'Australia/Lord_Howe'), '30m'],
    ['7 minutes into hours', tumble('7m'), tumble('1h'), '5m'],
    ['2 months into quarters', tumble('2 months'), tumble('1 quarter'), '1d'],
    ['days into days from 06:00', tumble('1d'), tumble('1d', 'UTC', { offset: '6h' }), '1h'],
    ['shifted hours into days', tumble('1h', 'UTC', { offset: '10m' }), tumble('1d'), '1h with no offset'],
    ['quarters into years from February', tumble('1 quarter'), tumble('1 year', 'UTC', { offset: '1 month' }), '1d'],
    ['hours into hops', tumble('1h'), { type: 'hop', size: '2h', slide: '30m' }, '30m'],
    ["hours into hops' ends", tumble('1h'), { type: 'hop', size: '90m', slide: '1h' }, '30m'],
    ['hours into steps', tumble('1h'), { type: 'cumulate', size: '1d', step: '20m' }, '5m'],
    ['hops into days', { type: 'hop', size: '1h', slide: '5m' }, tumble('1d'), 'tumbling windows of 1h'],
    ['cumulations into days', { type: 'cumulate', size: '1d', step: '1h' }, tumble('1d'), 'counts again'],
    ['sessions into days', { type: 'session', gap: '5m' }, tumble('1d'), 'read the records'],
    ['repeated half hours into Indian hours', tumble('30m', 'America/New_York'), tumble('6h', 'Asia/Kolkata'), 'split'],
    ['a repeated hour into UTC hours', tumble('1h', 'America/New_York'), tumble('1h'), 'repeatedHour: split'],
  ])('of %s does not fit', async (_, fine, coarse, cure) => {
    const warnings = await rollUp(fine, coarse);
    expect(warnings).toEqual([expect.stringContaining('do not fit')]);
    expect(warnings[0]).toContain(cure);
  });

  it.each([
    ['UTC hours into Berlin days', tumble('1h'), tumble('1d', 'Europe/Berlin')],
    ['New York hours into UTC days', tumble('1h', 'America/New_York'), tumble('1d')],
    ['split hours into UTC hours', tumble('1h', 'America/New_York', split), tumble('1h')],
    ['minutes into hours of one zone', tumble('1m', 'Europe/Berlin'), tumble('1h', 'Europe/Berlin')],
    ["15 minutes into each shop's days", tumble('15m'), tumble('1d', perShop)],
    ["15 minutes in Berlin into each shop's days", tumble('15m', 'Europe/Berlin'), tumble('1d', perShop)],
    ["each shop's 15 minutes into UTC days", tumble('15m', perShop), tumble('1d')],
    ["each shop's hours into its days", tumble('1h', perShop), tumble('1d', perShop)],
    ["each shop's split hours into its days", tumble('1h', perShop, split), tumble('1d', perShop)],
    ["each shop's days into its months", tumble('1d', perShop), tumble('1 month', perShop)],
    ['Paris days into Berlin weeks', tumble('1d', 'Europe/Paris'), tumble('1 week', 'Europe/Berlin')],
    ['UTC days into London years', tumble('1d'), tumble('1 year', 'Europe/London')],
    ['shifted hours into Indian days', tumble('1h', 'UTC', { offset: '30m' }), tumble('1d', 'Asia/Kolkata')],
    ['quarters into years from April', tumble('1 quarter'), tumble('1 year', 'UTC', { offset: '3 months' })],
    ['hours into hops', tumble('1h'), { type: 'hop', size: '5h', slide: '3h' }],
    ['days into the month so far', tumble('1d'), { type: 'cumulate', size: '1 month', step: '1d' }],
    ['hops with no overlap into days', { type: 'hop', size: '1h', slide: '1h' }, tumble('1d')],
    ['minutes into sessions', tumble('1m'), { type: 'session', gap: '5m' }],
  ])('of %s fits', async (_, fine, coarse) => {
    expect(await rollUp(fine, coarse)).toEqual([]);
  });

  it('gives an example', async () => {
    expect((await rollUp(tumble('1h'), tumble('1d', 'Asia/Kolkata')))[0]).toMatch(
      /from \d{4}-01-01 18:00 to \d{4}-01-01 19:00 in UTC crosses \d{4}-01-02 00:00 in Asia\/Kolkata/,
    );
  });

  it('over wall clocks is checked in no zone', async () => {
    expect(await rollUp(tumble('1h'), tumble('1d'), 'TIMESTAMP(3)')).toEqual([]);
    expect(await rollUp(tumble('1 week'), tumble('1 month'), 'TIMESTAMP(3)')).toEqual([
      expect.not.stringContaining('UTC'),
    ]);
  });

  it('may take the greatest of cumulations', async () => {
    const fine = counts({ type: 'cumulate', size: '1d', step: '1h' });
    expect(await warningsFor({ fine, coarse: sums('fine', tumble('1d'), { select: { n: 'MAX(n)' } }) })).toEqual([]);
  });

  it('is followed through a ranking, renamed columns and a union', async () => {
    const warnings = await warningsFor({
      days: counts(tumble('1d', perShop), { top: { limit: 3, orderBy: 'n DESC', partitionBy: ['zone'] } }),
      weeks: counts(tumble('1 week', perShop)),
      a: { from: 'days', select: { other: 'other', n: 'n', place: 'zone' } },
      b: { from: 'weeks', select: { other: 'other', n: 'n', place: 'zone' } },
      both: { from: ['a', 'b'] },
      months: sums('both', tumble('1 month', { column: 'place' }), { groupBy: ['place'] }),
    });
    expect(warnings).toEqual([expect.stringContaining('windows of 1 week from "weeks" do not fit')]);
  });
});

describe('emit', () => {
  const fine = counts(tumble('1h'), { emit: { every: '1s' } });
  const coarse = sums('passing', tumble('1d'));

  it('that only a window reads is warned of', async () => {
    expect(await warningsFor({ fine, passing: { from: 'fine' }, coarse })).toEqual([
      expect.stringContaining('the emit of query "fine" reaches no sink'),
    ]);
  });

  it('may reach its sink through another query', async () => {
    expect(await warningsFor({ fine, passing: { from: 'fine', into: 'o' }, coarse })).toEqual([]);
  });
});

describe('in SQL', () => {
  async function warningsOfScript(fineHint: string, coarseHint: string, settings = '') {
    const hint = (options: string) => options && `/*+ WINDOW(${options}) */`;
    const { warnings } = await compile(`${settings}
      CREATE TABLE s (zone STRING, t TIMESTAMP_LTZ(3), WATERMARK FOR t AS t) WITH ('connector' = 'datagen');
      CREATE VIEW fine AS SELECT ${hint(fineHint)} window_time AS w, zone, COUNT(*) AS n
        FROM TUMBLE(TABLE s, DESCRIPTOR(t), INTERVAL '1' DAY) GROUP BY window_start, window_end, window_time, zone;
      SELECT ${hint(coarseHint)} zone, SUM(n)
        FROM TUMBLE(TABLE fine, DESCRIPTOR(w), INTERVAL '1' MONTH) GROUP BY window_start, window_end, zone;`);
    return warnings.map(({ message }) => message);
  }
  const local = "'timeZone.column' = 'zone'";

  it('local days fit local months only', async () => {
    expect(await warningsOfScript(local, local)).toEqual([]);
    expect(await warningsOfScript(local, '')).toEqual([expect.stringContaining('do not fit')]);
  });

  it("a hint's emit must reach a sink, and the whole job's need not", async () => {
    expect(await warningsOfScript("'emit.every' = '1s'", '')).toEqual([expect.stringContaining('reaches no sink')]);
    const earlyFire =
      "SET 'table.exec.emit.early-fire.enabled' = 'true'; SET 'table.exec.emit.early-fire.delay' = '1s';";
    expect(await warningsOfScript('', '', earlyFire)).toEqual([]);
  });
});
