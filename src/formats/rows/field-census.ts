import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { quote } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { nearest } from '../../support/nearest.js';
import { oncePer } from '../../support/once-per.js';
import { fieldColumnsOf } from './column.js';

const mostRememberedFields = 2000;

/** Learns which fields a source's records have, to warn once of a column that none has, which is often a misspelling. */
export class FieldCensus {
  private readonly unseen;
  private readonly seenNames = new Set<string>();
  private hasCounted = false;
  private openReaders = 0;

  constructor(private readonly source: SourcePlan) {
    this.unseen = new Map(fieldColumnsOf(source).map((column) => [column.name, column.path]));
  }

  get hasUnseenFields(): boolean {
    return this.unseen.size > 0;
  }

  /** A decoder calls this when it first meets a field. A source whose decoder never does gets no warning. */
  saw(path: readonly string[]): void {
    this.hasCounted = true;
    if (this.seenNames.size < mostRememberedFields) this.seenNames.add(path.join('.'));
    for (const [name, wanted] of this.unseen) {
      if (wanted.length === path.length && wanted.every((step, index) => step === path[index]))
        this.unseen.delete(name);
    }
  }

  readerOpened(): void {
    this.openReaders++;
  }

  readerEnded(log: Logger): void {
    if (--this.openReaders === 0) this.report(log);
  }

  report(log: Logger): void {
    if (!this.hasCounted) return;
    const declared = new Set(fieldColumnsOf(this.source).map((column) => column.path.join('.')));
    const candidates = [...this.seenNames].filter((name) => !declared.has(name));
    for (const [column, path] of this.unseen) {
      const field = path.join('.');
      const suggestion = nearest(field, candidates);
      const hint = suggestion === undefined ? '' : `; did you mean ${quote(suggestion)}?`;
      log.warn(`no record so far has the field ${quote(field)}, so column ${quote(column)} is NULL${hint}`, {
        source: this.source.name,
      });
    }
    this.unseen.clear();
  }
}

/** The one census that all partitions of a source share. */
export const censusOf = oncePer((source: SourcePlan) => new FieldCensus(source));
