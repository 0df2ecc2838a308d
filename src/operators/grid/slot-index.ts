import { PairTable } from '../collections/pair-table.js';

const fieldsPerSlot = 4;
const [paneField, groupField, earlierInGroup, earlierInPane] = [0, 1, 2, 3];
const longestWalk = 8;

/**
 * Numbers the pairs of a pane and a group 0, 1, 2… in the order first seen. Those numbers are slots.
 *
 * A hash table of all pairs outgrows the processor's cache. But records come roughly in order, so a group's slot is
 * nearly always among its last few, and those form a list. Only once a walk is long does it turn to a table.
 */
export class SlotIndex {
  size = 0;
  private slots = new Int32Array(64 * fieldsPerSlot);
  /** By group, its last slot, and the slot and pane that it was last asked for. Groups come in order too. */
  private readonly lastOfGroup: number[] = [];
  private readonly recentSlots: number[] = [];
  private readonly recentPanes: number[] = [];
  /** By pane. */
  private readonly firstOfPane: number[] = [];
  private readonly lastOfPane: number[] = [];
  private readonly sizeOfPane: number[] = [];
  private preparedPane = -1;
  private table: PairTable | undefined = undefined;

  /** Gives the new pane's number. */
  addPane(): number {
    this.firstOfPane.push(this.size);
    this.sizeOfPane.push(0);
    return this.lastOfPane.push(-1) - 1;
  }

  /** `group` is at most one more than any before it. */
  slotOf(pane: number, group: number): number {
    if (group < this.recentPanes.length && this.recentPanes[group] === pane) return this.recentSlots[group];
    this.recentPanes[group] = pane;
    return (this.recentSlots[group] = this.search(pane, group));
  }

  /**
   * Gets ready for a run of records in one pane, as when a reader comes to one that another has filled. One walk over
   * the pane is cheaper than a search for each group, unless it has more than `most` slots.
   */
  prepare(pane: number, most: number): void {
    if (pane === this.preparedPane || this.sizeOfPane[pane] > most) return;
    this.preparedPane = pane;
    for (let slot = this.lastIn(pane); slot >= 0; slot = this.before(slot)) {
      const group = this.groupOf(slot);
      this.recentPanes[group] = pane;
      this.recentSlots[group] = slot;
    }
  }

  groupOf(slot: number): number {
    return this.slots[slot * fieldsPerSlot + groupField];
  }

  /** With `before`, walks a pane's slots from the last. Both give -1 at the end. */
  lastIn(pane: number): number {
    return this.lastOfPane[pane];
  }

  before(slot: number): number {
    return this.slots[slot * fieldsPerSlot + earlierInPane];
  }

  clear(): void {
    this.size = this.lastOfGroup.length = this.recentSlots.length = this.recentPanes.length = 0;
    this.firstOfPane.length = this.lastOfPane.length = this.sizeOfPane.length = 0;
    this.preparedPane = -1;
    this.table = undefined;
  }

  private search(pane: number, group: number): number {
    const { slots, table } = this;
    const last = group < this.lastOfGroup.length ? this.lastOfGroup[group] : -1;
    if (table !== undefined) {
      const slot = table.idOf(pane, group);
      return slot < this.size ? slot : this.add(pane, group, last);
    }
    // No slot of the pane is older than the pane.
    for (let slot = last, steps = 0; slot >= this.firstOfPane[pane]; steps++) {
      if (slots[slot * fieldsPerSlot + paneField] === pane) return slot;
      if (steps === longestWalk) return this.turnToTable().search(pane, group);
      slot = slots[slot * fieldsPerSlot + earlierInGroup];
    }
    return this.add(pane, group, last);
  }

  private turnToTable(): this {
    this.table = new PairTable();
    for (let slot = 0; slot < this.size; slot++) {
      this.table.idOf(this.slots[slot * fieldsPerSlot + paneField], this.groupOf(slot));
    }
    return this;
  }

  private add(pane: number, group: number, last: number): number {
    const slot = this.size++;
    const at = slot * fieldsPerSlot;
    if (at === this.slots.length) {
      const larger = new Int32Array(2 * at);
      larger.set(this.slots);
      this.slots = larger;
    }
    this.slots[at + paneField] = pane;
    this.slots[at + groupField] = group;
    this.slots[at + earlierInGroup] = last;
    this.slots[at + earlierInPane] = this.lastOfPane[pane];
    this.lastOfGroup[group] = this.lastOfPane[pane] = slot;
    this.sizeOfPane[pane]++;
    return slot;
  }
}
