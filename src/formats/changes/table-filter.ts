import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { quote } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import type { OptionValue } from '../../plan/nodes/options.js';

function wholeMatcherOf(pattern: OptionValue | undefined): RegExp | undefined {
  return typeof pattern === 'string' ? new RegExp(`^(?:${pattern})$`) : undefined;
}

/** Picks a source's events from a topic that may hold those of several tables. */
export class TableFilter {
  private readonly database: RegExp | undefined;
  private readonly table: RegExp | undefined;
  private first: { readonly database?: string; readonly table?: string } | undefined;
  private isWatching: boolean;

  constructor(
    private readonly source: SourcePlan,
    private readonly log: Logger,
  ) {
    this.database = wholeMatcherOf(source.format?.options.database);
    this.table = wholeMatcherOf(source.format?.options.table);
    this.isWatching = this.table === undefined;
  }

  /** An event that names no table is for the decoder to judge. */
  includes(database: string | undefined, table: string | undefined): boolean {
    if (database !== undefined && this.database?.test(database) === false) return false;
    return table === undefined || this.table?.test(table) !== false;
  }

  /** Rows of two tables would be totalled together, and replace each other where their keys are equal. */
  saw(database: string | undefined, table: string | undefined): void {
    if (!this.isWatching) return;
    const first = (this.first ??= { database, table });
    if (first.table === table && (first.database === database || this.database !== undefined)) return;
    this.isWatching = false;
    const [one, other] = [first, { database, table }].map((each) => quote(`${each.database}.${each.table}`));
    const { name } = this.source;
    this.log.warn(
      `source ${name} has events of the tables ${one} and ${other}, and takes their rows for those of one table; set table (in SQL, the format's table.include) to the names that it should read`,
      { source: name },
    );
  }
}
