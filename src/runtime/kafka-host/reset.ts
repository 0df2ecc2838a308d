import type { KafkaAdmin } from '../../kafka/client.js';
import { FatalError } from '../../support/errors.js';
import { counted } from '../../support/wording.js';
import { internalTopicsOf } from './stored/topics.js';

async function checkNotRunning(admin: KafkaAdmin, pipeline: string): Promise<void> {
  const members = await admin.groupMemberCount(pipeline);
  if (members === 0) return;
  throw new FatalError(
    `pipeline ${pipeline} is running, with ${counted(members, 'member')} in its group; stop every replica first ` +
      '(one that was killed counts until its session timeout has passed)',
  );
}

/** The internal topics that a reset would delete, beside the group. It refuses while the pipeline runs. */
export async function storedTopicsOf(admin: KafkaAdmin, pipeline: string): Promise<string[]> {
  await checkNotRunning(admin, pipeline);
  return (await admin.describeTopics(Object.values(internalTopicsOf(pipeline)))).map(({ name }) => name);
}

/** Whatever a reset that was cut short leaves behind makes the next run stop and ask for another. */
export async function deleteState(admin: KafkaAdmin, pipeline: string): Promise<void> {
  const topics = await storedTopicsOf(admin, pipeline);
  if (topics.length > 0) await admin.deleteTopics(topics);
  await admin.deleteGroup(pipeline);
}
