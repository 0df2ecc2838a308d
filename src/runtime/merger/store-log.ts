/**
 * A merger's stores log their writes as the records of a compacted topic. A record's key is four bytes that stand for
 * the query, and then the store's key. Its value is a format version, the time and any stored value, or null for a deletion.
 */
import { hashText } from '../../operators/collections/hash.js';
import { MemoryStore } from '../../operators/keyed/memory-store.js';
import { longestKey, type StateStore } from '../../operators/keyed/state-store.js';
import { readValue, writeNumber } from '../../operators/value-codec.js';
import { stateIdOf, type QueryPlan } from '../../plan/nodes/query-plan.js';
import { formatVersion, newerFormat } from '../../state/format.js';
import { ByteReader, MalformedDataError } from '../../support/byte-reader.js';
import { ByteWriter } from '../../support/byte-writer.js';
import type { LoggedWrite, StoreWrite, StoreWrites } from '../tasks/task.js';

/** Keeps a transaction short when the watermark leaps. A flush may forget this many keys more than it has added. */
export const forgottenPerFlush = 50_000;

const prefixLength = 4;
/** The format version that first had stores. */
const storeVersion = 2;
/** Until it is taken, a write is its time, its prefix, its value's length, its key's in one byte, its key and its value. */
const headBytes = 8 + prefixLength + 4 + 1;

export class StoreLog {
  hasValues = false;
  private readonly stores = new Map<number, StateStore>();
  private writes = new ByteWriter();
  private count = 0;
  private readonly restored = new ByteWriter();

  /** The keys of queries whose state an edit has dropped, until they have been deleted from the log. */
  private readonly dropped: StateStore[] = [];

  /** `isKept` is false for a host that keeps no state. */
  constructor(
    private readonly isKept = true,
    private readonly wasEdited = false,
  ) {}

  get keys(): number {
    return [...this.stores.values()].reduce((sum, { size }) => sum + size, 0);
  }

  /** A deduplication stores only times, and any other query its ledger. */
  open(query: QueryPlan): StateStore {
    const hasValues = query.kind !== 'deduplicate';
    this.hasValues ||= hasValues;
    const store = new MemoryStore(hasValues);
    return this.isKept ? this.attach(stateIdOf(query), store) : store;
  }

  /** Gives the store with its writes logged. */
  attach(stateId: string, store: StateStore): StateStore {
    const prefix = hashText(stateId);
    if (this.stores.has(prefix)) throw new Error(`the id ${stateId} has the hash of another query's; rename one`);
    return this.logged(prefix, store);
  }

  forgetDropped(): void {
    for (const store of this.dropped) store.forgetBefore(Infinity, forgottenPerFlush);
  }

  private logged(prefix: number, store: StateStore): StateStore {
    this.stores.set(prefix, store);
    const logDeletion = (key: Buffer, start: number, end: number): void => this.log(prefix, key, start, end, NaN);
    return {
      get: (key, start, end, value) => store.get(key, start, end, value),
      put: (key, start, end, time, value) => {
        store.put(key, start, end, time, value);
        this.log(prefix, key, start, end, time, value);
      },
      delete(key, start, end) {
        logDeletion(key, start, end);
        store.delete(key, start, end);
      },
      forgetBefore: (time, most) => store.forgetBefore(time, most, logDeletion),
      mayHold: (from, to) => store.mayHold(from, to),
      get size() {
        return store.size;
      },
      get bytes() {
        return store.bytes;
      },
    };
  }

  restore({ key, value }: StoreWrite): void {
    const prefix = key.length > prefixLength ? key.readUInt32BE() : NaN;
    if (this.wasEdited && prefix >= 0 && !this.stores.has(prefix))
      this.dropped.push(this.logged(prefix, new MemoryStore(true)));
    const store = this.stores.get(prefix);
    if (store === undefined) throw new MalformedDataError('it holds a key of a query that the pipeline does not have');
    if (value === null) return store.delete(key, prefixLength, key.length);
    const input = new ByteReader(value);
    const version = input.byte();
    if (version > formatVersion) throw newerFormat('the stored state', version);
    const time = readValue(input);
    if (version !== storeVersion || !Number.isSafeInteger(time)) throw new MalformedDataError('a key has no time');
    this.restored.length = 0;
    this.restored.bytes(value, input.position);
    store.put(key, prefixLength, key.length, time as number, this.restored);
  }

  /** The writes since the last call. */
  take(): StoreWrites {
    const { writes, count } = this;
    if (count > 0) [this.writes, this.count] = [new ByteWriter(), 0];
    return { count, forEach: (visit) => forEachWrite(writes, visit) };
  }

  private log(prefix: number, key: Buffer, start: number, end: number, time: number, value?: ByteWriter): void {
    const { writes } = this;
    const at = writes.length;
    writes.reserve(headBytes + end - start);
    const { view, buffer } = writes;
    view.setFloat64(at, time);
    view.setUint32(at + 8, prefix);
    view.setUint32(at + 8 + prefixLength, value?.length ?? 0);
    buffer[at + headBytes - 1] = end - start;
    let to = at + headBytes;
    for (let from = start; from < end; from++) buffer[to++] = key[from];
    writes.length = to;
    if (value !== undefined) writes.copy(value.view, 0, value.length);
    this.count++;
  }
}

function forEachWrite({ view, buffer, length }: ByteWriter, visit: (write: LoggedWrite) => void): void {
  const key = Buffer.alloc(prefixLength + longestKey);
  const keyView = new DataView(key.buffer, key.byteOffset);
  const value = new ByteWriter();
  const write = { key, keyLength: 0, value: null as Buffer | null, valueLength: 0 };
  for (let at = 0; at < length;) {
    const time = view.getFloat64(at);
    keyView.setUint32(0, view.getUint32(at + 8));
    write.keyLength = prefixLength + buffer[at + headBytes - 1];
    const valueLength = view.getUint32(at + 8 + prefixLength);
    at += headBytes;
    for (let to = prefixLength; to < write.keyLength; to++) key[to] = buffer[at++];
    value.length = 0;
    value.byte(storeVersion);
    writeNumber(value, time);
    value.copy(view, at, (at += valueLength));
    write.value = Number.isNaN(time) ? null : value.buffer;
    write.valueLength = value.length;
    visit(write);
  }
}
