import type { Row } from '../../expressions/value.js';
import type { StatefulQuery } from '../../plan/nodes/query-kinds.js';
import { BadValueError } from '../../support/errors.js';
import { Flow, type TaskServices } from './flow.js';
import { FlowContext, type Sign } from './step.js';

/**
 * Sends a stateful query's output down its flow, and is the context of the row on its way. A row that needs a table's
 * answer waits here, and so do all behind it, until `sendWaiting`.
 */
export abstract class Router<Item extends { readonly row: Row }> extends FlowContext {
  readonly flow: Flow;
  private waiting: [Item, Sign][] = [];

  constructor(services: TaskServices, query: StatefulQuery) {
    super();
    this.flow = new Flow(services, { query });
  }

  get isWaiting(): boolean {
    return this.waiting.length > 0;
  }

  /** Call it before each batch of rows. */
  beginBatch(now: number): void {
    this.now = now;
    this.flow.waits.askedSince = performance.now();
  }

  async sendWaiting(): Promise<void> {
    const { waiting } = this;
    this.waiting = [];
    for (let next = 0; next < waiting.length;) {
      if (this.send(...waiting[next])) next++;
      else await this.flow.waits.fetch(() => waiting.slice(next + 1).forEach((each) => this.prepare(...each)));
    }
  }

  /** The item is valid only during the call. */
  protected route(item: Item, sign: Sign): void {
    if (this.isWaiting || !this.send(item, sign)) this.waiting.push([this.copyOf(item), sign]);
  }

  /** Applies the item that is shown, which has been prepared. */
  protected apply(): void {
    this.flow.apply(this);
  }

  /** Makes this the item's context. */
  protected abstract show(item: Item): void;
  protected abstract copyOf(item: Item): Item;
  /** Deals with the item that is shown, which has failed. */
  protected abstract fail(error: BadValueError): void;

  /** False if the item has to wait. */
  private send(item: Item, sign: Sign): boolean {
    const error = this.prepare(item, sign);
    if (this.flow.waits.isWaiting) return false;
    if (error === undefined) this.apply();
    else this.fail(error);
    return true;
  }

  private prepare(item: Item, sign: Sign): BadValueError | undefined {
    this.show(item);
    this.flow.begin();
    try {
      this.flow.first.prepare(item.row, sign, this);
      return undefined;
    } catch (error) {
      if (error instanceof BadValueError) return error;
      throw error;
    }
  }
}
