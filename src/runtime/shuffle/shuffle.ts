/**
 * What a sender tells a merger at each flush: its two watermarks, any partitions that it announces, and for each query
 * the partial results that it collected. A sender is a reader, or one merger's share of a stateful query.
 */
import { partitionKey, type PartitionId } from '../../formats/record.js';
import type { Shipper } from '../../operators/operator.js';
import { editOf } from '../../plan/edits/last-edit.js';
import type { Plan } from '../../plan/nodes/plan.js';
import type { StatefulQuery } from '../../plan/nodes/query-kinds.js';
import { stateIdOf, type QueryPlan } from '../../plan/nodes/query-plan.js';
import { cutIntoChunks } from '../../state/chunks.js';
import { spellLabel } from '../../state/labels.js';
import type { ByteReader } from '../../support/byte-reader.js';
import { ByteWriter } from '../../support/byte-writer.js';
import type { ShuffleMessage } from '../tasks/task.js';
import type { Marks } from './marks.js';

export interface Watermarks {
  readonly event: number;
  readonly processing: number;
}

type Roster = readonly { readonly source: string; readonly sender: string }[];

export interface Shipment {
  readonly watermarks: Watermarks;
  readonly roster: Roster;
  readonly partials: { readonly query: string; readonly bytes: Buffer }[];
}

/** A reader's name starts with a quotation mark, so the two kinds never meet. */
export function stageSender(query: QueryPlan, merger: number): string {
  return `${merger}/${stateIdOf(query)}`;
}

export function labelOf(plan: Plan, query: QueryPlan): string {
  return spellLabel({ stateId: stateIdOf(query), edit: editOf(plan), isReread: plan.isReread === true });
}

export class ShuffleSender {
  private roster: Roster = [];
  private hasGreeted = false;
  private readonly partials: ByteWriter[];
  private readonly bodies: ByteWriter[];
  private readonly shippedMarks: Marks = new Map();

  /** `shipped` is what the mergers already know of its watermarks. */
  constructor(
    private readonly name: string,
    private readonly plan: Plan,
    private readonly collectors: ReadonlyMap<StatefulQuery, Shipper>,
    mergers: number,
    private shipped: Watermarks = { event: -Infinity, processing: -Infinity },
  ) {
    this.partials = Array.from({ length: mergers }, () => new ByteWriter());
    this.bodies = Array.from({ length: mergers }, () => new ByteWriter());
  }

  announce(roster: readonly PartitionId[]): void {
    this.roster = roster.map((partition) => ({ source: partition.source, sender: partitionKey(partition) }));
  }

  /** Marks go first, so that no merger acts on partials or a watermark without them. */
  flush(watermarks: Watermarks, marks: Marks): ShuffleMessage[] {
    const marked = this.flushMarks(marks);
    // Its watermarks may never move, and yet a merger must hear from it to trust a mark or to run a query that is new.
    const greets = !this.hasGreeted && (marked.length > 0 || this.plan.edit !== undefined);
    this.hasGreeted ||= greets;
    return marked.concat(this.flushPartials(watermarks, greets));
  }

  private flushMarks(marks: Marks): ShuffleMessage[] {
    const messages: ShuffleMessage[] = [];
    for (const [name, value] of marks) {
      if (value <= (this.shippedMarks.get(name) ?? -Infinity)) continue;
      this.shippedMarks.set(name, value);
      const body = new ByteWriter();
      writeHead(body, { event: value, processing: -Infinity }, []);
      const [bytes] = cutIntoChunks(name, body);
      messages.push(...this.bodies.map((_, merger) => ({ merger, bytes })));
    }
    return messages;
  }

  private flushPartials(watermarks: Watermarks, greets: boolean): ShuffleMessage[] {
    const { bodies, partials, roster, shipped } = this;
    const hasMoved = watermarks.event > shipped.event || watermarks.processing > shipped.processing;
    const concernsAll = roster.length > 0 || ((hasMoved || greets) && this.collectors.size > 0);
    if (concernsAll) for (const body of bodies) writeHead(body, watermarks, roster);
    for (const [query, collector] of this.collectors) {
      collector.drain(partials);
      partials.forEach((partial, merger) => {
        if (partial.length === 0) return;
        if (bodies[merger].length === 0) writeHead(bodies[merger], watermarks, roster);
        bodies[merger].text(labelOf(this.plan, query));
        bodies[merger].block(partial.buffer, 0, partial.length);
        partial.length = 0;
      });
    }
    this.roster = [];
    this.shipped = watermarks;
    const messages: ShuffleMessage[] = [];
    bodies.forEach((body, merger) => {
      if (body.length > 0) for (const bytes of cutIntoChunks(this.name, body)) messages.push({ merger, bytes });
      body.length = 0;
    });
    return messages;
  }
}

function writeHead(body: ByteWriter, { event, processing }: Watermarks, roster: Roster): void {
  body.double(event);
  body.double(processing);
  body.unsigned(roster.length);
  for (const { source, sender } of roster) {
    body.text(source);
    body.text(sender);
  }
}

/** The chunks of a shipment that was read. */
export function chunksOfShipment(sender: string, { watermarks, roster, partials }: Shipment): Buffer[] {
  const body = new ByteWriter();
  writeHead(body, watermarks, roster);
  for (const { query, bytes } of partials) {
    body.text(query);
    body.block(bytes);
  }
  return cutIntoChunks(sender, body);
}

export function readShipment(body: ByteReader): Shipment {
  const watermarks = { event: body.double(), processing: body.double() };
  const roster = Array.from({ length: body.unsigned() }, () => ({ source: body.text(), sender: body.text() }));
  const partials = [];
  while (!body.isAtEnd) partials.push({ query: body.text(), bytes: body.block() });
  return { watermarks, roster, partials };
}
