import type { Plan } from '../plan/plan.js';
import type { Logger } from '../support/logger.js';
import { serve, type HttpAddress, type Reply, type Routes } from './http-server.js';
import { DeferredMetrics } from './metrics/deferred.js';
import { liveness, readiness, startup, type ProbeResult } from './probes.js';
import { RunView } from './run-view.js';
import type { Telemetry } from './telemetry.js';

export interface MonitorOptions {
  readonly http: HttpAddress;
  readonly version: string;
  readonly workers: number;
  readonly commitInterval: number;
  readonly log: Logger;
  readonly now: () => number;
}

export interface Monitor {
  readonly telemetry: Telemetry;
  close(): Promise<void>;
}

function replyOf({ passes, reason }: ProbeResult): Reply {
  return { status: passes ? 200 : 503, body: `${reason}\n` };
}

/** Opens the HTTP port. It keeps no timer: the work is done when a worker reports or somebody asks. */
export async function startMonitor(plan: Plan, options: MonitorOptions): Promise<Monitor> {
  const { http, version, workers, log, now } = options;
  const view = new RunView(workers, now);
  const metrics = new DeferredMetrics(plan, version);
  const routes: Routes = new Map<string, () => Reply | Promise<Reply>>([
    ['/metrics', () => metrics.scrape(view.snapshot())],
    ['/healthz', () => replyOf(liveness(view))],
    ['/readyz', () => replyOf(readiness(view))],
    ['/startupz', () => replyOf(startup(view))],
  ]);
  return {
    telemetry(event) {
      view.record(event);
      metrics.record(event);
    },
    close: await serve(routes, http, log),
  };
}
