import type { DataType } from '../../expressions/data-type.js';
import type { AggregateCall } from '../../expressions/expression.js';
import type { Row } from '../../expressions/value.js';
import type { Selection, Vector } from '../../expressions/vector.js';
import { blockSize } from '../../support/block-limits.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { AggregateTable } from '../aggregates/aggregate-table.js';
import { GroupTable } from '../group-table.js';
import type { RowContext } from '../operator.js';
import { endPane, startEntry, startPane } from './pane-format.js';
import { SlotIndex } from './slot-index.js';

/** What tells one pane from another. */
interface PaneName {
  readonly zone: { readonly name: string; readonly hash: number };
  readonly slice: number;
  readonly firstOpen: number;
}

const bytesPerPane = 200;
const bytesPerSlot = 24;
const preparedSlotsPerRecord = 4;

/** For each record of a block, its group and then its slot. */
const blockIds = new Int32Array(blockSize);

/**
 * The partial aggregates of one query since the last flush, by pane and group. Readers that are flushed together share
 * one, so that a key which comes in several partitions is shipped once.
 */
export class PaneTotals {
  private readonly groups: GroupTable;
  private readonly table: AggregateTable;
  private readonly slots = new SlotIndex();
  private readonly firstArgument: number;
  private readonly paneIds = new Map<string, number>();
  private panes: PaneName[] = [];
  private readonly drainListeners: (() => void)[] = [];

  constructor(keyTypes: readonly DataType[], aggregates: readonly AggregateCall[], retracts?: boolean) {
    this.groups = new GroupTable(keyTypes);
    this.table = new AggregateTable(aggregates, retracts);
    this.firstArgument = keyTypes.length;
  }

  /** Each collector answers for an equal share of the memory. */
  get bytesPerCollector(): number {
    const { groups, table, slots, panes } = this;
    const bytes = groups.bytes + table.bytes + bytesPerSlot * slots.size + bytesPerPane * panes.length;
    return bytes / this.drainListeners.length;
  }

  /** Each collector joins once. A drain ends every pane's id, whichever collector asked for it. */
  join(onDrain: () => void): void {
    this.drainListeners.push(onDrain);
  }

  idOf(pane: PaneName): number {
    const key = `${pane.slice} ${pane.firstOpen} ${pane.zone.name}`;
    let id = this.paneIds.get(key);
    if (id === undefined) {
      this.paneIds.set(key, (id = this.slots.addPane()));
      this.panes.push(pane);
    }
    return id;
  }

  /** Gives how many keys that added. */
  add(pane: number, operands: Row, context: RowContext): number {
    const { slots, table } = this;
    const sizeBefore = slots.size;
    const slot = slots.slotOf(pane, this.groups.idOf(operands));
    table.allocateUpTo(slots.size);
    table.add(slot, operands, this.firstArgument, context);
    return slots.size - sizeBefore;
  }

  /** As `add`, for each selected record and the pane in its place in `panes`. */
  addBlock(panes: Int32Array, operands: readonly Vector[], selection: Selection): number {
    const { slots, table } = this;
    const sizeBefore = slots.size;
    this.groups.idsOf(operands, selection, blockIds);
    this.findSlots(panes, selection.count);
    table.allocateUpTo(slots.size);
    table.addBlock(blockIds, operands, this.firstArgument, selection);
    return slots.size - sizeBefore;
  }

  drain(outputs: readonly ByteWriter[]): void {
    if (this.panes.length === 0) return;
    this.panes.forEach((pane, id) => this.writePane(pane, id, outputs));
    this.panes = [];
    this.paneIds.clear();
    this.groups.clear();
    this.slots.clear();
    this.table.clear();
    for (const listener of this.drainListeners) listener();
  }

  private findSlots(panes: Int32Array, count: number): void {
    if (count > 0) this.slots.prepare(panes[count - 1], preparedSlotsPerRecord * count);
    for (let i = 0; i < count; i++) blockIds[i] = this.slots.slotOf(panes[i], blockIds[i]);
  }

  private writePane({ zone, slice, firstOpen }: PaneName, id: number, outputs: readonly ByteWriter[]): void {
    const { groups, slots, table } = this;
    const isStarted = outputs.map(() => false);
    for (let slot = slots.lastIn(id); slot >= 0; slot = slots.before(slot)) {
      const group = slots.groupOf(slot);
      const merger = groups.mergerOf(group, zone.hash, outputs.length);
      const output = outputs[merger];
      if (!isStarted[merger]) startPane(output, zone.name, slice, firstOpen);
      isStarted[merger] = true;
      startEntry(output);
      groups.writeKey(group, output);
      table.write(slot, output);
    }
    for (let merger = 0; merger < outputs.length; merger++) if (isStarted[merger]) endPane(outputs[merger]);
  }
}
