import type { PartitionStatus } from '../../../observability/telemetry.js';
import { partitionStatusOf } from '../../tasks/partition-status.js';
import type { Peer, ReaderState, ReaderTask, ShuffleMessage } from '../../tasks/task.js';
import type { Ending, Input } from '../inputs/input.js';
import type { ReaderRecord } from '../stored/records.js';

export function addSentBytes(sentBytes: readonly number[], messages: readonly ShuffleMessage[]): readonly number[] {
  if (messages.length === 0) return sentBytes;
  const sums = [...sentBytes];
  for (const { merger, bytes } of messages) sums[merger] = (sums[merger] ?? 0) + bytes.length;
  return Array.from(sums, (sum) => sum ?? 0);
}

/** A reader as the others see it. One that has yet to commit may be far behind, and one at its stop will not move. */
export function peerOf({ id, state, stop }: Pick<ReaderRecord, 'id' | 'state' | 'stop'>): Peer {
  return { id, state: stop?.reached ? { ...state, hasBacklog: false } : (state ?? { hasBacklog: true }) };
}

function isSameState(state: ReaderState, other: ReaderState | undefined): boolean {
  if (other === undefined) return false;
  for (const field in state) if (state[field as keyof ReaderState] !== other[field as keyof ReaderState]) return false;
  return true;
}

/**
 * A reader task with its input and the record that it last committed. A worker may have a thousand, and asks each several
 * times a second, so they copy no record unless it is to be written.
 */
export class ReaderSlot {
  isPaused = false;
  /** False while it waits for a rebuild. */
  isStarted = false;
  private isFinished = false;

  constructor(
    public record: ReaderRecord,
    readonly task: ReaderTask,
    readonly input: Input,
    private readonly ending: Ending,
  ) {
    this.noteReplay();
  }

  get hasUncommittedInput(): boolean {
    const { position, stop } = this.record;
    if (stop !== undefined && stop.reached !== this.input.isEnded) return true;
    return position !== this.input.position && JSON.stringify(position) !== JSON.stringify(this.input.position);
  }

  start(watermark: number): void {
    this.isStarted = true;
    this.task.raiseWatermark(watermark);
    this.input.start(this.task);
  }

  peer(): Peer {
    const { id, stop } = this.record;
    const { state } = peerOf({ id, state: this.task.state(), stop: stop && { ...stop, reached: this.hasReachedStop } });
    return { id, state, isTeammate: id.kind === 'topic' };
  }

  /** `isHeldBack` pauses it for the mergers' sake. `isInformed` is false while its view of the input may be stale. */
  tick(peers: readonly Peer[], isHeldBack: boolean, isInformed: boolean): void {
    const { task, input } = this;
    if (this.isFinished) return;
    if (!this.isStarted) return task.tick(false, peers);
    if (input.isEnded && this.ending.closesWindows) {
      task.finish();
      this.isFinished = true;
    } else {
      const isBehind = this.isPaused || (input.lag ?? 0) > 0;
      task.tick(isInformed || isBehind ? input.isCaughtUp && !isBehind : undefined, peers, this.record.stop?.foundAt);
    }
    this.isPaused = !input.isEnded && (isHeldBack || task.isAhead);
    input.setPaused(this.isPaused);
  }

  flush(): { messages: ShuffleMessage[]; isChanged: boolean; record: () => ReaderRecord } {
    this.noteReplay();
    const messages = this.task.flush();
    const state = this.task.state();
    const isChanged = messages.length > 0 || this.hasUncommittedInput || !isSameState(state, this.record.state);
    const { record, hasReachedStop } = this;
    const { position, lastRead } = this.input;
    return {
      messages,
      isChanged,
      record: () => ({
        ...record,
        position,
        lastRead,
        state,
        stop: record.stop && { ...record.stop, reached: hasReachedStop },
        sentBytes: addSentBytes(record.sentBytes, messages),
      }),
    };
  }

  status(): PartitionStatus {
    return Object.assign(partitionStatusOf(this.peer()), { owned: true, lag: this.input.lag, paused: this.isPaused });
  }

  /** The end counts only once the windows that it closes are closed, or the run would seem over too soon. */
  private get hasReachedStop(): boolean {
    return this.ending.closesWindows ? this.isFinished : this.input.isEnded;
  }

  private noteReplay(): void {
    const { record, input, ending } = this;
    if (record.start === undefined) return;
    const hasHistoryLeft = (input.position as number) < record.start.historyEnd;
    this.task.setReplaying(hasHistoryLeft && (ending.endsRun || !input.isEnded));
  }
}
