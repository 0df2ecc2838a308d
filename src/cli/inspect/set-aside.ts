/** Sums up the records that a pipeline has set aside in topics. */
import type { KafkaClient } from '../../kafka/client.js';
import { readTopic } from '../../kafka/read-topic.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { judgesLateness } from '../../plan/nodes/query-kinds.js';
import type { RunContext } from '../../runtime/run-context.js';
import { explanationIn } from '../../sinks/kafka/set-aside.js';
import { PipelineError } from '../../support/errors.js';

export type SetAsideKind = 'rejected' | 'late';

export interface ReasonSummary {
  readonly reason: string;
  readonly source: string;
  count: number;
  /** The latest ones. */
  readonly examples: { readonly position?: string; readonly message: string; readonly value: string | null }[];
}

const longestExample = 300;
const lateReasons = new Set(['late', 'window-already-written']);

function sinksOf(plan: Plan, kind: SetAsideKind): Plan['sinks'] {
  const names =
    kind === 'late'
      ? plan.queries.filter(judgesLateness).map(({ lateInto }) => lateInto)
      : [
          ...plan.sources.map(({ onError }) => onError.action === 'reject' && onError.sink),
          ...plan.sinks.map(({ rejectInto }) => rejectInto),
        ];
  return plan.sinks.filter(({ name }) => names.includes(name));
}

export async function summariseSetAside(
  plan: Plan,
  kind: SetAsideKind,
  examples: number,
  { log, signal }: RunContext,
  client: KafkaClient,
): Promise<ReasonSummary[]> {
  const sinks = sinksOf(plan, kind);
  const topics = new Set(
    sinks.flatMap(({ connector }) => (connector.traits?.usesTopics ? (connector.options.topic as string) : [])),
  );
  const elsewhere = sinks
    .filter(({ connector }) => !connector.traits?.usesTopics)
    .map(({ name }) => `sink ${name}`)
    .join(', ');
  if (topics.size === 0)
    throw new PipelineError(
      `pipeline ${plan.name} keeps no ${kind} records in a topic${elsewhere && `; they go to ${elsewhere}`}`,
    );
  if (elsewhere !== '') log.warn(`the ${kind} records in ${elsewhere} are not counted, since only topics are read`);
  const summaries = new Map<string, ReasonSummary>();
  for (const name of topics) {
    const isWhole = await readTopic(client, name, signal, (record) => {
      const {
        reason = 'unknown',
        source = '',
        message = '',
        topic,
        partition,
        offset,
        path,
        line,
      } = explanationIn(record);
      if (lateReasons.has(reason) !== (kind === 'late')) return;
      const summary = summaries.get(`${reason} ${source}`) ?? { reason, source, count: 0, examples: [] };
      summaries.set(`${reason} ${source}`, summary);
      summary.count++;
      const { bytes, valueStart, valueEnd } = record;
      const value =
        valueStart < 0 ? null : bytes.toString('utf8', valueStart, Math.min(valueEnd, valueStart + longestExample));
      const position =
        topic === undefined
          ? path && `${path}, line ${line}`
          : `topic ${topic}, partition ${partition}, offset ${offset}`;
      if (summary.examples.push({ position, message, value }) > examples) summary.examples.shift();
    });
    if (!isWhole) log.warn(`topic ${name} has lost its first records, so these are only the later ones`);
  }
  return [...summaries.values()].sort((left, right) => right.count - left.count);
}
