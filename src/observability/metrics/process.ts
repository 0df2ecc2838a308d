/**
 * The process's own metrics, under prom-client's usual names. Its default set is not used: that wakes an idle process
 * a hundred times a second, and has gauges named `_total`, which promtool refuses.
 */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { getHeapStatistics } from 'node:v8';
import { Counter, Gauge, type Registry } from 'prom-client';

async function eventLoopLag(): Promise<number> {
  const startedAt = performance.now();
  await nextTurn();
  return (performance.now() - startedAt) / 1000;
}

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

export function registerProcessMetrics(registry: Registry): void {
  const registers = [registry];
  const gauge = (name: string, help: string, read: () => number | Promise<number>): Gauge =>
    new Gauge({
      name,
      help,
      registers,
      async collect() {
        this.set(await read());
      },
    });
  const counter = (name: string, help: string, read: () => number): Counter =>
    new Counter({
      name,
      help,
      registers,
      collect() {
        this.reset();
        this.inc(read());
      },
    });

  counter('process_cpu_seconds_total', 'CPU time of all threads.', cpuSeconds);
  gauge('process_resident_memory_bytes', 'Resident memory of all threads.', () => process.memoryUsage.rss());
  gauge('process_start_time_seconds', 'When the process started.', () => Math.round(performance.timeOrigin / 1000));
  gauge('nodejs_heap_size_used_bytes', "The main thread's heap in use.", () => getHeapStatistics().used_heap_size);
  gauge('nodejs_heap_size_limit_bytes', 'The most that heap may hold.', () => getHeapStatistics().heap_size_limit);
  gauge('nodejs_external_memory_bytes', "The main thread's buffers.", () => getHeapStatistics().external_memory);
  gauge('nodejs_eventloop_lag_seconds', "One turn of the main thread's event loop, at the scrape.", eventLoopLag);
  counter(
    'nodejs_eventloop_active_seconds_total',
    'Time for which that event loop was busy.',
    () => performance.eventLoopUtilization().active / 1000,
  );
}
