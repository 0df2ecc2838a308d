// A pipeline that can be edited in many ways, its input, and what each of its rows must hold.
export const start = Date.UTC(2024, 4, 1);
export const minute = 60_000;
const maxDelay = 20_000;

const sum = (sales) => sales.reduce((total, { amount }) => total + amount, 0);
/** Each with its plain count. */
export const aggregates = {
  total: ['SUM(amount)', sum],
  orders: ['COUNT(*)', (sales) => sales.length],
  most: ['MAX(amount)', (sales) => Math.max(...sales.map(({ amount }) => amount))],
  buyers: ['COUNT(DISTINCT buyer)', (sales) => new Set(sales.map(({ buyer }) => buyer)).size],
  large: ['COUNT(*) FILTER (WHERE amount > 50)', (sales) => sales.filter(({ amount }) => amount > 50).length],
};

const selectOf = (names) => Object.fromEntries(names.map((name) => [name, aggregates[name][0]]));
const byShop = { from: 'sales', groupBy: ['shop'] };

/** `minutes` is always there. */
export const queries = {
  minutes: (select) => ({ ...byShop, window: { type: 'tumble', size: '1m' }, select }),
  periods: (select) => ({ ...byShop, window: { type: 'tumble', size: '10m' }, select }),
  hops: (select) => ({ ...byShop, window: { type: 'hop', size: '6m', slide: '2m' }, select }),
  live: (select) => ({
    ...byShop,
    window: { type: 'cumulate', size: '10m', step: '5m' },
    emit: { every: '1s' },
    select,
  }),
  amended: (select) => ({ ...queries.periods(select), allowedLateness: '3m' }),
  leaders: (select) => ({ ...queries.best(select), emit: { every: '1s' } }),
  visits: (select) => ({ ...byShop, window: { type: 'session', gap: '25s' }, select }),
  ever: (select) => ({ ...byShop, select }),
  best: (select) => ({
    ...queries.periods({ ...select, ...selectOf(['total']) }),
    top: { limit: 1, orderBy: 'total DESC' },
  }),
  rolled: (select) => ({
    from: 'minutes',
    window: { type: 'tumble', size: '5m' },
    groupBy: ['shop'],
    select: Object.fromEntries(
      Object.keys(select).flatMap((name) =>
        name === 'buyers' ? [] : [[name, `${name === 'most' ? 'MAX' : 'SUM'}(${name})`]],
      ),
    ),
  }),
};

export function pipelineOf({ columns, present, deduplicates = false, ...top }) {
  const names = ['minutes', ...present];
  const source = {
    connector: 'kafka',
    topic: 'sales',
    columns: { id: 'INT', shop: 'INT', buyer: 'INT', amount: 'INT', t: 'TIMESTAMP_LTZ(3)' },
    eventTime: { column: 't', maxDelay: `${maxDelay}ms` },
    ...(deduplicates && { deduplicate: { key: 'id', within: '1m' } }),
  };
  const pipeline = {
    name: 'shops',
    ...top,
    sources: { sales: source },
    queries: Object.fromEntries(names.map((name) => [name, { ...queries[name](selectOf(columns)), into: name }])),
    sinks: Object.fromEntries(names.map((name) => [name, { connector: 'kafka', topic: name }])),
  };
  return JSON.stringify(pipeline, null, 1).replace('"topic": "sales"', '"topic": "sales", STOP_AT');
}

/** Sends sales about two seconds apart and a little out of order, and keeps those that count. */
export function salesOf({ random, cluster }, send, { repeats = false } = {}) {
  const sales = [];
  cluster.createTopic('sales', 2);
  return {
    sales,
    send(count) {
      for (let left = count; left > 0; left--) {
        const id = sales.length;
        const t = start + maxDelay + 2000 * id - random.below(maxDelay / 2);
        sales.push({ id, shop: random.below(4), buyer: random.below(9), amount: 1 + random.below(99), t });
        send(id % 2, sales[id]);
        if (repeats && id > 3 && random.below(5) === 0) send(random.below(2), sales[id - random.below(3)]);
      }
    },
  };
}

export const timeOf = (text) => Date.parse(`${text}Z`);

export function salesIn(sales, { shop, window_start, window_end }) {
  const [from, until] = window_start === undefined ? [-Infinity, Infinity] : [window_start, window_end].map(timeOf);
  return sales.filter((sale) => sale.shop === shop && sale.t >= from && sale.t < until);
}

/** The row with each of its aggregates counted plainly. */
export function recounted(sales, row) {
  const names = Object.keys(row).filter((name) => name in aggregates);
  return { ...row, ...Object.fromEntries(names.map((name) => [name, aggregates[name][1](salesIn(sales, row))])) };
}
