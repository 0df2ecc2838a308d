// Random edits to a table of orders, spelt as each kind of change stream would send them.
import { seededRandom } from '../../scripts/chaos/orders.js';

export const firstTime = Date.UTC(2024, 2, 29);
const hour = 3_600_000;
const zones = ['Europe/Berlin', 'Asia/Kolkata', 'America/Santiago'];

export const columns = {
  id: 'BIGINT',
  shop: 'STRING',
  zone: 'STRING',
  state: 'STRING',
  units: 'INT',
  price: 'DECIMAL(8, 2)',
  weight: 'DOUBLE',
  tags: 'ARRAY<STRING>',
  t: 'TIMESTAMP_LTZ(3)',
};

/** Each edit is `{ before, after }`, and `table` holds the rows that remain. No two rows ever have the same time. */
export function editor(seed: number) {
  const random = seededRandom(seed);
  const table = new Map();
  let serial = 0;
  const orNull = (value) => (random.below(8) === 0 ? null : value);
  const values = {
    shop: () => orNull(random.pick(['a', 'b', 'c', 'd'])),
    zone: () => random.pick(zones),
    state: () => random.pick(['paid', 'paid', 'open']),
    units: () => orNull(random.below(7) - 2),
    price: () => orNull(random.below(40) / 4),
    weight: () => orNull(random.below(64) / 8),
    tags: () => orNull(['x', 'y', 'z'].slice(random.below(4))),
    t: () => new Date(firstTime + random.below(70) * hour + ++serial).toISOString(),
  };
  const freeId = () => {
    for (;;) {
      const id = random.below(200);
      if (!table.has(id)) return id;
    }
  };
  function next() {
    const before = table.size > 0 && random.below(40) < 10 + table.size ? random.pick([...table.values()]) : undefined;
    let after;
    if (before === undefined)
      after = { id: freeId(), ...Object.fromEntries(Object.entries(values).map(([name, make]) => [name, make()])) };
    else if (random.below(4) > 0) {
      const name = random.pick(Object.keys(values));
      after = { ...before, [name]: values[name](), id: random.below(12) === 0 ? freeId() : before.id };
    }
    table.delete(before?.id);
    if (after) table.set(after.id, after);
    return { before, after };
  }
  return { random, table, next };
}

const changed = (before, after) =>
  Object.fromEntries(Object.entries(before).filter(([name, value]) => after[name] !== value));
const asText = (row) =>
  Object.fromEntries(
    Object.entries(row).map(([name, value]) => [name, typeof value === 'number' ? String(value) : value]),
  );
const typeOf = (before, after) => (before && after ? 'update' : after ? 'insert' : 'delete');

/** By name: the source's format, and the values of the records for an edit. Null is a tombstone. */
export const spellings = {
  debezium: {
    format: 'debezium-json',
    values: (before, after) => [
      { before: before ?? null, after: after ?? null, op: before && after ? 'u' : after ? 'c' : 'd' },
      ...(after ? [] : [null]),
    ],
  },
  'debezium with no before': {
    format: 'debezium-json',
    values: (before, after) => [{ before: null, after: after ?? null, op: before && after ? 'u' : after ? 'r' : 'd' }],
    splitsMoves: true,
  },
  canal: {
    format: 'canal-json',
    values: (before, after) => [
      {
        data: [asText(after ?? before)],
        old: before && after ? [asText(changed(before, after))] : null,
        isDdl: false,
        type: typeOf(before, after).toUpperCase(),
      },
    ],
  },
  maxwell: {
    format: 'maxwell-json',
    values: (before, after) => [
      { type: typeOf(before, after), data: after ?? before, old: before && after && changed(before, after) },
    ],
  },
  upserts: { format: 'json', values: (_before, after) => [after ?? null], splitsMoves: true },
};

/** The records of one edit. One that moves a row to another partition is a delete and an insert. */
export function recordsOf({ values, splitsMoves }, { before, after }, partitions: number) {
  const moves = before && after && before.id !== after.id;
  const isSplit = moves && (splitsMoves || before.id % partitions !== after.id % partitions);
  return (
    isSplit
      ? [
          [before, undefined],
          [undefined, after],
        ]
      : [[before, after]]
  ).flatMap(([old, row]) => {
    const { id } = row ?? old;
    return values(old, row).map((value) => ({
      partition: id % partitions,
      key: JSON.stringify({ id }),
      value: value && JSON.stringify(value),
    }));
  });
}
