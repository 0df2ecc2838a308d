import type { RunView, WorkerReport } from './run-view.js';

export interface ProbeResult {
  readonly passes: boolean;
  readonly reason: string;
}

/** A worker reports every second whatever its servers do, so only a blocked thread is silent for this long. */
const stuckAfterMs = 60_000;
const passed: ProbeResult = { passes: true, reason: 'ok' };

/** Restoring a large state may keep a thread busy, and a restart would only begin it again. */
export function isStuck({ phase, ageMs }: WorkerReport): boolean {
  return ageMs > stuckAfterMs && phase !== 'restoring' && phase !== 'stopped';
}

/** Fails only for what a restart cures. */
export function liveness(view: RunView): ProbeResult {
  const stuck = view.workers().find(isStuck);
  if (stuck === undefined) return passed;
  return { passes: false, reason: `worker ${stuck.worker} has been stuck for ${Math.round(stuck.ageMs / 1000)} s` };
}

/** Passes while every worker is in the group and has its servers, whether or not it was given a task. */
export function readiness(view: RunView): ProbeResult {
  const workers = view.workers();
  const unready = workers.find(({ phase }) => phase !== 'running');
  if (unready !== undefined) {
    const doing = unready.waitingFor === undefined ? unready.phase : `waiting for ${unready.waitingFor}`;
    return { passes: false, reason: `worker ${unready.worker} is ${doing}` };
  }
  return workers.length < view.workerCount ? { passes: false, reason: 'starting' } : liveness(view);
}

/** Holds off the other probes during the first restore. Once it has passed, it always does. */
export function startup(view: RunView): ProbeResult {
  return view.hasStarted ? passed : readiness(view);
}
