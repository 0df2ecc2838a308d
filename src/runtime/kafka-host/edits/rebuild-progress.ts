/** How far the last edit's rebuild has come, by the progress records. */
import type { KafkaAdmin } from '../../../kafka/client.js';
import type { RebuildStatus } from '../../../observability/telemetry.js';
import { rereadIdOf } from '../../../plan/edits/last-edit.js';
import { offsetOf } from '../inputs/input.js';
import type { ProgressLog } from '../stored/progress-log.js';
import type { Manifest, ReaderRecord } from '../stored/records.js';

function rangesOf(progress: ProgressLog): { from: number; to: number; record: ReaderRecord | undefined }[] {
  const manifest = progress.manifest ?? ({} as Partial<Manifest>);
  const ranges = manifest.edit?.rebuild?.ranges ?? [];
  return ranges.map(({ id, from, to }) => ({ from, to, record: progress.reader(rereadIdOf(manifest, id)) }));
}

export function rebuildStatusOf(progress: ProgressLog): RebuildStatus | undefined {
  const ranges = rangesOf(progress);
  if (ranges.length === 0) return undefined;
  const read = ranges.reduce(
    (sum, { from, record }) => sum + ((record?.position as number | undefined) ?? from) - from,
    0,
  );
  return { read, total: ranges.reduce((sum, { from, to }) => sum + to - from, 0) };
}

/** Whether retention has overtaken the rebuild, which must then be planned again from what is left. */
export async function hasLostInput(progress: ProgressLog, admin: KafkaAdmin): Promise<boolean> {
  const unread = rangesOf(progress).flatMap(({ to, record }) =>
    record !== undefined && (record.position as number) < to ? offsetOf(record) : [],
  );
  const earliest = unread.length === 0 ? [] : await admin.listOffsets(unread, 'earliest');
  return unread.some(({ offset }, index) => offset < earliest[index]);
}
