import type { Row } from '../../expressions/value.js';
import type { WindowBounds } from '../../plan/grid/line.js';
import { resultColumn, zoneGroupOf, type GroupQuery, type WindowQuery } from '../../plan/nodes/query-plan.js';
import { BadValueError, FatalError, formatProblem } from '../../support/errors.js';
import type { AggregateTable } from '../aggregates/aggregate-table.js';
import type { WindowResult } from '../operator.js';
import { describeResult } from './describe-result.js';

/** Lays out one query's results as `aggregationColumns` and its key say, in rows that it uses again. */
export class ResultBuilder implements WindowResult {
  readonly row: Row = [];
  readonly identity: Row = [];
  time = -Infinity;
  isFinal = false;
  wasRestored = false;
  private zone = '';
  private blanks: number[] = [];
  private readonly zoneGroup: number = -1;
  /** Where the row and the identity have their first group. */
  private readonly firstGroup: number = 0;
  private readonly firstInKey: number = 0;

  constructor(
    private readonly query: WindowQuery | GroupQuery,
    private readonly table: AggregateTable,
  ) {
    if (query.kind === 'group') return;
    this.zoneGroup = zoneGroupOf(query);
    this.firstGroup = resultColumn.firstGroup;
    this.firstInKey = 2;
  }

  setWindow({ start, end, closesAt }: WindowBounds, zone: string, isFinal: boolean): void {
    this.row[0] = this.identity[0] = start;
    this.row[1] = this.identity[1] = end;
    this.row[2] = this.time = closesAt;
    this.row[3] = this.isFinal = isFinal;
    this.zone = zone;
  }

  /** Makes NULL, in the window last set, each aggregate that was added too late to have all of its input. */
  blankPartial(isPartial: (wholeFrom: number) => boolean): void {
    const aggregates = this.query.history?.aggregates;
    if (aggregates === undefined) return;
    this.blanks = aggregates.flatMap(({ wholeFrom }, index) =>
      wholeFrom !== undefined && isPartial(wholeFrom) ? index : [],
    );
  }

  /** The result of one group, given by the values of its key, in the window last set. */
  of(groups: Row, slot: number): WindowResult {
    const { row, identity, query, firstGroup, firstInKey } = this;
    const count = query.groupBy.length;
    for (let i = 0, next = 0; i < count; i++)
      row[firstGroup + i] = identity[firstInKey + i] = i === this.zoneGroup ? this.zone : groups[next++];
    try {
      this.table.results(slot, row, firstGroup + count);
    } catch (error) {
      if (!(error instanceof BadValueError)) throw error;
      const message = `query ${query.name}, ${describeResult(query, identity)}: ${error.message}; cast the argument to a wider type`;
      throw new FatalError(formatProblem({ place: query.place, message }));
    }
    for (let i = 0; i < this.blanks.length; i++) row[firstGroup + count + this.blanks[i]] = null;
    return this;
  }
}
