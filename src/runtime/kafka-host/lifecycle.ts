import type { WorkerStatus } from '../../observability/telemetry.js';

export type Phase = WorkerStatus['phase'];

/**
 * starting ──> joining ──> restoring ──> running
 *                 ^────────────┴────────────┘  a rebalance
 *
 * A worker whose file is an edit is `standing-by` before it joins, and one whose plan is outdated starts again.
 * Any failure that time may cure leads to `waiting`, with every task dropped, and from there back to the start or
 * into the group.
 */
const successors: Readonly<Record<Phase, readonly Phase[]>> = {
  starting: ['standing-by', 'joining', 'waiting', 'stopped'],
  'standing-by': ['starting', 'joining', 'waiting', 'stopped'],
  joining: ['restoring', 'waiting', 'stopped'],
  restoring: ['running', 'starting', 'joining', 'waiting', 'stopped'],
  running: ['joining', 'waiting', 'stopped'],
  waiting: ['starting', 'joining', 'stopped'],
  stopped: [],
};

export class Lifecycle {
  private current: Phase = 'starting';

  constructor(private readonly onChange: () => void) {}

  get phase(): Phase {
    return this.current;
  }

  moveTo(next: Phase): void {
    if (next === this.current) return;
    if (!successors[this.current].includes(next)) throw new Error(`a worker cannot go from ${this.current} to ${next}`);
    this.current = next;
    this.onChange();
  }
}
