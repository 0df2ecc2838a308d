import { jsonOrder, orderAt } from './orders.js';
import { firstTime } from './totals.js';

const stepMs = 10;

/**
 * Sends orders at a steady rate, with event times that keep pace with the clock. `onOrder` sees each before it is sent,
 * and may change it. The result has `eventTime()`, of the next order, and `stop()`, which gives the rate achieved.
 */
export async function startTraffic(topics, topic, perSecond, onOrder) {
  const writer = await topics.openWriter(topic);
  const startedAt = performance.now();
  const elapsedSeconds = () => (performance.now() - startedAt) / 1000;
  let sent = 0;
  const eventTime = () => firstTime + Math.floor((sent * 1000) / perSecond);
  const timer = setInterval(() => {
    const records = [];
    for (const due = elapsedSeconds() * perSecond; sent < due; sent++) {
      const order = orderAt(sent);
      order.time = eventTime();
      onOrder(order);
      records.push(jsonOrder(order));
    }
    writer.send(records);
  }, stepMs);
  return {
    eventTime,
    async stop() {
      clearInterval(timer);
      await writer.end();
      return sent / elapsedSeconds();
    },
  };
}
