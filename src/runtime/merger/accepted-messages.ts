import { streamOf } from '../../state/chunks.js';
import { chunksOfShipment, type Shipment } from '../shuffle/shuffle.js';

/** A shipment, and how many messages it came in. */
export interface Arrival {
  readonly shipment: Shipment;
  readonly chunkCount: number;
}

/** The shuffle messages that the next delta holds. It leaves out the rows of keyed queries, which a replay would skip. */
export class AcceptedMessages {
  private readonly messages = new Set<Buffer>();
  /** By sender, those of the messages whose shipment still lacks its end. */
  private readonly unfinished = new Map<string, Buffer[]>();

  constructor(private readonly isKeyed: (query: string) => boolean) {}

  /** `arrival` is what the message has completed. */
  add(message: Buffer, arrival: Arrival | undefined): void {
    const sender = streamOf(message);
    const earlier = this.unfinished.get(sender) ?? [];
    this.unfinished.delete(sender);
    // A shipment that began in an earlier delta has to be finished as it was begun.
    if (
      arrival?.chunkCount === earlier.length + 1 &&
      arrival.shipment.partials.some(({ query }) => this.isKeyed(query))
    ) {
      const partials = arrival.shipment.partials.filter(({ query }) => !this.isKeyed(query));
      for (const chunk of earlier) this.messages.delete(chunk);
      for (const chunk of chunksOfShipment(sender, { ...arrival.shipment, partials })) this.messages.add(chunk);
      return;
    }
    const copy = Buffer.from(message);
    this.messages.add(copy);
    if (arrival === undefined) this.unfinished.set(sender, [...earlier, copy]);
  }

  take(): Buffer[] {
    const taken = [...this.messages];
    this.messages.clear();
    this.unfinished.clear();
    return taken;
  }
}
