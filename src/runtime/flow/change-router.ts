import type { Field } from '../../expressions/data-type.js';
import type { Row } from '../../expressions/value.js';
import type { ChangeFault, ChangeListener, Effects } from '../../operators/keyed/changes-state.js';
import type { ShippedChange } from '../../operators/keyed/shipped-change.js';
import { readValues } from '../../operators/value-codec.js';
import { ledgerOf } from '../../plan/changes/ledgers.js';
import { sourcesOf } from '../../plan/graph.js';
import { changesKeyOf } from '../../plan/key-columns.js';
import { ownerOf, type ChangesQuery } from '../../plan/nodes/query-plan.js';
import { formatMillis } from '../../time/duration.js';
import { describePosition, type Evidence } from '../outputs/discards.js';
import { unpackRecord } from '../shuffle/packed-record.js';
import { Flow, isReread, type TaskServices } from './flow.js';
import { FlowContext } from './step.js';

/** Gives each change of a source to the ends of its flow. The reader has done all before those, so nothing waits here. */
export class ChangeRouter extends FlowContext implements ChangeListener {
  readonly flow: Flow;
  readonly isWaiting = false;
  readonly stream = '';
  readonly identityFields: readonly Field[];
  private change!: ShippedChange;
  private readonly needsIdentity: boolean;
  private hasWarnedOfPartitions = false;

  constructor(
    private readonly services: TaskServices,
    private readonly query: ChangesQuery,
  ) {
    super();
    const { readers, writers } = ledgerOf(services.plan, query);
    this.flow = new Flow(services, { query });
    this.identityFields = changesKeyOf(query);
    this.needsIdentity = writers.length > 0 || readers.some(({ kind }) => kind === 'top');
  }

  beginBatch(now: number): void {
    this.now = now;
  }

  async sendWaiting(): Promise<void> {}

  replace(change: ShippedChange, before: Effects, after: Effects, watermark: number, copy: number): void {
    this.show(change);
    this.watermark = watermark;
    if (this.needsIdentity) this.identity = this.query.isUnique ? this.keyValues() : [...this.keyValues(), copy];
    this.flow.ledger.replace(before, after, this);
  }

  leaveOut(change: ShippedChange, fault: ChangeFault): void {
    const { query, services } = this;
    const component = ownerOf(query);
    const [{ onError }] = sourcesOf(services.plan, query);
    const rejectInto = onError.action === 'reject' ? onError.sink : undefined;
    const reports = {
      forgotten: () => ({
        reason: 'late' as const,
        into: query.lateInto,
        message: () =>
          `the change is too late, since source ${component} forgets a key once keep (${formatMillis(query.keep ?? 0)}) has passed since its event time`,
      }),
      'never-added': () => ({
        reason: 'never-added' as const,
        into: rejectInto,
        message: () =>
          'the change takes back a row that was never added, as when the topic starts in the middle; that much of it is left out',
      }),
      'other-record-key': () => ({
        reason: 'no-key' as const,
        into: rejectInto,
        message: () =>
          `the tombstone's key reads as that of a row which came under another record key, so the row stays; the keys of source ${component} must hold its key columns`,
      }),
    };
    this.show(change);
    if (this.wasWritten) return;
    services.outputs.discards.report({ component, ...reports[fault](), evidence: () => this.evidence() });
  }

  private show(change: ShippedChange): void {
    this.change = change;
    this.wasWritten = this.services.reread !== undefined && isReread(this.services, change.origin?.partition);
  }

  partitionsDiffer({ origin, offset }: ShippedChange): void {
    if (this.hasWarnedOfPartitions || origin === undefined) return;
    this.hasWarnedOfPartitions = true;
    const source = ownerOf(this.query);
    this.services.log.warn(
      `${describePosition(origin.partition, offset)}: the last change to this row came in another partition, so which of the two stands is left to chance; all changes to a key of source ${source} must share a partition`,
      { source },
    );
  }

  /** The record is there whenever a sink may take it. */
  evidence(): Evidence {
    const { bytes, recordStart, recordEnd, origin, offset } = this.change;
    if (recordEnd > recordStart) return unpackRecord(bytes.subarray(recordStart, recordEnd));
    const position = origin && { partition: origin.partition, offset };
    return { source: ownerOf(this.query), position, key: null, value: null, headers: [] };
  }

  private keyValues(): Row {
    return readValues(this.change.bytes, this.change.keyStart, this.change.keyEnd);
  }
}
