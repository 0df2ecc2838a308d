import type { Environment } from '../../expressions/function-definition.js';
import type { Row } from '../../expressions/value.js';
import { lineOf, type Line } from '../../plan/grid/line.js';
import type { SessionWindow, WindowQuery } from '../../plan/nodes/query-plan.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { AggregateTable } from '../aggregates/aggregate-table.js';
import { hashText } from '../collections/hash.js';
import { PairTable } from '../collections/pair-table.js';
import { GroupTable } from '../group-table.js';
import type { Operand } from '../operand.js';
import { Verdict, type Collector, type RowContext } from '../operator.js';
import { windowOperands } from '../windows/operands.js';
import { PerZone } from '../windows/zones.js';
import { EntryKind, touches, writeSpan } from './session-format.js';

interface Zone {
  readonly name: string;
  readonly hash: number;
  readonly line: Line;
}

interface Fragment {
  /** The id of its zone and group. */
  readonly owner: number;
  readonly slot: number;
  start: number;
  end: number;
  /** Set for a record behind the watermark: that watermark, less the allowed lateness. */
  readonly behind: number | undefined;
  readonly packedRecord: Buffer | undefined;
}

const bytesPerFragment = 120;
const noRecord = Buffer.alloc(0);

/**
 * Joins each group's records into fragments of sessions. A record behind the watermark travels alone and in its turn,
 * since whether it is late depends on the sessions that the merger holds.
 */
export class SessionCollector implements Collector {
  readonly operands: readonly Operand[];
  private readonly zones: PerZone<Zone>;
  private readonly groups: GroupTable;
  private readonly table: AggregateTable;
  private readonly owners = new PairTable();
  /** By owner, the fragment that further records may join. */
  private growing: (Fragment | undefined)[] = [];
  private fragments: Fragment[] = [];
  private recordBytes = 0;
  private drainedUntil = -Infinity;
  private readonly firstArgument: number;

  constructor(
    private readonly query: WindowQuery,
    private readonly window: SessionWindow,
    environment: Environment,
  ) {
    this.zones = new PerZone(window, (zone, name) => ({ name, hash: hashText(name), line: lineOf(window, zone) }));
    const { keyTypes, operands } = windowOperands(query, this.zones.operand(), environment);
    this.operands = operands;
    this.groups = new GroupTable(keyTypes);
    this.table = new AggregateTable(query.aggregates);
    this.firstArgument = keyTypes.length;
  }

  get bufferedBytes(): number {
    return this.groups.bytes + this.table.bytes + this.recordBytes + bytesPerFragment * this.fragments.length;
  }

  get weight(): number {
    return this.fragments.length;
  }

  get pendingUntil(): number {
    return this.drainedUntil + this.query.allowedLateness;
  }

  add(operands: Row, context: RowContext): Verdict {
    const zone = operands[this.operands.length - 1] as number;
    const { line } = this.zones.items[zone];
    const owner = this.owners.idOf(zone, this.groups.idOf(operands));
    const start = line.positionOf(context.time);
    const end = start + this.window.gap;
    const watermark = context.watermark - this.query.allowedLateness;
    // Behind means that a session ending just where this record starts has closed.
    const isBehind = context.time - 1 <= watermark && line.closingTime(start) <= watermark;
    let fragment = this.growing[owner];
    if (isBehind || fragment === undefined || !touches(fragment, start, end)) {
      const packedRecord = isBehind && line.closingTime(end) <= watermark ? context.packRecord() : undefined;
      const behind = isBehind ? watermark : undefined;
      fragment = { owner, slot: this.table.allocate(), start, end, behind, packedRecord };
      this.fragments.push(fragment);
      this.growing[owner] = isBehind ? undefined : fragment;
      this.recordBytes += packedRecord?.length ?? 0;
    } else if (start < fragment.start) {
      fragment.start = start;
    } else if (end > fragment.end) {
      fragment.end = end;
    }
    this.table.add(fragment.slot, operands, this.firstArgument, context);
    return Verdict.Counted;
  }

  drain(outputs: readonly ByteWriter[]): void {
    const { groups, owners, table } = this;
    for (const fragment of this.fragments) {
      const zone = this.zones.items[owners.first(fragment.owner)];
      const group = owners.second(fragment.owner);
      const output = outputs[groups.mergerOf(group, zone.hash, outputs.length)];
      output.byte(fragment.behind === undefined ? EntryKind.Fragment : EntryKind.Straggler);
      output.text(zone.name);
      groups.writeKey(group, output);
      writeSpan(output, fragment);
      if (fragment.behind !== undefined) {
        output.double(fragment.behind);
        output.block(fragment.packedRecord ?? noRecord);
      }
      table.write(fragment.slot, output);
      this.drainedUntil = Math.max(this.drainedUntil, zone.line.closingTime(fragment.end));
    }
    this.fragments = [];
    this.growing = [];
    this.recordBytes = 0;
    groups.clear();
    owners.clear();
    table.clear();
  }
}
