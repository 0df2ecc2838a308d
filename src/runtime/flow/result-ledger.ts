import type { Row } from '../../expressions/value.js';
import { areEqual, type Effects } from '../../operators/keyed/changes-state.js';
import { shortened, type StateStore } from '../../operators/keyed/state-store.js';
import { writeValue } from '../../operators/value-codec.js';
import { ByteWriter } from '../../support/byte-writer.js';
import type { Ledger } from './ledger.js';
import type { FlowContext } from './step.js';

const wholeOf = ({ buffer, length }: ByteWriter): Effects => ({ bytes: buffer, start: 0, end: length });

/** Stores the effects of each of a query's results under its identity, until it is final. */
export class ResultLedger {
  private readonly key = new ByteWriter();
  private readonly before = new ByteWriter();
  private readonly after = new ByteWriter();

  constructor(
    private readonly ledger: Ledger,
    private readonly store: StateStore,
  ) {}

  /** Call it once the result has been prepared. It may throw a BadValueError, and then changes nothing. */
  apply(context: FlowContext): void {
    const { ledger, store, after } = this;
    const { buffer, length } = this.keyOf(context.identity ?? []);
    ledger.save(after, context);
    const isStored = !Number.isNaN(store.get(buffer, 0, length, this.before));
    const effects = [wholeOf(this.before), wholeOf(after)] as const;
    ledger.replace(...effects, context);
    if (context.isFinal || after.length === 0) {
      if (isStored) store.delete(buffer, 0, length);
    } else if (!areEqual(...effects))
      store.put(buffer, 0, length, Number.isFinite(context.time) ? context.time : 0, after);
  }

  forget(identity: Row): void {
    const { buffer, length } = this.keyOf(identity);
    if (!Number.isNaN(this.store.get(buffer, 0, length))) this.store.delete(buffer, 0, length);
  }

  private keyOf(identity: Row): ByteWriter {
    this.key.length = 0;
    writeValue(this.key, identity);
    return shortened(this.key);
  }
}
