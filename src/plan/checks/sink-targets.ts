import { realpathSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { quote } from '../../support/errors.js';
import { matchesGlob } from '../../support/glob.js';
import type { Plan } from '../nodes/plan.js';
import type { SinkPlan } from '../nodes/sink-plan.js';
import type { Findings } from './findings.js';

/** The path with the links in its existing part followed. */
function realPathOf(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return dirname(path) === path ? path : join(realPathOf(dirname(path)), basename(path));
  }
}

function filePathOf({ connector }: Pick<SinkPlan, 'connector'>): string | undefined {
  const path = connector.traits?.usesLocalFiles ? (connector.options.path as string | undefined) : undefined;
  // Devices such as /dev/null and /dev/stdout can be shared.
  return path === undefined || /^\/dev\/(?!shm\/)/.test(path) ? undefined : realPathOf(path);
}

function checkFile(plan: Plan, sink: SinkPlan, findings: Findings): void {
  const path = filePathOf(sink);
  if (path === undefined) return;
  const reader = plan.sources.find((source) => {
    const input = filePathOf(source);
    return input !== undefined && (input === path || path.startsWith(input + sep) || matchesGlob(input, path));
  });
  const firstWriter = plan.sinks.find((other) => filePathOf(other) === path);
  const refuse = (reason: string): void =>
    findings.refuse(sink.place, `sink ${quote(sink.name)} would replace ${path}, which ${reason}; choose another path`);
  if (reader !== undefined) refuse(`source ${quote(reader.name)} reads`);
  else if (path === realPathOf(resolve(plan.file))) refuse('is the pipeline itself');
  else if (firstWriter !== undefined && firstWriter !== sink) refuse(`sink ${quote(firstWriter.name)} also writes`);
}

function checkTopic(plan: Plan, sink: SinkPlan, findings: Findings): void {
  const { topic } = sink.connector.options;
  if (!sink.connector.traits?.usesTopics || typeof topic !== 'string') return;
  const reader = plan.sources.find(({ connector }) => [connector.options.topic].flat().includes(topic));
  if (reader === undefined) return;
  findings.warn(
    sink.place,
    `sink ${quote(sink.name)} writes to the topic ${quote(topic)}, which source ${quote(reader.name)} reads, so its rows come back as input`,
  );
}

/** Keeps a sink from destroying or feeding the pipeline's own input. */
export function checkSinkTarget(plan: Plan, sink: SinkPlan, findings: Findings): void {
  checkFile(plan, sink, findings);
  checkTopic(plan, sink, findings);
}
