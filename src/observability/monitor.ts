import { readFile } from 'node:fs/promises';
import type { Plan } from '../plan/nodes/plan.js';
import type { Logger } from '../support/logger.js';
import { serve, type HttpAddress, type Reply, type Route } from './http-server.js';
import { DeferredMetrics } from './metrics/deferred.js';
import { liveness, readiness, startup, type ProbeResult } from './probes.js';
import { RunView } from './run-view.js';
import { Traffic } from './status/traffic.js';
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

/** The build puts the page's files beside this code. */
function pageFile(name: string, type: string): Route {
  return async () => ({
    type: `${type}; charset=utf-8`,
    body: await readFile(new URL(`./status-page/${name}`, import.meta.url)),
  });
}

function replyOf({ passes, reason }: ProbeResult): Reply {
  return { status: passes ? 200 : 503, body: `${reason}\n` };
}

/** Opens the HTTP port. It keeps no timer: the work is done when a worker reports or somebody asks. */
export async function startMonitor(plan: Plan, options: MonitorOptions): Promise<Monitor> {
  const { http, version, workers, commitInterval, log, now } = options;
  const view = new RunView(workers, now);
  const metrics = new DeferredMetrics(plan, version);
  const traffic = new Traffic(commitInterval);
  const status: Route = async () => {
    const { statusReport } = await import('./status/report.js');
    const report = statusReport({ plan, snapshot: view.snapshot(), commitInterval }, traffic.report(), version);
    return { type: 'application/json', body: `${JSON.stringify(report)}\n` };
  };
  const routes = new Map<string, Route>([
    ['/', pageFile('index.html', 'text/html')],
    ['/style.css', pageFile('style.css', 'text/css')],
    ['/main.js', pageFile('main.js', 'text/javascript')],
    ['/icon.svg', pageFile('icon.svg', 'image/svg+xml')],
    ['/status.json', status],
    ['/metrics', () => metrics.scrape(view.snapshot())],
    ['/healthz', () => replyOf(liveness(view))],
    ['/readyz', () => replyOf(readiness(view))],
    ['/startupz', () => replyOf(startup(view))],
  ]);
  return {
    telemetry(event) {
      view.record(event);
      metrics.record(event);
      traffic.record(event);
    },
    close: await serve(routes, http, log),
  };
}
