// The jobs whose totals have no window, and so are written again and again. Each is one script that both engines run.
import { DateTime } from 'luxon';
import { Digest } from './support/digest.js';
import { changedOrders, debeziumChange, jsonOrder, orderAt, versionAt } from './support/orders.js';

const timeZone = 'America/New_York';

export const updatingJobs = {
  changes: {
    timeZone,
    recordAt: debeziumChange,
    input: 'order_id BIGINT, shop STRING, status STRING, amount BIGINT, ts BIGINT, PRIMARY KEY (order_id) NOT ENFORCED',
    format: 'debezium-json',
    where: "WHERE status = 'paid'",
    *rowsLeft(events) {
      for (let index = Math.max(0, events - changedOrders); index < events; index++) {
        const row = versionAt(index);
        if (row?.status === 'paid') yield row;
      }
    },
  },
  'no-window': {
    timeZone,
    recordAt: (index) => jsonOrder(orderAt(index)),
    input: 'shop STRING, amount BIGINT, ts BIGINT',
    format: 'json',
    where: '',
    *rowsLeft(events) {
      for (let index = 0; index < events; index++) {
        const { shop, amount, time } = orderAt(index);
        yield { shop: `shop-${shop}`, amount, ts: time };
      }
    },
  },
};

/** Without the last, Flink would count a repeated delete twice. */
export const miniBatchSettings = {
  'table.exec.mini-batch.enabled': true,
  'table.exec.mini-batch.allow-latency': '1 s',
  'table.exec.mini-batch.size': 100_000,
  'table.optimizer.agg-phase-strategy': 'TWO_PHASE',
  'table.exec.source.cdc-events-duplicate': true,
};

export function updatingSqlOf({ input: columns, format, where }, { name, input, output, brokers }) {
  const servers = `'properties.bootstrap.servers' = '${brokers.join(',')}'`;
  return `CREATE TABLE events (${columns}) WITH (
  'connector' = 'kafka', ${servers}, 'topic' = '${input}', 'format' = '${format}', 'properties.group.id' = '${name}',
  'properties.max.poll.records' = '10000', 'scan.startup.mode' = 'earliest-offset', 'scan.bounded.mode' = 'latest-offset'
);
CREATE TABLE results (shop STRING, sold_on DATE, n BIGINT, total BIGINT, top BIGINT, PRIMARY KEY (shop, sold_on) NOT ENFORCED) WITH (
  'connector' = 'upsert-kafka', ${servers}, 'topic' = '${output}', 'key.format' = 'json', 'value.format' = 'json',
  'sink.delivery-guarantee' = 'exactly-once', 'sink.transactional-id-prefix' = '${name}',
  'properties.transaction.timeout.ms' = '600000', 'properties.batch.size' = '262144', 'properties.linger.ms' = '20'
);
INSERT INTO results SELECT shop, CAST(TO_TIMESTAMP_LTZ(ts, 3) AS DATE), COUNT(*), SUM(amount), MAX(amount)
FROM events ${where} GROUP BY shop, CAST(TO_TIMESTAMP_LTZ(ts, 3) AS DATE);
`;
}

/** The digest of the rows that must be left, worked out with no code of either engine. */
export function updatingCountOf(job, events) {
  const [groups, days] = [new Map(), new Map()];
  for (const { shop, amount, ts } of job.rowsLeft(events)) {
    const minute = Math.floor(ts / 60_000);
    if (!days.has(minute)) days.set(minute, DateTime.fromMillis(ts, { zone: timeZone }).toISODate());
    const key = `${shop} ${days.get(minute)}`;
    const { n = 0, total = 0, top = 0 } = groups.get(key) ?? {};
    groups.set(key, { shop, sold_on: days.get(minute), n: n + 1, total: total + amount, top: Math.max(top, amount) });
  }
  const digest = new Digest();
  for (const row of groups.values()) digest.add(row);
  return digest.result;
}
