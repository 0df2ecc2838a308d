import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { main, start } from './harness.js';

/** The one result of these values, spread over three partitions and a restart. */
async function aggregate(type, select, values) {
  const run = await start({ columns: { v: type }, queries: main({ select }), partitions: { events: 3 }, mergers: 2 });
  for (const [index, value] of values.entries()) {
    await run.driver.send('events', { partition: index % 3, value: `{"t":1000,"v":${value}}` });
    if (index === values.length >> 1) await run.driver.restart();
  }
  await run.driver.finish();
  const [row] = run.take();
  return Object.fromEntries(Object.keys(select).map((name) => [name, row[name]]));
}

const range = (count, valueAt = (index) => index) => Array.from({ length: count }, (_, index) => valueAt(index));

describe('exact aggregates', () => {
  it('sum, compare and count 64-bit integers as bigint arithmetic does', async () => {
    const integer = fc.oneof(
      fc.bigInt(-(2n ** 58n), 2n ** 58n),
      fc.bigInt(2n ** 52n, 2n ** 53n + 2n),
      fc.bigInt(-5n, 5n),
    );
    const select = { sum: 'SUM(v)', low: 'MIN(v)', high: 'MAX(v)', kinds: 'COUNT(DISTINCT v)' };
    const property = fc.asyncProperty(fc.array(integer, { minLength: 1, maxLength: 20 }), async (values) => {
      const { sum, low, high, kinds } = await aggregate('BIGINT', select, values);
      const sorted = values.toSorted((a, b) => (a < b ? -1 : 1));
      expect([sum, low, high].map(BigInt)).toEqual([values.reduce((a, b) => a + b), sorted[0], sorted.at(-1)]);
      expect(kinds).toBe(new Set(values).size);
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it('stop the run at an overflow, naming the query and the window', async () => {
    await expect(aggregate('BIGINT', { sum: 'SUM(v)' }, [2n ** 63n - 1n, 1])).rejects.toThrow(
      /query main, the window from 1970-01-01T00:00:00: SUM is 9223372036854775808, which overflows BIGINT/,
    );
  });

  it('let a sum pass through values that its type cannot hold', async () => {
    const largest = 2n ** 63n - 1n;
    expect(await aggregate('BIGINT', { sum: 'SUM(v)' }, [largest, largest, -largest])).toEqual({ sum: largest });
  });

  it('round the mean of decimals half up at six digits', async () => {
    const select = { sum: 'SUM(v)', mean: 'AVG(v)', once: 'SUM(DISTINCT v)' };
    const results = await aggregate('DECIMAL(9, 2)', select, [0.1, 0.1, 0.3]);
    expect(results).toEqual({ sum: 50, mean: 166_667, once: 40 });
  });

  it('ignore NULL, and give NULL or 0 when nothing is left', async () => {
    const select = { rows: 'COUNT(*)', n: 'COUNT(v)', sum: 'SUM(v)', low: 'MIN(v)', last: 'LAST_VALUE(v)' };
    const sketches = { kinds: 'APPROX_COUNT_DISTINCT(v)', median: 'APPROX_PERCENTILE(v, 0.5)', spread: 'VAR_POP(v)' };
    expect(await aggregate('INT', select, [null, null])).toEqual({ rows: 2, n: 0, sum: null, low: null, last: null });
    expect(await aggregate('INT', sketches, [null])).toEqual({ kinds: 0, median: null, spread: null });
  });

  it.each(['BIGINT', 'DOUBLE'])('keep the variance of large, close %s values', async (type) => {
    const select = { population: 'VAR_POP(v)', sample: 'VAR_SAMP(v)', deviation: 'STDDEV_POP(v)' };
    const values = [2, 4, 4, 4, 5, 5, 7, 9].map((value) => value + 1e9);
    const { population, sample, deviation } = await aggregate(type, select, values);
    expect(population).toBeCloseTo(4, 5);
    expect(sample).toBeCloseTo(32 / 7, 5);
    expect(deviation).toBeCloseTo(2, 5);
  });
});

describe('FIRST_VALUE and LAST_VALUE', () => {
  it('go by event time, then by partition, then by offset', async () => {
    const select = { first: 'FIRST_VALUE(v)', last: 'LAST_VALUE(v)' };
    const run = await start({ columns: { v: 'STRING' }, queries: main({ select }), partitions: { events: 2 } });
    await run.send({ partition: 1, t: 9, v: 'a' }, { partition: 1, t: 9, v: 'last' }, { partition: 1, t: 5, v: 'b' });
    await run.driver.restart();
    await run.send({ t: 9, v: 'c' }, { t: 5, v: 'first' }, { t: 5, v: 'd' }, { t: 1, v: null });
    await run.driver.finish();
    expect(run.take()).toMatchObject([{ first: 'first', last: 'last' }]);
  });

  it('see digits below the millisecond', async () => {
    const columns = { t: 'TIMESTAMP_LTZ(9)', v: 'INT' };
    const run = await start({ columns, queries: main({ select: { last: 'LAST_VALUE(v)' } }) });
    await run.send({ t: '2024-01-01T00:00:00.000002Z', v: 2 }, { t: '2024-01-01T00:00:00.000001Z', v: 1 });
    await run.driver.finish();
    expect(run.take()).toMatchObject([{ last: 2 }]);
  });
});

describe('sketches', () => {
  const kinds = { kinds: 'APPROX_COUNT_DISTINCT(v)' };

  it('count a few hundred distinct values exactly', async () => {
    expect(
      await aggregate(
        'INT',
        kinds,
        range(1500, (index) => index % 500),
      ),
    ).toEqual({ kinds: 500 });
  });

  it.each([600, 5000, 40_000, 120_000])('count %i distinct values within three standard errors', async (count) => {
    const result = await aggregate(
      'STRING',
      kinds,
      range(count, (index) => `"user-${index}"`),
    );
    expect(Math.abs(result.kinds / count - 1)).toBeLessThan(3 * 0.0081);
  });

  it('give percentiles within 1% of the value at that rank', async () => {
    const values = range(2000, (index) => (index % 2 ? -1 : 1) * 1.01 ** index);
    const sorted = values.toSorted((a, b) => a - b);
    const fractions = [0, 0.07, 0.5, 0.99, 1];
    const select = Object.fromEntries(
      fractions.map((fraction, index) => [`p${index}`, `APPROX_PERCENTILE(v, ${fraction})`]),
    );
    const results = Object.values(await aggregate('DOUBLE', select, values));
    fractions.forEach((fraction, index) => {
      const exact = sorted[Math.max(0, Math.round(fraction * values.length) - 1)];
      expect(Math.abs(results[index] / exact - 1)).toBeLessThanOrEqual(0.010001);
    });
  });

  it('give the same digits on every version of Node', async () => {
    const { median } = await aggregate('INT', { median: 'APPROX_PERCENTILE(v, 0.5)' }, [70, 1283, 4796]);
    expect(median).toBe(1274.3459);
  });

  it('do not depend on the order of the input', async () => {
    const select = { ...kinds, median: 'APPROX_PERCENTILE(v, 0.5)' };
    const values = range(3000, (index) => (index * 7919) % 2503);
    expect(await aggregate('INT', select, values.toReversed())).toEqual(await aggregate('INT', select, values));
  });
});
