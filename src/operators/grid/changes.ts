import type { Key } from '../value-codec.js';
import type { Pane, ZonePanes } from './zone-panes.js';

/** The groups that have changed since their rows were last written. */
export class Changes {
  private readonly byZone = new Map<ZonePanes, Map<Pane, Set<Key>>>();

  /** The set to which a pane's changed groups are added. */
  keysOf(zone: ZonePanes, pane: Pane): Set<Key> {
    const byPane = this.byZone.get(zone) ?? new Map<Pane, Set<Key>>();
    const keys = byPane.get(pane) ?? new Set<Key>();
    this.byZone.set(zone, byPane.set(pane, keys));
    return keys;
  }

  /** The changed groups of each window after `previous` and up to `last`, in order. The zone's changes are forgotten. */
  take(zone: ZonePanes, previous: number, last: number): [window: number, keys: Set<Key>][] {
    const { ends } = zone.grid;
    const byWindow = new Map<number, Set<Key>>();
    for (const [{ firstOpen, lastWindow }, keys] of this.byZone.get(zone) ?? []) {
      const first = firstOpen > previous ? firstOpen : ends.after(previous);
      for (let window = first; window <= Math.min(lastWindow, last); window = ends.after(window)) {
        const changed = byWindow.get(window) ?? new Set<Key>();
        for (const key of keys) changed.add(key);
        byWindow.set(window, changed);
      }
    }
    this.byZone.delete(zone);
    return [...byWindow].sort(([a], [b]) => a - b);
  }

  clear(): void {
    this.byZone.clear();
  }
}
