import type { FormatContext } from '../formats/format.js';
import type { KafkaAdmin } from '../kafka/client.js';
import { createOutbox } from '../kafka/outbox.js';
import { takesSetAside } from '../plan/graph.js';
import type { Plan } from '../plan/nodes/plan.js';
import type { SinkPlan } from '../plan/nodes/sink-plan.js';
import { sinkConnectors } from './connectors.js';
import { sinkShapesOf } from './shapes.js';

interface Inspector extends Pick<FormatContext, 'log' | 'signal'> {
  readonly settings: Pick<FormatContext, 'registry'> & { readonly kafka: { readonly replicationFactor?: number } };
}

/** Checks a sink's target and changes nothing. Gives a line on what it found, or throws as opening it would. */
export async function inspectSink(
  plan: Plan,
  sink: SinkPlan,
  { settings, log, signal }: Inspector,
  admin: KafkaAdmin | undefined,
): Promise<string> {
  const inspect = sinkConnectors.find(({ name }) => name === sink.connector.name)?.inspect;
  const found = await inspect?.(sink, {
    pipeline: plan.name,
    shapes: await sinkShapesOf(plan, sink.name),
    takesSetAside: takesSetAside(plan, sink.name),
    resumes: true,
    kafka: admin && { admin, outbox: createOutbox(), replicationFactor: settings.kafka.replicationFactor },
    registry: settings.registry,
    log,
    signal,
  });
  return found ?? 'needs no connection';
}
