import type { Row } from '../../expressions/value.js';
import type { RowShape, SinkPlan } from '../../plan/nodes/sink-plan.js';
import type { OpenSink, RowOrigin, SetAsideRecord } from '../../sinks/sink.js';

export interface CapturedRow {
  readonly shape: RowShape;
  readonly row: Row;
  readonly identity: Row | undefined;
  readonly withdrawn: boolean;
}

/** Keeps in memory what a pipeline writes, in place of its sinks. */
export class Capture {
  readonly setAside: { readonly sink: string; readonly record: SetAsideRecord }[] = [];
  private readonly written = new Map<string, CapturedRow[]>();

  /** Everything written to a sink, in order. */
  rows(sink: string): CapturedRow[] {
    return this.written.get(sink) ?? [];
  }

  readonly openSink = async ({ name }: SinkPlan): Promise<OpenSink> => {
    const rows = this.rows(name);
    this.written.set(name, rows);
    const keep = (shape: RowShape, withdrawn: boolean) => (row: Row, origin: RowOrigin) => {
      rows.push({ shape, row: [...row], identity: origin.identity && [...origin.identity], withdrawn });
    };
    return {
      writer: (shape) => ({ write: keep(shape, false), withdraw: keep(shape, true) }),
      setAside: (record) => this.setAside.push({ sink: name, record }),
      bufferedBytes: 0,
      flush: async () => [],
      discard: () => undefined,
      close: async () => undefined,
    };
  };
}
