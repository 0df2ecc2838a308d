import type { Field } from '../../expressions/data-type.js';
import type { Row } from '../../expressions/value.js';
import type { Encoder } from '../../formats/format.js';
import { createJsonEncoder } from '../../formats/json/encoder.js';
import { reportingOutage } from '../../observability/outage.js';
import { takesSetAside } from '../../plan/graph.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { fieldsOf } from '../../plan/nodes/query-plan.js';
import type { RowShape, SinkPlan } from '../../plan/nodes/sink-plan.js';
import { sinkConnectors } from '../../sinks/connectors.js';
import { refusingNulls } from '../../sinks/required-columns.js';
import { sinkShapesOf } from '../../sinks/shapes.js';
import type { Fence, OpenSink, RefusedRow, RowOrigin, RowWriter, SinkContext } from '../../sinks/sink.js';
import { ByteWriter } from '../../support/byte-writer.js';
import { BadValueError, FatalError, formatProblem } from '../../support/errors.js';
import { retryTransient } from '../../support/retry.js';
import { timeZoneOf } from '../../time/zones.js';
import type { RunContext } from '../run-context.js';
import { Discards, type Evidence } from './discards.js';
import type { Counter, Tally } from './tally.js';

export type SinkOpener = (sink: SinkPlan, context: SinkContext) => Promise<OpenSink>;

export interface OutputOptions extends Pick<SinkContext, 'resumes' | 'ending' | 'kafka'> {
  /** Stands in for the sinks' connectors, to capture what a pipeline writes. */
  readonly openSink?: SinkOpener;
}

interface Output {
  readonly plan: SinkPlan;
  readonly sink: OpenSink;
  readonly shapes: readonly RowShape[];
  readonly sent: Counter;
}

const longestRowInMessage = 500;

const openConnector: SinkOpener = (sink, context) => {
  const connector = sinkConnectors.find(({ name }) => name === sink.connector.name);
  if (connector === undefined) throw new Error(`the plan names an unknown connector, ${sink.connector.name}`);
  return connector.open(sink, context);
};

/** One worker's sinks. It counts what they take, waits out those that are down, and routes what they refuse. */
export class Outputs {
  readonly discards: Discards;
  private readonly outputs = new Map<string, Output>();
  private readonly encoders = new Map<string, Encoder>();

  constructor(
    private readonly plan: Plan,
    private readonly context: RunContext,
    private readonly tally: Tally,
  ) {
    this.discards = new Discards(tally, context.log, context.now, (name, record) => {
      const { sink, sent } = this.named(name);
      sink.setAside(record);
      sent.count++;
    });
  }

  get bufferedBytes(): number {
    let bytes = 0;
    for (const { sink } of this.outputs.values()) bytes += sink.bufferedBytes;
    return bytes;
  }

  async open({ resumes, ending, kafka, openSink = openConnector }: OutputOptions): Promise<void> {
    const { log, signal, settings } = this.context;
    const shared = { pipeline: this.plan.name, registry: settings.registry, log, signal, resumes, ending, kafka };
    for (const plan of this.plan.sinks) {
      const shapes = await sinkShapesOf(this.plan, plan.name);
      const sinkContext = { ...shared, shapes, takesSetAside: takesSetAside(this.plan, plan.name) };
      const sink = await this.patiently(plan, () => openSink(plan, sinkContext));
      this.outputs.set(plan.name, { plan, sink, shapes, sent: this.tally.counter({ kind: 'sent', sink: plan.name }) });
    }
  }

  /** A writer that never throws a BadValueError: a refused row is routed, or stops the run. */
  writer(sinkName: string, query: string): RowWriter {
    const output = this.named(sinkName);
    const shape = output.shapes.find((each) => each.query === query) as RowShape;
    const writer = refusingNulls(output.sink.writer(shape), output.plan, shape);
    const guarded = (method: keyof RowWriter) => (row: Row, origin: RowOrigin) => {
      try {
        writer[method](row, origin);
        output.sent.count++;
      } catch (error) {
        if (!(error instanceof BadValueError)) throw error;
        this.refuse(output, { query, row, message: error.message });
      }
    };
    return { write: guarded('write'), withdraw: guarded('withdraw') };
  }

  /** A query's output row, as JSON in the job's zone. */
  evidenceOfRow(query: string, row: Row): Evidence {
    let encode = this.encoders.get(query);
    if (encode === undefined) {
      const columns: Field[] = fieldsOf(this.plan.queries.find(({ name }) => name === query)?.select ?? []);
      encode = createJsonEncoder({ columns, timeZone: timeZoneOf(this.plan.timeZone) }, { timestamps: 'iso' });
      this.encoders.set(query, encode);
    }
    const json = new ByteWriter();
    encode(row, json);
    return { source: query, key: null, value: json.take(), headers: [] };
  }

  async claim(fence: Fence): Promise<void> {
    for (const { plan, sink } of this.outputs.values()) await this.patiently(plan, async () => sink.claim?.(fence));
  }

  async flush(fence: Fence | undefined): Promise<void> {
    // Refused rows go to another sink, which may have been flushed already.
    for (let hasRouted = true; hasRouted;) {
      hasRouted = false;
      for (const output of this.outputs.values()) {
        for (const refused of await this.flushOne(output, fence)) {
          output.sent.count--;
          this.refuse(output, refused);
          hasRouted = true;
        }
      }
    }
  }

  discard(): void {
    for (const { sink } of this.outputs.values()) sink.discard();
  }

  async finish(): Promise<void> {
    for (const { sink } of this.outputs.values()) await sink.finish?.();
  }

  async close(): Promise<void> {
    const sinks = [...this.outputs.values()].map(({ sink }) => sink);
    this.outputs.clear();
    await Promise.all(sinks.map((sink) => sink.close()));
  }

  private async flushOne({ plan, sink }: Output, fence: Fence | undefined): Promise<RefusedRow[]> {
    const hadRows = sink.bufferedBytes > 0;
    const startedAt = performance.now();
    const refused = await this.patiently(plan, () => sink.flush(fence));
    const seconds = (performance.now() - startedAt) / 1000;
    if (hadRows) this.context.telemetry({ kind: 'sink-flushed', sink: plan.name, seconds });
    return refused;
  }

  private refuse({ plan }: Output, { query, row, message }: RefusedRow): void {
    const evidence = this.evidenceOfRow(query, row);
    if (plan.rejectInto === undefined) {
      const shown = String(evidence.value).slice(0, longestRowInMessage);
      const problem = `sink ${plan.name} cannot hold the row ${shown} of query ${query}: ${message}; give the sink a rejectInto to set such rows aside`;
      throw new FatalError(formatProblem({ place: plan.place, message: problem }));
    }
    this.discards.report({
      component: plan.name,
      reason: 'refused-by-sink',
      into: plan.rejectInto,
      message: () => `sink ${plan.name} cannot hold the row: ${message}`,
      evidence: () => evidence,
    });
  }

  private patiently<Result>({ name }: SinkPlan, attempt: () => Promise<Result>): Promise<Result> {
    const { log, signal, telemetry } = this.context;
    return retryTransient(attempt, { log, signal, ...reportingOutage(telemetry, 'sink', name) });
  }

  private named(name: string): Output {
    return this.outputs.get(name) as Output;
  }
}
