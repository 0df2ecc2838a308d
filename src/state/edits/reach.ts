/** Works out which results an edit has to make again, and from which event time that needs each source. */
import type { StateSummary } from '../../operators/operator.js';
import { isFresh, isRebuilt } from '../../plan/edits/last-edit.js';
import { firstWindowFrom, hasOneZone } from '../../plan/edits/window-reach.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { aggregatesWindows, isKeyed, isStateful, ownWindowOf } from '../../plan/nodes/query-kinds.js';
import type { Producer, QueryPlan, WindowQuery } from '../../plan/nodes/query-plan.js';
import { outputOf, queryOf, unionOf } from '../../plan/streams.js';
import { lengthOf, parseDuration } from '../../time/duration.js';
import type { WallClock } from '../../time/instant.js';
import { firstZoneLead, lastZoneDelay } from '../../time/zone-extremes.js';
import { timeZoneOf } from '../../time/zones.js';
import { firstInstantFrom } from '../../plan/grid/wall-clock-range.js';
import { signatureOf, type Signature } from '../signature.js';
import type { StoredQuery } from '../stored-queries.js';
import type { Fate, Fates } from './fates.js';

export interface StageStanding extends StateSummary {
  readonly query: string;
  readonly stateId?: string;
  readonly watermark?: number;
}

/** What the tasks last committed. */
export interface Standing {
  /** By source, its lowest watermark. One that has never been read is absent. */
  readonly watermarks: ReadonlyMap<string, number>;
  /** For each merger, its stages. */
  readonly mergers: readonly (readonly StageStanding[])[];
}

export const latenessOf = (query: QueryPlan): number => (aggregatesWindows(query) ? query.allowedLateness : 0);
export const makersOf = (plan: Plan, query: QueryPlan): Producer[] =>
  unionOf(plan, query).routes.map(([maker]) => maker);

export function openingOf({ start, timeZone }: NonNullable<StateSummary['oldestWindow']>): number {
  return timeZone === undefined ? start : firstInstantFrom(timeZoneOf(timeZone), start as WallClock);
}

/** The first release gave only a query's name, which was its id too. */
export function stageOf(stateId: string, stages: readonly StageStanding[]): StageStanding | undefined {
  return stages.find(({ query, stateId: own = query }) => own === stateId);
}

function storedLatenessOf({ parts }: StoredQuery): number {
  const duration = parseDuration(parts.allowedLateness ?? '');
  return duration === undefined ? 0 : lengthOf(duration);
}

export class Reach {
  /** By the name of a source, the earliest event time that is needed of it. */
  readonly sources = new Map<string, number>();
  /** By query, the same for its own input: as one that is rebuilt, and as a shadow. */
  readonly rebuilt = new Map<string, number>();
  readonly shadows = new Map<string, number>();
  private readonly plan: Plan;
  private readonly fates: Fates['fates'];
  private readonly startsOver: boolean;
  private readonly cuts = new Map<string, number>();

  constructor(
    { plan, fates, startsOver }: Fates,
    private readonly standing: Standing,
  ) {
    this.plan = plan;
    this.fates = fates;
    this.startsOver = startsOver;
    const queries = plan.queries.filter(isStateful);
    for (const query of queries) this.cuts.set(query.name, this.inputCutOf(query) - latenessOf(query));
    const demands = new Map<string, number>();
    for (const query of queries.toReversed()) {
      const needed = this.noteNeeds(query, demands.get(query.name) ?? Infinity);
      for (const { from, name } of needed === Infinity ? [] : makersOf(plan, query)) {
        const needs = from === 'source' ? this.sources : demands;
        needs.set(name, Math.min(needs.get(name) ?? Infinity, needed));
      }
    }
  }

  /** No result of the query that is later than this has been made, and all input of the earlier ones has been read. */
  cutOf({ name }: QueryPlan): number {
    return this.cuts.get(name) as number;
  }

  /** The time of the last results that the query's earlier state has closed: for each merger, or for all. */
  writtenThrough(query: QueryPlan): number[] {
    const { before } = this.fates.get(query.name) as Fate;
    if (outputOf(this.plan, query).window === undefined || isKeyed(query)) return [-Infinity];
    if (before === undefined) return [ownWindowOf(query)?.time === 'processing' ? -Infinity : this.cutOf(query)];
    const earlier = before.history?.writtenThrough ?? [-Infinity];
    const times = this.stagesOf(before).map((stage, merger) => {
      const written = Math.min(stage?.watermark ?? -Infinity, (stage?.oldestWindow?.closesAt ?? Infinity) - 1);
      return Math.max(written - storedLatenessOf(before), earlier.at(merger) ?? earlier[0]);
    });
    const { parts } = signatureOf(this.plan, query) as Signature;
    const isSame = (part: string): boolean => parts[part] === before.parts[part];
    // Windows of another length take over from where the open ones began.
    if (!['window', 'timeZone', 'lastZone'].every(isSame)) return [Math.min(...times, this.openSince(query) - 1)];
    return isSame('groupBy') && isSame('partitionBy') ? times : [Math.min(...times)];
  }

  /** When the oldest window began that the query's earlier state holds. */
  openSince({ name }: QueryPlan): number {
    const { before } = this.fates.get(name) as Fate;
    const windows = before === undefined ? [] : this.stagesOf(before).flatMap((stage) => stage?.oldestWindow ?? []);
    return Math.min(...windows.map(openingOf));
  }

  /** The end of a window that a merger had begun to write, and whose other rows it can no longer add to. */
  halfWrittenUntil({ name }: QueryPlan): number {
    const { before } = this.fates.get(name) as Fate;
    const ends = this.stagesOf(before as StoredQuery).flatMap((stage) =>
      stage?.oldestWindow !== undefined && stage.oldestWindow.closesAt <= (stage.watermark ?? -Infinity)
        ? stage.oldestWindow.closesAt + 1 - storedLatenessOf(before as StoredQuery)
        : [],
    );
    return Math.max(...ends);
  }

  private stagesOf(stored: StoredQuery): (StageStanding | undefined)[] {
    return this.standing.mergers.map((stages) => stageOf(stored.query, stages));
  }

  private inputCutOf(query: QueryPlan): number {
    const cuts = makersOf(this.plan, query).map(({ from, name }) =>
      from === 'source' ? this.standing.watermarks.get(name) : this.cuts.get(name),
    );
    return Math.min(...cuts.map((cut) => cut ?? -Infinity));
  }

  /** `demand` is the time of the earliest of its results that a rebuilt query reads. */
  private noteNeeds(query: QueryPlan, demand: number): number {
    const { plan } = this;
    if (isRebuilt(plan, query)) {
      const own = isKeyed(query) ? this.cutOf(query) : Math.min(...this.writtenThrough(query)) + 1;
      this.rebuilt.set(query.name, this.inputFor(query, isFresh(plan, query) ? Math.min(own, demand) : own));
    }
    if (!isFresh(plan, query) && demand < Infinity && this.hasMadeAny(query, demand))
      this.shadows.set(query.name, this.inputFor(query, demand));
    return Math.min(this.rebuilt.get(query.name) ?? Infinity, this.shadows.get(query.name) ?? Infinity);
  }

  /** Whether it may have made results from that time on. */
  private hasMadeAny(query: QueryPlan, demand: number): boolean {
    if (isKeyed(query)) return true;
    const window = ownWindowOf(query);
    const first = window === undefined || window.type === 'session' ? demand : firstWindowFrom(window, demand).closesAt;
    return first <= this.cutOf(query);
  }

  /** The earliest input of the query's results from a time on. Infinity if it cannot be read again. */
  private inputFor(query: QueryPlan, time: number): number {
    if (query.kind === 'deduplicate') return time - 2 * query.within;
    if (aggregatesWindows(query)) return this.windowInputFor(query, time);
    if (query.kind !== 'top' || outputOf(this.plan, query).window === undefined) return -Infinity;
    const windows = makersOf(this.plan, query).flatMap((maker) => queryOf(this.plan, maker) ?? []);
    const isOneZone = windows.every((each) => aggregatesWindows(each) && hasOneZone(each.window));
    return isOneZone ? time : time - firstZoneLead - lastZoneDelay;
  }

  private windowInputFor(query: WindowQuery, time: number): number {
    const { window } = query;
    if (window.time === 'processing') return Infinity;
    if (window.type !== 'session') return firstWindowFrom(window, time).opensAt;
    // Only the same sessions tell how long ago an open one began.
    const { before } = this.fates.get(query.name) as Fate;
    const areOpen = time > Math.min(...this.writtenThrough(query));
    if (before === undefined || this.startsOver || !areOpen) return -Infinity;
    return Math.min(this.openSince(query), time) - window.gap - query.allowedLateness;
  }
}
