import type { Field } from '../../expressions/data-type.js';
import type { Row } from '../../expressions/value.js';
import type { StateStore } from '../../operators/keyed/state-store.js';
import { operandOf, type Operand } from '../../operators/operand.js';
import type { ResultListener, WindowResult } from '../../operators/operator.js';
import { mergingOperatorOf } from '../../operators/stateful.js';
import { keyOf } from '../../operators/value-codec.js';
import { describeTime } from '../../operators/windows/describe-result.js';
import type { WindowBounds } from '../../plan/grid/line.js';
import { judgesLateness, ownWindowOf, type MergingQuery } from '../../plan/nodes/query-kinds.js';
import { stateIdOf } from '../../plan/nodes/query-plan.js';
import { outputOf } from '../../plan/streams.js';
import { FatalError, formatProblem, BadValueError } from '../../support/errors.js';
import { partialWindowsCure } from '../merger/stage-coverage.js';
import type { Evidence } from '../outputs/discards.js';
import { unpackRecord } from '../shuffle/packed-record.js';
import { isReread, type TaskServices } from './flow.js';
import { evaluateLeniently } from './query-steps.js';
import { ResultLedger } from './result-ledger.js';
import { Router } from './router.js';
import { Sign } from './step.js';

/**
 * Sends one query's results down its flow. Its watermark never moves: results are not late for the next stage, whose
 * watermark follows them.
 */
export class ResultRouter extends Router<WindowResult> implements ResultListener {
  readonly identityFields: readonly Field[] | undefined;
  /** An earlier owner of the task may have written results up to this time. */
  restoredUntil = -Infinity;
  private row: Row = [];
  private hasLeftOutRunning = false;
  private readonly writtenThrough: number;
  private readonly cut: number;
  private readonly select: Operand[];
  private readonly ledger: ResultLedger | undefined;

  constructor(
    private readonly services: TaskServices,
    private readonly query: MergingQuery,
    /** For the ledger, if its flow has one. */
    store: StateStore | undefined,
    merger: number,
  ) {
    super(services, query);
    const { writtenThrough = [], cut = -Infinity } = query.history ?? {};
    this.writtenThrough = writtenThrough.at(merger) ?? writtenThrough.at(0) ?? -Infinity;
    this.cut = cut;
    this.ledger = store && new ResultLedger(this.flow.ledger, store);
    this.identityFields = outputOf(services.plan, query).key;
    this.select = query.select.map(({ expression }) => operandOf(expression, services.environment));
  }

  /** Results of one time are ordered by their identity, whichever merger holds them. */
  get stream(): string {
    return keyOf(this.identity ?? []) + stateIdOf(this.query);
  }

  result(result: WindowResult): void {
    if (this.isWanted(result)) this.route(result, Sign.Add);
  }

  withdrawal(result: WindowResult): void {
    if (this.isWanted(result)) this.route(result, Sign.Withdraw);
  }

  /** A query that reads the row still holds it, and must be able to take it back if the group returns. */
  forgotten(identity: Row): void {
    if (this.flow.collectors.size === 0) this.ledger?.forget(identity);
    for (const end of this.flow.sinkEnds) end.forget(identity);
  }

  partialWindow({ start, end, closesAt }: WindowBounds, isFinal: boolean): void {
    if (closesAt <= this.writtenThrough) return;
    const { plan, outputs, log } = this.services;
    const { name } = this.query;
    const message = (): string => {
      const [from, to] = [start, end].map((time) =>
        describeTime(time, outputOf(plan, this.query).window?.bounds === 'instant'),
      );
      return `query ${name} leaves out the window from ${from} to ${to} as partial: some of its input may have been deleted, or lies before startAt or after stopAt; ${partialWindowsCure(plan)}`;
    };
    // Only final rows are counted, since a running one comes again and again.
    if (isFinal) outputs.discards.report({ component: name, reason: 'partial-window', message });
    else if (!this.hasLeftOutRunning) log.warn(message(), { component: name, reason: 'partial-window' });
    this.hasLeftOutRunning ||= !isFinal;
  }

  lateRecord(packedRecord: Buffer, watermark: number): void {
    const { query } = this;
    const evidence = unpackRecord(packedRecord);
    if (isReread(this.services, evidence.position?.partition)) return;
    const shown = describeTime(watermark, ownWindowOf(query)?.timeZone !== undefined);
    this.services.outputs.discards.report({
      component: query.name,
      reason: 'late',
      into: this.lateInto,
      message: () => `the record is too late for any session of query ${query.name}: the watermark is at ${shown}`,
      evidence: () => evidence,
    });
  }

  alreadyWritten(result: WindowResult): void {
    this.show(result);
    this.services.outputs.discards.report({
      component: this.query.name,
      reason: 'window-already-written',
      into: this.lateInto,
      message: () =>
        `query ${this.query.name} got input for a window that it had already written, so that result lacks it; do all replicas have the same zone data?`,
      evidence: () => this.evidence(),
    });
  }

  evidence(): Evidence {
    return this.services.outputs.evidenceOfRow(this.query.name, evaluateLeniently(this.select, this.row, this));
  }

  /** A shadow's later results are those that the query itself has yet to make. */
  private isWanted({ time }: WindowResult): boolean {
    return this.query.rereadAs !== 'shadow' || time <= this.cut;
  }

  private get lateInto(): string | undefined {
    return judgesLateness(this.query) ? this.query.lateInto : undefined;
  }

  protected override apply(): void {
    try {
      this.ledger?.apply(this);
    } catch (error) {
      if (error instanceof BadValueError) this.fail(error);
      throw error;
    }
    super.apply();
  }

  protected copyOf({ row, identity, time, isFinal, wasRestored }: WindowResult): WindowResult {
    return { row: [...row], identity: [...identity], time, isFinal, wasRestored };
  }

  /** Going on would leave a total missing from an output that looks healthy. */
  protected fail(error: BadValueError): never {
    const { query } = this;
    const subject = mergingOperatorOf(query, this.services.plan).describeResult(this.identity ?? []);
    const message = `query ${query.name}, ${subject}: ${error.message}`;
    throw new FatalError(formatProblem({ place: query.place, message }));
  }

  protected show({ row, identity, time, isFinal, wasRestored }: WindowResult): void {
    this.row = row;
    this.identity = identity;
    this.time = time;
    this.isFinal = isFinal;
    this.wasWritten = time > -Infinity && time <= this.writtenThrough;
    this.predatesEdit = this.query.rereadAs === undefined && time > -Infinity && time <= this.cut;
    this.mayPredateTask = time === -Infinity ? wasRestored !== false : time <= this.restoredUntil;
  }
}
