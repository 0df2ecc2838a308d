/** Works out all that an edit will do to the stored state, and changes nothing. */
import type { KafkaClient } from '../../../kafka/client.js';
import { isFresh } from '../../../plan/edits/last-edit.js';
import { sourcesOf } from '../../../plan/graph.js';
import type { Rebuild, RereadRange } from '../../../plan/nodes/edit.js';
import type { Plan } from '../../../plan/nodes/plan.js';
import { isKeyed } from '../../../plan/nodes/query-kinds.js';
import type { SourcePlan } from '../../../plan/nodes/source-plan.js';
import { describeEdit } from '../../../state/edits/describe.js';
import { fatesOf, type Fates } from '../../../state/edits/fates.js';
import { historiesOf } from '../../../state/edits/history.js';
import { Reach, type Standing } from '../../../state/edits/reach.js';
import { groupBy } from '../../../support/group-by.js';
import { silentLogger } from '../../../support/logger.js';
import { eventClockOf } from '../../flow/event-time.js';
import { TimeProbe } from '../../reread/time-probe.js';
import { isCompacted, reachOf } from '../../reread/topic-reach.js';
import type { RunContext } from '../../run-context.js';
import type { Source } from '../inputs/input.js';
import type { ProgressLog } from '../stored/progress-log.js';
import type { Manifest, ReaderRecord } from '../stored/records.js';
import { checkInputs, isRebuildDone, rebuildDigestOf, refuseEdit } from '../stored/resuming.js';

export interface PreparedEdit {
  /** With its `edit`, and each query's id and history. */
  readonly plan: Plan;
  /** What will resume, what will be rebuilt and from when, and what is dropped. */
  readonly lines: readonly string[];
  readonly warnings: readonly string[];
}

export interface EditSetting {
  readonly context: RunContext;
  readonly client: KafkaClient;
  readonly sources: readonly Source[];
  /** Read to its end. */
  readonly progress: ProgressLog;
}

interface Rereading {
  readonly ranges: RereadRange[];
  readonly wholeFrom: Map<string, number>;
  readonly warnings: string[];
}

function standingOf(progress: ProgressLog): Standing {
  const watermarks = [...groupBy(progress.readers(), ({ id }) => id.source)].map(
    ([source, readers]): [string, number] => {
      const open = readers.filter(({ state }) => !state?.finished);
      const lowest = open.reduce(
        (low, { state, floor }) => Math.min(low, state?.watermark ?? floor ?? -Infinity),
        Infinity,
      );
      return [source, lowest];
    },
  );
  const mergers = progress.mergers().toSorted((left, right) => left.partition - right.partition);
  return { watermarks: new Map(watermarks), mergers: mergers.map(({ queries }) => queries) };
}

function newestOf({ state }: ReaderRecord, { startsOver }: Fates): number | undefined {
  return startsOver ? undefined : state?.newestEventTime;
}

async function findRereading(
  fates: Fates,
  reach: Reach,
  { context, client, progress }: EditSetting,
): Promise<Rereading> {
  const found: Rereading = { ranges: [], wholeFrom: new Map(), warnings: [] };
  const now = context.now();
  let probe: TimeProbe | undefined;
  try {
    for (const [name, time] of reach.sources) {
      const source = fates.plan.sources.find((each) => each.name === name) as SourcePlan;
      const readers = progress.readers().filter(({ id, position }) => id.source === name && position !== undefined);
      if (readers.length === 0) continue;
      if (!source.connector.traits?.usesTopics) {
        const newest = readers.map((record) => newestOf(record, fates) ?? eventClockOf(source)(now));
        found.wholeFrom.set(name, newest.reduce((a, b) => Math.max(a, b)) + 1);
        continue;
      }
      const wanted = readers.map((record) => ({
        id: record.id,
        to: record.position as number,
        origin: source.connector.options.startAt === 'latest' ? record.start?.historyEnd : undefined,
        newest: source.eventTime && newestOf(record, fates),
      }));
      probe ??= await TimeProbe.open(fates.plan, context, client);
      const reaches = await reachOf(source, wanted, time, { admin: client.admin, probe, now });
      found.ranges.push(...reaches.filter(({ from, to }) => from < to).map(({ id, from, to }) => ({ id, from, to })));
      found.wholeFrom.set(
        name,
        reaches.reduce((last, { wholeFrom }) => Math.max(last, wholeFrom), -Infinity),
      );
      for (const topic of source.changes?.key.length ? [] : new Set(readers.map(({ id }) => id.name))) {
        if (await isCompacted(topic, client.admin))
          found.warnings.push(
            `topic ${topic} is compacted, so what is rebuilt lacks each record that has been replaced`,
          );
      }
    }
  } finally {
    await probe?.close();
  }
  return found;
}

/** A keyed query needs each partition's records in their order, and a revision may move the watermarks. */
function waitingSourcesOf({ plan, startsOver }: Fates, ranges: readonly RereadRange[]): string[] {
  const ordered = plan.queries
    .filter((query) => isKeyed(query) && isFresh(plan, query))
    .flatMap((query) => sourcesOf(plan, query));
  const reread = [...new Set(ranges.map(({ id }) => id.source))];
  return reread.filter((source) => startsOver || ordered.some(({ name }) => name === source));
}

function revisionCure({ language, revision }: Plan): string {
  const next = revision === undefined ? '1' : /^\d+$/.test(revision) ? `${Number(revision) + 1}` : `${revision}-2`;
  const key = language === 'sql' ? `SET 'daymark.revision' = '${next}'` : `revision: ${next}`;
  return `To rebuild the open windows under the new rules, add ${key}. Otherwise undo the edit`;
}

function giveUpCure(plan: Plan, { startsOver }: Fates): string {
  if (!startsOver || plan.revision === undefined)
    return 'To go on without them, set a new revision and give giveUpOpenWindows the same value. Otherwise undo the edit';
  const key =
    plan.language === 'sql'
      ? `SET 'daymark.giveUpOpenWindows' = '${plan.revision}'`
      : `giveUpOpenWindows: ${plan.revision}`;
  return `To go on without them, add ${key}. Otherwise undo the edit`;
}

/** Throws a PipelineError if the state cannot take the edit. */
export async function prepareEdit(written: Plan, setting: EditSetting): Promise<PreparedEdit> {
  const { progress, context } = setting;
  const manifest = progress.manifest as Manifest;
  const fates = fatesOf(written, {
    queries: manifest.fingerprint,
    revision: manifest.revision,
    edit: manifest.edit?.number ?? 0,
    isHalfRebuilt: !isRebuildDone(progress),
  });

  if (fates.needRevision.length > 0) refuseEdit(written, fates.needRevision, revisionCure(written));
  await checkInputs(written, setting.sources, progress, silentLogger);
  const standing = standingOf(progress);
  if (written.sources.every(({ name }) => standing.watermarks.get(name) === Infinity))
    refuseEdit(written, ['its queries have changed, and it has closed its windows at the end of a bounded run']);

  const reach = new Reach(fates, standing);
  const { ranges, wholeFrom, warnings } = await findRereading(fates, reach, setting);
  const { plan, shadows, shortfalls, losses } = historiesOf(fates, reach, wholeFrom, context.now());
  const givesUp = fates.startsOver && written.revision !== undefined && written.giveUpOpenWindows === written.revision;
  if (losses.length > 0 && !givesUp) refuseEdit(written, losses, giveUpCure(written, fates));

  const earlier = (manifest.edit?.shortfalls ?? []).filter(({ query }) => fates.fates.get(query)?.kind === 'kept');
  const withRebuild = (rebuild: Rebuild | undefined): Plan => ({
    ...plan,
    edit: { number: (manifest.edit?.number ?? 0) + 1, rebuild, shortfalls: [...earlier, ...shortfalls].slice(-20) },
  });
  const rebuild = ranges.length === 0 ? undefined : { ranges, shadows, waiting: waitingSourcesOf(fates, ranges) };
  const edited = withRebuild(rebuild && { ...rebuild, digest: rebuildDigestOf(withRebuild(rebuild)) });
  const description = describeEdit(fates, reach, ranges);
  return {
    plan: edited,
    lines: description.lines,
    warnings: [
      ...description.warnings,
      ...warnings,
      ...shortfalls.map(({ message }) => message),
      ...losses.map((loss) => `as giveUpOpenWindows allows, ${loss}`),
    ],
  };
}
