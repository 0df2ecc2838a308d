import type { CountEvent } from '../../observability/telemetry.js';

type Labels = CountEvent extends infer Event ? (Event extends CountEvent ? Omit<Event, 'count'> : never) : never;

export interface Counter {
  count: number;
}

/** What has been counted since the last commit. A counter is looked up once and then raised directly. */
export class Tally {
  private readonly counters = new Map<string, Labels & Counter>();

  counter(labels: Labels): Counter {
    const key = JSON.stringify(labels);
    const counter = this.counters.get(key) ?? { ...labels, count: 0 };
    this.counters.set(key, counter);
    return counter;
  }

  take(): CountEvent[] {
    const counters = [...this.counters.values()];
    const events = counters.filter(({ count }) => count > 0).map((counter) => ({ ...counter }));
    for (const counter of counters) counter.count = 0;
    return events;
  }
}
