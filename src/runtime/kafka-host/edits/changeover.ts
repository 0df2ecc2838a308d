/**
 * One plan runs at a time. A worker whose file changes the shape of the state stands by outside the group, and the edit
 * is committed, in one transaction, by a generation in which every member has that file.
 */
import type { Membership } from '../../../kafka/client.js';
import { editOf } from '../../../plan/edits/last-edit.js';
import type { Plan } from '../../../plan/nodes/plan.js';
import { inspectSink } from '../../../sinks/inspect-sink.js';
import { formatVersion } from '../../../state/format.js';
import { digestOf } from '../../../state/spelling.js';
import { storedQueriesOf } from '../../../state/stored-queries.js';
import { delay } from '../../../support/delay.js';
import { silentLogger } from '../../../support/logger.js';
import type { CommitAllowance } from '../commit/commit-allowance.js';
import { Committer } from '../commit/committer.js';
import { firstMergerRecords } from '../group/admission.js';
import { memberPlanOf, nameIsTaken } from '../group/agreement.js';
import type { Seat } from '../group/seat.js';
import type { Feed } from '../inputs/feed.js';
import type { Lifecycle } from '../lifecycle.js';
import type { Manifest } from '../stored/records.js';
import { fitToManifest } from '../stored/resuming.js';
import { createStateTopics, internalTopicsOf, stateTopicIdsOf } from '../stored/topics.js';
import { Interruption, unlessAborted } from '../waiting.js';
import { prepareEdit, type EditSetting } from './prepare-edit.js';
import { hasLostInput } from './rebuild-progress.js';
import { rereadRecordsOf } from './reread-source.js';

const lookEveryMs = 300;

export interface ChangeoverSetting extends EditSetting {
  readonly feed: Feed;
  readonly seat: Seat;
  readonly allowance: CommitAllowance;
  readonly lifecycle: Lifecycle;
  /** Only the first of a process's workers tells the user. */
  readonly isFirstWorker: boolean;
}

async function isEdit(plan: Plan, { progress, client }: EditSetting): Promise<boolean> {
  return fitToManifest(plan, progress) === undefined || hasLostInput(progress, client.admin);
}

/** A file that cannot take over must fail while the old replicas still run, and before it has changed anything. */
async function rehearse(plan: Plan, setting: ChangeoverSetting): Promise<readonly string[]> {
  const { context, client } = setting;
  const { lines } = await prepareEdit(plan, setting);
  for (const sink of plan.sinks) await inspectSink(plan, sink, { ...context, log: silentLogger }, client.admin);
  return lines;
}

async function commitEdit(
  written: Plan,
  setting: ChangeoverSetting,
  membership: Membership,
  committer: Committer,
): Promise<void> {
  const { context, client, progress } = setting;
  const { plan, lines, warnings } = await prepareEdit(written, setting);
  const before = progress.manifest as Manifest;
  const mergers = await createStateTopics(plan, client.admin, context.settings, before.mergers || undefined);
  const manifest: Manifest = {
    ...before,
    version: formatVersion,
    revision: plan.revision,
    edit: plan.edit,
    fingerprint: storedQueriesOf(plan),
    mergers,
    topicIds: { ...(await stateTopicIdsOf(plan, client.admin)), ...before.topicIds },
  };
  const founded = before.mergers === 0 ? await firstMergerRecords(plan.name, mergers, client.admin) : [];
  await committer.commit({ records: () => [...founded, ...rereadRecordsOf(plan, progress), manifest], offsets: [] });
  context.log.info(`the edit is made: ${lines.join('; ')}`, { generation: membership.generation });
  for (const warning of warnings) context.log.warn(warning);
}

/** Gives false if a member has another file. */
async function tryEdit(plan: Plan, setting: ChangeoverSetting): Promise<boolean> {
  const { context, progress, feed, seat, allowance } = setting;
  const own = memberPlanOf(plan);
  const offer = { partitions: [], plan: { ...own, settings: digestOf(['edit', own.settings, plan.revision]) } };
  const { membership, assignment, signal } = await unlessAborted(seat.join([], offer, 0), context.signal);
  if (assignment.running !== undefined) throw nameIsTaken(plan, assignment.running);
  await seat.settleEarlierGenerations(progress, membership, signal);
  if (!(await isEdit(plan, setting))) return true;
  if (assignment.agreement?.isUnanimous !== true) return false;
  const { manifest } = progress;
  if (assignment.isFounder) {
    const { producer, transactionalId } = await seat.openProducer(membership);
    const committer = new Committer(producer, transactionalId, membership, internalTopicsOf(plan.name), allowance);
    await commitEdit(plan, setting, membership, committer).finally(() => committer.close());
  }
  await feed.pollUntil(() => progress.manifest !== manifest, signal, 'another replica has yet to record the edit');
  return true;
}

/** Returns once the stored state fits the plan. Throws a PipelineError if it cannot be made to. */
export async function changeOver(plan: Plan, setting: ChangeoverSetting): Promise<void> {
  const { context, client, progress, seat, lifecycle } = setting;
  let rehearsal: { readonly against: number; readonly lines: readonly string[] } | undefined;
  while (await isEdit(plan, setting)) {
    const against = editOf(progress.manifest as Manifest);
    if (rehearsal?.against !== against) rehearsal = { against, lines: await rehearse(plan, setting) };
    if (!seat.isTaken && (await client.admin.groupMemberCount(plan.name)) > 0) {
      if (setting.isFirstWorker && lifecycle.phase !== 'standing-by')
        context.log.info(
          `standing by until the replicas that run the last file have left; then ${rehearsal.lines.join('; ')}`,
        );
      lifecycle.moveTo('standing-by');
      await delay(lookEveryMs, context.signal);
    } else {
      try {
        if (await tryEdit(plan, setting)) continue;
        await seat.leave();
        // Two files that both wait must not keep meeting in the group.
        await delay(lookEveryMs * 4 * Math.random(), context.signal);
      } catch (error) {
        if (!(error instanceof Interruption)) throw error;
      }
    }
    if (context.signal.aborted) throw new Interruption();
    await progress.catchUp(context.signal);
  }
}
