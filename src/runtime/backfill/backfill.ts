/**
 * Recomputes closed windows beside the running pipeline, and holds them against its sinks. It stores nothing and joins no
 * group. Each part of the range is written only once it is whole, so an interrupted run can simply be repeated.
 */
import type { Environment } from '../../expressions/function-definition.js';
import type { KafkaClient } from '../../kafka/client.js';
import type { Tables } from '../../operators/tables/table.js';
import { closedBefore, zoneOf, type TimeRange } from '../../plan/edits/recount-reach.js';
import { hasOneZone } from '../../plan/edits/window-reach.js';
import { queriesInto } from '../../plan/graph.js';
import { firstInstantFrom } from '../../plan/grid/wall-clock-range.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { stepOf } from '../../plan/nodes/query-plan.js';
import type { Difference, Recounted, SinkAudit } from '../../sinks/audit.js';
import { latenessOf } from '../../state/edits/reach.js';
import { lengthOf } from '../../time/duration.js';
import { millisPerDay, type WallClock } from '../../time/instant.js';
import type { RunContext } from '../run-context.js';
import { RecountInput } from './input.js';
import { hasWindowsIn, needsOf, type Target } from './range.js';
import { Recount, type IdentifiedRow } from './recount.js';
import type { TopicSpans } from './topic-spans.js';
import { constantsOf } from './writers.js';

export interface BackfillListener {
  /** From 0 to 1. */
  progress(share: number): void;
  difference(sink: string, difference: Difference): void;
}

export interface BackfillSetting {
  readonly plan: Plan;
  readonly context: RunContext;
  readonly client?: KafkaClient;
  readonly environment: Environment;
  readonly tables: Tables;
  readonly topics: ReadonlyMap<string, TopicSpans>;
  /** By sink. */
  readonly audits: ReadonlyMap<string, SinkAudit>;
  readonly mends: boolean;
  readonly listener: BackfillListener;
  /** A part of the range that holds more keys is halved, if it can be. */
  readonly mostKeys: number;
}

/** What is read waits to be merged, and so to be counted, until it takes this much for each of `mostKeys`. */
const bufferedBytesPerKey = 16;

class TooLarge extends Error {
  constructor(readonly share: number) {
    super();
  }
}

/** The least distance between the starts of two of its windows. */
function strideOf({ window }: Target): number {
  const step = window.type === 'cumulate' ? window.size : stepOf(window);
  return step.unit === 'months' ? step.count * 28 * millisPerDay : lengthOf(step);
}

const within = (target: Target, { from, to }: TimeRange): Target => ({
  ...target,
  range: { from: Math.max(from, target.range.from), to: Math.min(to, target.range.to) },
});

export class Backfill {
  rows = 0;
  rejected = 0;

  constructor(private readonly setting: BackfillSetting) {}

  async run(targets: readonly Target[], range: TimeRange): Promise<void> {
    const stride = Math.min(...targets.map(strideOf));
    const whole = { from: range.from, to: Math.max(...targets.map((target) => target.range.to)) };
    let length = whole.to - whole.from;
    for (let from = whole.from; from < whole.to;) {
      const part = { from, to: Math.min(whole.to, from + length) };
      const shareAt = (share: number): number =>
        (from + share * (part.to - from) - whole.from) / (whole.to - whole.from);
      try {
        await this.runPart(
          targets.map((target) => within(target, part)),
          length >= 2 * stride,
          shareAt,
        );
        from = part.to;
      } catch (error) {
        if (!(error instanceof TooLarge)) throw error;
        length = stride * Math.max(1, Math.floor((length * Math.min(0.5, 0.8 * error.share)) / stride));
      }
    }
  }

  private async runPart(all: readonly Target[], maySplit: boolean, shareAt: (share: number) => number): Promise<void> {
    const { plan, context, client, topics, listener, mostKeys } = this.setting;
    const targets = all.filter(hasWindowsIn);
    if (targets.length === 0) return;
    const needs = needsOf(plan, targets);
    const input = new RecountInput(context, client);
    let recount: Recount | undefined;
    try {
      await input.open(plan, needs, topics);
      const own = (recount = await Recount.start(
        plan,
        needs,
        targets.map(({ query }) => query.name),
        input.partitions,
        this.setting,
      ));
      await input.read(async (id, records, share) => {
        if (share !== undefined) listener.progress(shareAt(share));
        if (!(await own.read(id, records, bufferedBytesPerKey * mostKeys)) || !maySplit) return;
        const { keys, bytes } = own.size;
        if (keys > mostKeys || bytes > context.settings.maxStateBytes / 2) throw new TooLarge(share ?? 1);
      });
      const newest = await own.finish();
      this.rejected += own.rejected;
      const rowsOf = ({ query }: Target): IdentifiedRow[] => [...(own.rows.get(query.name)?.values() ?? [])];
      const closed = all.map((target) => this.closedPart(target, input.isBounded ? Infinity : newest));
      for (const [sink, audit] of this.setting.audits) await this.compare(sink, audit, closed, rowsOf);
    } finally {
      await Promise.all([input.close(), recount?.close()]);
    }
  }

  /** A pipeline that keeps no state does not say what it has closed, so that is told from the newest event. */
  private closedPart(target: Target, newest: number): Target {
    const { plan } = this.setting;
    const wait =
      Math.max(...plan.sources.map(({ eventTime }) => eventTime?.maxDelay ?? 0)) +
      Math.max(...plan.queries.map(latenessOf));
    const through = target.closedThrough ?? newest - wait;
    return within(target, { from: -Infinity, to: closedBefore(target.window, through) });
  }

  private async compare(
    sink: string,
    audit: SinkAudit,
    all: readonly Target[],
    rowsOf: (target: Target) => IdentifiedRow[],
  ): Promise<void> {
    const { mends, listener } = this.setting;
    const targets = all.filter(({ query }) => query.into.includes(sink));
    const rowsIn = (target: Target): IdentifiedRow[] =>
      rowsOf(target).filter(({ identity }) => {
        const start = target.startOf(identity);
        return start >= target.range.from && start < target.range.to;
      });
    // The sink's rows can be told from those of open windows only as far as all of its queries have closed theirs.
    const shared = { from: targets[0].range.from, to: Math.min(...targets.map(({ range }) => range.to)) };
    const parts = [
      {
        targets: targets.map((target) => within(target, shared)),
        range: this.recountedIn(sink, audit, targets, shared),
      },
      { targets: targets.map((target) => within(target, { from: shared.to, to: Infinity })), range: undefined },
    ];
    for (const part of parts) {
      const rows = part.targets.flatMap(rowsIn);
      this.rows += rows.length;
      if (rows.length === 0 && part.range === undefined) continue;
      for (const difference of await audit.compare(rows, part.range, mends)) listener.difference(sink, difference);
    }
  }

  private recountedIn(
    sink: string,
    audit: SinkAudit,
    targets: readonly Target[],
    range: TimeRange,
  ): Recounted | undefined {
    const { plan, environment } = this.setting;
    if (range.from >= range.to || blindnessOf(plan, sink, audit, targets) !== undefined) return undefined;
    const [first] = targets;
    const { window } = first;
    const [from, to] = [range.from, range.to].map((clock) =>
      window.bounds === 'instant' ? firstInstantFrom(zoneOf(window), clock as WallClock) : clock,
    );
    return { from, to, constants: targets.length === 1 ? constantsOf(plan, first, environment) : new Map() };
  }
}

/** Why the rows of a sink that no longer exist cannot be found. */
export function blindnessOf(
  plan: Plan,
  sink: string,
  audit: SinkAudit,
  targets: readonly Target[],
): string | undefined {
  const own = targets.filter(({ query }) => query.into.includes(sink));
  if (own.length < queriesInto(plan, sink).length) return 'other queries write to it too';
  const clocks = new Set(
    own.map(({ window }) => (window.bounds === 'wall-clock' ? '' : hasOneZone(window) ? zoneOf(window).id : undefined)),
  );
  return clocks.has(undefined) || clocks.size > 1 ? 'its windows begin at instants in several zones' : audit.blindness;
}
