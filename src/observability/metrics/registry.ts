import { Gauge, Registry } from 'prom-client';
import type { Plan } from '../../plan/nodes/plan.js';
import { zoneDataVersion } from '../../time/zones.js';
import type { Snapshot } from '../run-view.js';
import type { Telemetry } from '../telemetry.js';
import { registerCounters } from './counters.js';
import { registerGauges } from './gauges.js';
import { registerProcessMetrics } from './process.js';

export interface Metrics {
  readonly registry: Registry;
  readonly record: Telemetry;
  scrape(snapshot: Snapshot): Promise<string>;
}

/** Whether it follows a topic for ever, so that its absence is a fault. */
function isContinuous({ sources }: Plan): boolean {
  return sources.some(({ connector }) => connector.traits?.usesTopics && connector.options.stopAt === undefined);
}

export function createMetrics(plan: Plan, version: string): Metrics {
  const registry = new Registry();
  registry.setDefaultLabels({ pipeline: plan.name });
  const facts = {
    version,
    zone_data: zoneDataVersion(),
    time_zone: plan.timeZone,
    continuous: String(isContinuous(plan)),
  };
  const help = 'Always 1. `continuous` is true if a Kafka source has no stopAt.';
  new Gauge({ name: 'daymark_info', help, labelNames: Object.keys(facts), registers: [registry] }).set(facts, 1);
  const record = registerCounters(registry, plan);
  const setGauges = registerGauges(registry, plan);
  registerProcessMetrics(registry);
  return {
    registry,
    record,
    scrape(snapshot) {
      setGauges(snapshot);
      return registry.metrics();
    },
  };
}
