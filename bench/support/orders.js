// The events of the benchmarks: orders of about 100 bytes, up to 2 s out of order, from 1,000 shops and a million users.
import avro from 'avsc';

/** Ten million events span four hours, across the end of New York's summer time. */
const firstTime = Date.parse('2024-11-03T04:00:00Z');
const millisBetween = 1.44;
const channels = ['app', 'web', 'store'];

/** A repeatable random number below `limit`, for one field of one event. */
function random(index, field, limit) {
  let hash = Math.imul(index ^ Math.imul(field + 1, 0x9e3779b1), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 15), 0xc2b2ae35);
  hash = Math.imul(hash ^ (hash >>> 13), 0x27d4eb2f);
  return ((hash ^ (hash >>> 16)) >>> 0) % limit;
}

export function orderAt(index) {
  return {
    id: index,
    shop: random(index, 0, 1000),
    user: random(index, 1, 1_000_000),
    channel: channels[random(index, 2, channels.length)],
    amount: 100 + random(index, 3, 9900),
    time: firstTime + Math.floor(index * millisBetween) - random(index, 4, 2000),
  };
}

/** The order at a place in a stream in which every 101st record repeats a recent one, in another partition. */
export function orderOrCopyAt(place) {
  const originals = place - Math.floor((place + 1) / 101);
  return orderAt(place % 101 === 100 ? originals - 2 : originals);
}

export function jsonOrder({ id, shop, user, channel, amount, time }) {
  return `{"order_id":${id},"shop":"shop-${shop}","user_id":${user},"channel":"${channel}","amount":${amount},"ts":${time}}`;
}

/** Other names, in another order, with spaces. */
export function renamedOrder({ id, shop, user, channel, amount, time }) {
  return `{"paidAt": ${time}, "via": "${channel}", "cents": ${amount}, "buyer": ${user}, "store": "S${shop}", "ref": ${id}}`;
}

/** The time is Shanghai's wall clock, and the amount a decimal. */
export function textOrder({ id, shop, user, channel, amount, time }) {
  const local = new Date(time + 8 * 3_600_000).toISOString().slice(0, -1).replace('T', ' ');
  return `{"order_id":${id},"shop":"shop-${shop}","user_id":${user},"channel":"${channel}","amount":${(amount / 100).toFixed(2)},"ts":"${local}"}`;
}

const avroFields = { order_id: 'long', shop: 'string', user_id: 'long', channel: 'string', amount: 'long', ts: 'long' };
export const avroSchema = {
  type: 'record',
  name: 'Order',
  fields: Object.entries(avroFields).map(([name, type]) => ({ name, type })),
};
const avroType = avro.Type.forSchema(avroSchema);

export function avroOrder({ id, shop, user, channel, amount, time }) {
  const record = { order_id: id, shop: `shop-${shop}`, user_id: user, channel, amount, ts: time };
  return avroType.toBuffer(record).toString('latin1');
}

export const changedOrders = 1_000_000;

/**
 * The row that a change leaves, or undefined for a delete. Each round goes through the same orders in turn: the first
 * inserts them, and later ones amend, cancel or delete them, or insert them again.
 */
export function versionAt(index) {
  const id = index % changedOrders;
  if (index < 0 || (index >= changedOrders && random(index, 5, 20) === 0)) return undefined;
  const { amount } = orderAt(index);
  const { shop, time } = orderAt(id);
  const status = random(index, 6, 10) === 0 ? 'cancelled' : 'paid';
  return { order_id: id, shop: `shop-${shop}`, status, amount, ts: time };
}

/** The change at a place in a stream, as Debezium writes it without a schema. Deleting twice repeats the delete. */
export function debeziumChange(index) {
  const [before = null, after = null] = [versionAt(index - changedOrders), versionAt(index)];
  const lastKnown = (place) => versionAt(place) ?? lastKnown(place - changedOrders);
  const { time } = orderAt(index);
  const source = {
    connector: 'mysql',
    name: 'cdc',
    ts_ms: time,
    db: 'shop',
    table: 'orders',
    file: 'binlog.000001',
    pos: index,
  };
  const op = after === null ? 'd' : before === null ? 'c' : 'u';
  return JSON.stringify({ before: op === 'd' ? lastKnown(index) : before, after, source, op, ts_ms: time });
}
