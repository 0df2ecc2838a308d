import type { Problem } from '../../support/errors.js';
import { sourcesOf } from '../graph.js';
import type { Catalog, Component, ComponentSpec } from '../nodes/options.js';
import type { Plan } from '../nodes/plan.js';
import { judgesLateness } from '../nodes/query-kinds.js';
import type { SinkPlan } from '../nodes/sink-plan.js';
import { readOptions, type GivenOption } from './read-options.js';

/** In a draft plan, stands for the sink that writes to the topic `<name>-rejected`. */
export const defaultRejectSink = '\0rejected';

function topicSink(plan: Plan, topic: string, catalog: Catalog, problems: Problem[]): SinkPlan {
  const place = { file: plan.file };
  const componentOf = (specs: readonly ComponentSpec[], name: string, given: [string, GivenOption][]): Component => {
    const spec = specs.find((each) => each.name === name) as ComponentSpec;
    return readOptions(spec, new Map(given), { label: `the default sink ${topic}`, place }, problems);
  };
  let name = topic;
  while (plan.sinks.some((sink) => sink.name === name)) name += '-default';
  return {
    name,
    place,
    connector: componentOf(catalog.sinks, 'kafka', [['topic', { value: topic, place }]]),
    format: componentOf(catalog.sinkFormats, 'json', []),
    timeZone: plan.timeZone,
  };
}

/** Sends the bad and late records of Kafka sources to topics of their own, where the pipeline names no other place. */
export function withDefaultSinks(plan: Plan, catalog: Catalog, problems: Problem[]): Plan {
  const added = new Map<string, SinkPlan>();
  const sinkFor = (ending: 'rejected' | 'late'): string => {
    const sink = added.get(ending) ?? topicSink(plan, `${plan.name}-${ending}`, catalog, problems);
    added.set(ending, sink);
    return sink.name;
  };
  const sources = plan.sources.map((source) =>
    source.onError.action === 'reject' && source.onError.sink === defaultRejectSink
      ? { ...source, onError: { ...source.onError, sink: sinkFor('rejected') } }
      : source,
  );
  const queries = plan.queries.map((query) =>
    judgesLateness(query) &&
    query.lateInto === undefined &&
    sourcesOf(plan, query).some(({ connector }) => connector.traits?.usesTopics)
      ? { ...query, lateInto: sinkFor('late') }
      : query,
  );
  return { ...plan, sources, queries, sinks: [...plan.sinks, ...added.values()] };
}
