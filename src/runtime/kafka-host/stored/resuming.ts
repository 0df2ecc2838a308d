/** The rules on whether a plan may go on from stored state. */
import { partitionKey, type PartitionId } from '../../../formats/record.js';
import { rereadPlanOf } from '../../../plan/edits/reread-plan.js';
import type { Plan } from '../../../plan/nodes/plan.js';
import { isStateful } from '../../../plan/nodes/query-kinds.js';
import { digestOf } from '../../../state/spelling.js';
import { fitToStored, storedQueriesOf, type Fit } from '../../../state/stored-queries.js';
import { PipelineError } from '../../../support/errors.js';
import type { Logger } from '../../../support/logger.js';
import type { Source } from '../inputs/input.js';
import { describePartition, discoverAll, ofSource } from '../inputs/sources.js';
import type { ProgressLog } from './progress-log.js';
import type { ReaderRecord } from './records.js';

function refuse(plan: Plan, findings: readonly string[], cure: string): never {
  const message = `${findings.join('\n  ')}\n${cure}, or run \`daymark reset ${plan.file}\` to delete the state and start over`;
  throw new PipelineError(message, { file: plan.file });
}

export function refuseEdit(plan: Plan, changes: readonly string[], cure = 'Undo the edit'): never {
  const heading = `pipeline ${plan.name} no longer fits the state that it has stored:`;
  refuse(plan, [heading, ...changes], `${cure}, give the pipeline a new name`);
}

export function isRebuildDone(progress: ProgressLog): boolean {
  const edit = progress.manifest?.edit;
  return edit?.rebuild === undefined || progress.mergers().every(({ rebuilt }) => rebuilt === edit.number);
}

export function rebuildDigestOf(plan: Plan): string {
  const computed = storedQueriesOf(rereadPlanOf(plan) as Plan).map(({ query, parts, rules }) =>
    digestOf([query, parts, rules]),
  );
  return digestOf(computed.sort());
}

/** The plan as it goes on from the stored state, without a rebuild that is done. Undefined if it is an edit of that state. */
export function fitToManifest(written: Plan, progress: ProgressLog): Pick<Fit, 'plan' | 'warnings'> | undefined {
  if (progress.manifest === undefined) return { plan: written, warnings: [] };
  const { fingerprint, revision, edit: stored } = progress.manifest;
  const fit = fitToStored(written, fingerprint);
  const hasState = fingerprint.length > 0 || written.queries.some(isStateful);
  if (fit.misfits > 0 || (revision !== written.revision && hasState)) return undefined;
  const edit = stored && (isRebuildDone(progress) ? { ...stored, rebuild: undefined } : stored);
  const plan = edit === undefined ? fit.plan : { ...fit.plan, edit };
  if (edit?.rebuild !== undefined && edit.rebuild.digest !== rebuildDigestOf(plan)) return undefined;
  return { plan, warnings: fit.warnings };
}

/** The stored readers that mergers wait for, and that are not among `partitions`. */
export function absentReaders(
  sources: readonly Source[],
  partitions: readonly PartitionId[],
  progress: ProgressLog,
): ReaderRecord[] {
  const present = new Set(partitions.map(partitionKey));
  return sources
    .filter(({ feedsState }) => feedsState)
    .flatMap((source) => ofSource(source, progress.readers()))
    .filter(({ id, state }) => !state?.finished && !present.has(partitionKey(id)));
}

export function checkNoneAbsent(plan: Plan, absent: readonly ReaderRecord[]): void {
  const changes = absent.map(
    ({ id }) => `source ${id.source} no longer has ${describePartition(id)}, for which its open windows would wait`,
  );
  if (changes.length > 0) refuseEdit(plan, changes.slice(0, 5));
}

/** Positions are stored by a source's name, so a renamed source would read everything again. */
function checkNoneRenamed(plan: Plan, partitions: readonly PartitionId[], progress: ProgressLog): void {
  const gone = progress
    .readers()
    .filter(({ id, rereads }) => !rereads && plan.sources.every(({ name }) => name !== id.source));
  for (const added of partitions.filter((id) => progress.reader(id) === undefined)) {
    const before = gone.find(({ id }) => id.name === added.name && id.partition === added.partition);
    if (before === undefined) continue;
    refuseEdit(plan, [`source ${before.id.source} is gone, and source ${added.source} would read ${added.name} again`]);
  }
}

/** Whether a reader has read all that it will in a bounded run. */
export function isDoneIn(run: number, { state, stop }: ReaderRecord): boolean {
  return state?.finished === true || (stop !== undefined && stop.run >= run && stop.reached);
}

export function latestRun(progress: ProgressLog): number {
  return progress.readers().reduce((latest, { stop }) => Math.max(latest, stop?.run ?? 0), 0);
}

async function hasNewInput(
  source: Source,
  partitions: readonly PartitionId[],
  progress: ProgressLog,
): Promise<boolean> {
  const own = partitions.filter((id) => id.source === source.name);
  const added = own.filter((id) => progress.reader(id) === undefined);
  const origins = added.length === 0 ? [] : await source.originsOf(added, false);
  return source.hasInputAfter([
    ...own.flatMap((id) => progress.reader(id) ?? []),
    ...added.map((id, index) => ({ id, ...origins[index] })),
  ]);
}

/**
 * Gives the bounded run that a starting replica takes part in: the one under way, or the next if that is over.
 * It refuses input for which the windows have been closed.
 */
async function chooseRun(
  plan: Plan,
  sources: readonly Source[],
  partitions: readonly PartitionId[],
  progress: ProgressLog,
  log: Logger,
): Promise<number> {
  const latest = latestRun(progress);
  const isOver = partitions.flatMap((id) => progress.reader(id) ?? []).every((record) => isDoneIn(latest, record));
  for (const source of sources) {
    const finished = ofSource(source, progress.readers()).map(({ state }) => state?.finished === true);
    if (!finished.includes(true)) continue;
    const closed = `pipeline ${plan.name} has closed its windows at the end of a bounded run`;
    const cure = 'Give the pipeline a new name (with onStop: keep, bounded runs leave windows open for the next)';
    if (!source.isBounded) refuse(plan, [`${closed}, so source ${source.name} cannot go on without stopAt.`], cure);
    if (finished.includes(false) || !(await hasNewInput(source, partitions, progress))) continue;
    if (isOver) refuse(plan, [`${closed}, and source ${source.name} has new input.`], cure);
    log.warn(`source ${source.name} has ended and closed its windows, so its new input is not read`);
  }
  return isOver ? latest + 1 : Math.max(1, latest);
}

/** Refuses sources that cannot go on from the stored positions. Gives their partitions, and the bounded run to take part in. */
export async function checkInputs(
  plan: Plan,
  sources: readonly Source[],
  progress: ProgressLog,
  log: Logger,
  chosenRun?: number,
): Promise<{ partitions: PartitionId[]; run: number }> {
  const partitions = await discoverAll(sources);
  checkNoneAbsent(plan, absentReaders(sources, partitions, progress));
  checkNoneRenamed(plan, partitions, progress);
  return { partitions, run: chosenRun ?? (await chooseRun(plan, sources, partitions, progress, log)) };
}
