import { connectKafka } from '../kafka/connect.js';
import { usesKafka } from '../plan/graph.js';
import type { BackfillListener } from '../runtime/backfill/backfill.js';
import { runBackfill } from '../runtime/backfill/run-backfill.js';
import type { Difference } from '../sinks/audit.js';
import { PipelineError, quote } from '../support/errors.js';
import { createLogger } from '../support/stream-logger.js';
import { counted } from '../support/wording.js';
import { formatMillis } from '../time/duration.js';
import { millisOf, millisPerDay, type Instant } from '../time/instant.js';
import { parseTimestamp } from '../time/parse.js';
import { timeZoneOf } from '../time/zones.js';
import { exitCodes } from './failure.js';
import { openPipeline } from './open-pipeline.js';
import type { SettingFlags } from './setting-flags.js';
import { exitCodeOf } from './stop-signal.js';
import { tuneEngine } from './tune-engine.js';

export interface BackfillOptions {
  readonly from?: string;
  readonly to?: string;
  readonly query?: string;
  readonly check?: boolean;
  readonly wholeInput?: boolean;
}

const redrawMs = 250;

/** `today` is the job's, so that a check can run every night. */
function readWallClock(flag: string, text: string | undefined, timeZone: string): number {
  const forms = 'a date such as 2026-10-26, a time such as 2026-10-26T06:00, or today-7d';
  if (text === undefined)
    throw new PipelineError(
      `the range is open, since ${flag} is missing; give ${forms}. The last week is --from today-7d --to today`,
    );
  const relative = /^today(?:-(\d{1,5})d)?$/.exec(text);
  if (relative !== null) {
    const today = Math.floor(timeZoneOf(timeZone).toWallClock(Date.now() as Instant) / millisPerDay);
    return (today - Number(relative.at(1) ?? 0)) * millisPerDay;
  }
  const reading = parseTimestamp(text);
  if (reading?.isWallClock) return millisOf(reading.value);
  const why = reading === undefined ? '' : ', which has an offset, while each window begins on its own wall clock';
  throw new PipelineError(`${flag} must be ${forms}, but it is ${quote(text)}${why}`);
}

class Report implements BackfillListener {
  readonly counts = { added: 0, changed: 0, withdrawn: 0 };
  private readonly startedAt = performance.now();
  private drawnAt = -Infinity;

  constructor(private readonly listsRows: boolean) {}

  progress(share: number): void {
    const now = performance.now();
    if (!process.stderr.isTTY || now - this.drawnAt < redrawMs || share <= 0) return;
    this.drawnAt = now;
    const left = Math.ceil(((now - this.startedAt) * (1 - share)) / share / 1000) * 1000;
    process.stderr.write(`\r\x1b[K${Math.floor(100 * share)}% read, about ${formatMillis(left)} left`);
  }

  difference(sink: string, { stored, recounted }: Difference): void {
    const kind = stored === undefined ? 'added' : recounted === undefined ? 'withdrawn' : 'changed';
    this.counts[kind]++;
    if (!this.listsRows) return;
    this.clear();
    const finding = {
      added: 'lacks a row',
      changed: 'has a row that differs',
      withdrawn: 'has a row that no longer exists',
    }[kind];
    const lines = [`sink ${sink} ${finding}`, stored && `  - ${stored}`, recounted && `  + ${recounted}`];
    process.stdout.write(`${lines.filter(Boolean).join('\n')}\n`);
  }

  clear(): void {
    if (this.drawnAt > -Infinity) process.stderr.write('\r\x1b[K');
    this.drawnAt = -Infinity;
  }
}

/** `daymark backfill`. */
export async function backfillCommand(
  file: string,
  options: BackfillOptions,
  flags: SettingFlags,
  signal: AbortSignal,
): Promise<number> {
  tuneEngine();
  const { plan, settings } = await openPipeline(file, flags);
  const range = {
    from: readWallClock('--from', options.from, plan.timeZone),
    to: readWallClock('--to', options.to, plan.timeZone),
  };
  const request = { range, query: options.query, mends: options.check !== true, readsAll: options.wholeInput === true };
  const log = createLogger(settings.log);
  const context = { settings, log, signal, now: Date.now, telemetry: () => undefined };
  const client = usesKafka(plan)
    ? await connectKafka(settings.kafka, { clientId: 'daymark-backfill', log })
    : undefined;
  const report = new Report(!request.mends);
  try {
    const { rows, rejected } = await runBackfill(plan, request, context, client, report).finally(() => report.clear());
    const { added, changed, withdrawn } = report.counts;
    if (rejected > 0)
      log.warn(`${counted(rejected, 'record')} that were read again are bad under this file too, and count nowhere`);
    const outcome = request.mends
      ? `added ${added}, changed ${changed} and withdrew ${withdrawn}`
      : `${added} missing, ${changed} different and ${withdrawn} too many`;
    process.stdout.write(`Recounted ${counted(rows, 'row')}: ${outcome}.\n`);
    return request.mends || added + changed + withdrawn === 0 ? exitCodes.done : exitCodes.failed;
  } catch (error) {
    if (!signal.aborted) throw error;
    log.error(`stopped by ${String(signal.reason)}; what was written is right, and the same command does the rest`);
    return exitCodeOf(signal.reason as NodeJS.Signals);
  } finally {
    await client?.close();
  }
}
