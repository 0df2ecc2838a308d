import { describe, expect, it } from 'vitest';
import { openSource } from '../support/sources.js';

const noon = Date.parse('2024-05-20T12:00:00Z');

/** Each look at the clock moves it on by a second. */
function open(columns: object, options = {}) {
  let clock = noon;
  return openSource({ connector: 'datagen', columns, ...options }, () => (clock += 1000));
}

describe('datagen', () => {
  it('makes a valid value of every type', async () => {
    const types = [
      'BOOLEAN',
      'TINYINT',
      'SMALLINT',
      'INT',
      'BIGINT',
      'FLOAT',
      'DOUBLE',
      'DECIMAL(38, 4)',
      'STRING',
      'CHAR(3)',
      'BYTES',
      'DATE',
      'TIME',
      'TIMESTAMP(3)',
      'TIMESTAMP_LTZ(3)',
      'ARRAY<INT>',
      'MAP<INT, STRING>',
      'ROW<a INT, b DATE>',
    ];
    const source = await open(Object.fromEntries(types.map((type, index) => [`c${index}`, type])), { rows: 200 });
    const { rows, bad } = await source.readAll();
    expect(bad).toEqual([]);
    expect(rows).toHaveLength(200);
    expect(rows.flatMap(Object.values)).not.toContain(null);
  });

  it("follows Flink's rules for fields, and ends with its shortest sequence", async () => {
    const fields = {
      'id.kind': 'sequence',
      'id.start': '5',
      'id.end': '504',
      'die.min': '1',
      'die.max': '6',
      'price.min': '0.5',
      'price.max': '0.52',
      'name.length': '3',
      'name.var-len': 'true',
      'name.null-rate': '0.5',
      'seen.max-past': '1 min',
    };
    const source = await open(
      { id: 'BIGINT', die: 'INT', price: 'DECIMAL(5, 2)', name: 'STRING', seen: 'TIMESTAMP_LTZ(3)' },
      { fields },
    );
    const { rows } = await source.readAll();
    const distinct = (pick) => [...new Set(rows.map(pick))].sort();
    expect(source.bounded).toBe(true);
    expect(rows.map(({ id }) => id)).toEqual(Array.from({ length: 500 }, (_, row) => row + 5));
    expect(distinct(({ die }) => die)).toEqual([1, 2, 3, 4, 5, 6]);
    expect(distinct(({ price }) => price)).toEqual([0.5, 0.51, 0.52]);
    expect(distinct(({ name }) => name?.length ?? 0)).toEqual([0, 1, 2, 3]);
    expect(distinct(({ seen }) => Math.floor((noon + 2000 - Date.parse(seen)) / 20_001))).toEqual([0, 1, 2]);
  });

  it('keeps to its rate, and gives the same rows for the same seed from any position', async () => {
    const rowsWith = async (seed: number, position?: number) =>
      (await open({ n: 'INT' }, { seed, rows: 25, rowsPerSecond: 10 })).readAll(position);
    const whole = await rowsWith(1);
    expect(whole.polls.map(({ position }) => position)).toEqual([11, 21, 25]);
    expect((await rowsWith(1, 11)).rows).toEqual(whole.rows.slice(11));
    expect((await rowsWith(2)).rows).not.toEqual(whole.rows);
  });

  it.each([
    [{ 'amont.min': '1' }, 'fields.amont.min applies to no column; did you mean "amount.min"'],
    [{ 'amount.min': '9', 'amount.max': '1' }, 'fields.amount.max must be at least fields.amount.min'],
    [{ 'amount.max': '300' }, 'must be a number that fits TINYINT, not "300"'],
    [{ 'amount.kind': 'sequence' }, 'fields.amount.start is required'],
  ])('refuses %j', async (fields, message) => {
    await expect(open({ amount: 'TINYINT' }, { fields })).rejects.toThrow(message);
  });
});
