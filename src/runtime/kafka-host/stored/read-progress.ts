import type { KafkaClient } from '../../../kafka/client.js';
import { Feed } from '../inputs/feed.js';
import { ProgressLog } from './progress-log.js';
import { internalTopicsOf } from './topics.js';

/** What a pipeline has committed by now, for a command that does not join it. Undefined if it has never started. */
export async function readProgress(
  client: KafkaClient,
  pipeline: string,
  signal: AbortSignal,
): Promise<ProgressLog | undefined> {
  const topic = internalTopicsOf(pipeline).progress;
  if ((await client.admin.describeTopics([topic])).length === 0) return undefined;
  const feed = new Feed(client);
  try {
    const progress = await ProgressLog.open(client.admin, feed, topic);
    await progress.catchUp(signal);
    return progress;
  } finally {
    await feed.close();
  }
}
