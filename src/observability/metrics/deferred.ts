import type { Plan } from '../../plan/nodes/plan.js';
import type { Snapshot } from '../run-view.js';
import type { TelemetryEvent } from '../telemetry.js';
import type { Metrics } from './registry.js';

const mostWaitingEvents = 2000;

/** Keeps events until the first scrape, so that start-up and short runs do not pay for loading prom-client. */
export class DeferredMetrics {
  private waiting: TelemetryEvent[] = [];
  private metrics: Metrics | undefined;
  private loading: Promise<Metrics> | undefined;

  constructor(
    private readonly plan: Plan,
    private readonly version: string,
  ) {}

  record(event: TelemetryEvent): void {
    if (event.kind === 'status') return;
    if (this.metrics !== undefined) this.metrics.record(event);
    else if (this.waiting.push(event) === mostWaitingEvents) void this.load();
  }

  async scrape(snapshot: Snapshot): Promise<{ type: string; body: string }> {
    const metrics = await this.load();
    return { type: metrics.registry.contentType, body: await metrics.scrape(snapshot) };
  }

  private load(): Promise<Metrics> {
    return (this.loading ??= import('./registry.js').then(({ createMetrics }) => {
      const metrics = (this.metrics = createMetrics(this.plan, this.version));
      for (const event of this.waiting.splice(0)) metrics.record(event);
      return metrics;
    }));
  }
}
