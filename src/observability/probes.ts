import type { RunView, WorkerReport } from './run-view.js';

export interface ProbeResult {
  readonly passes: boolean;
  readonly reason: string;
}

/** A worker reports every second whatever its servers do, so only a blocked thread is silent for this long. */
const stuckAfterMs = 60_000;
/** A shorter delay is not a wait, and a probe does not mention it. */
const longSlowdownMs = 20_000;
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

function longSlowdownOf({ slowdown }: WorkerReport): string | undefined {
  return slowdown !== undefined && slowdown.forMs >= longSlowdownMs ? slowdown.cause : undefined;
}

/** Passes while every worker is in the group and has its servers, whether or not it was given a task. */
export function readiness(view: RunView): ProbeResult {
  const workers = view.workers();
  // A rolling update ends the old replicas only once the new ones are ready.
  if (workers.some(({ phase }) => phase === 'standing-by')) return { passes: true, reason: 'standing by' };
  const unready = workers.find(({ phase }) => phase !== 'running');
  if (unready !== undefined) {
    const doing = unready.waitingFor === undefined ? unready.phase : `waiting for ${unready.waitingFor}`;
    const cause = unready.cause ?? longSlowdownOf(unready);
    return { passes: false, reason: `worker ${unready.worker} is ${doing}${cause === undefined ? '' : `: ${cause}`}` };
  }
  if (workers.length < view.workerCount) return { passes: false, reason: 'starting' };
  const alive = liveness(view);
  const slowdown = workers.map(longSlowdownOf).find((cause) => cause !== undefined);
  return alive.passes && slowdown !== undefined ? { passes: true, reason: `ok, but slowed down: ${slowdown}` } : alive;
}

/** Holds off the other probes during the first restore. Once it has passed, it always does. */
export function startup(view: RunView): ProbeResult {
  return view.hasStarted ? passed : readiness(view);
}
