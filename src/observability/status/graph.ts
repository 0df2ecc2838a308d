/** The plan as boxes and arrows. Of a connector's options only the topic or table is shown, so no secret can be. */
import type { Field } from '../../expressions/data-type.js';
import { describeClosing, placesByWallClock } from '../../plan/across-zones.js';
import { queriesInto } from '../../plan/graph.js';
import type { Component } from '../../plan/nodes/options.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { byKind, inputsOf } from '../../plan/nodes/query-kinds.js';
import type { QueryPlan, Side, WindowPlan } from '../../plan/nodes/query-plan.js';
import type { SinkPlan } from '../../plan/nodes/sink-plan.js';
import { zoneNameOf, type SourcePlan, type SourceZone } from '../../plan/nodes/source-plan.js';
import { formatDuration, formatMillis } from '../../time/duration.js';
import type { GraphNode } from './report-types.js';

type Detail = string | false | undefined;

function present(details: readonly Detail[]): string[] {
  return details.filter((detail) => typeof detail === 'string');
}

function describeZone(zone: SourceZone, columns: readonly Field[]): string {
  return 'id' in zone ? zone.id : `per record, in column ${zoneNameOf(zone, columns)}`;
}

function describeTarget({ options }: Component): Detail {
  const option = ['topic', 'table'].find((name) => options[name] !== undefined);
  return option && `${option} ${[options[option]].flat().join(', ')}`;
}

function describeWindow(window: WindowPlan): string {
  switch (window.type) {
    case 'tumble':
      return `tumble ${formatDuration(window.size)}`;
    case 'hop':
      return `hop ${formatDuration(window.size)} every ${formatDuration(window.slide)}`;
    case 'cumulate':
      return `cumulate ${formatDuration(window.size)} by ${formatDuration(window.step)}`;
    case 'session':
      return `session, gap ${formatMillis(window.gap)}`;
  }
}

function sourceNode({ name, connector, format, timeZone, columns, eventTime, onError }: SourcePlan): GraphNode {
  const waits = (['maxDelay', 'idleAfter', 'advanceAfter'] as const).map((key) => {
    const millis = eventTime?.[key];
    return millis !== undefined && `${key} ${formatMillis(millis)}`;
  });
  return {
    id: `source:${name}`,
    role: 'source',
    name,
    kind: present([connector.name, format?.name]).join(', '),
    timeZone: describeZone(timeZone, columns),
    details: present([
      describeTarget(connector),
      eventTime && present(waits).join(', '),
      onError.action === 'reject' && `bad records to ${onError.sink}`,
    ]),
    inputs: [],
  };
}

type QueryLabel = Pick<GraphNode, 'kind' | 'timeZone' | 'details'>;

function windowLabel(window: WindowPlan, { inputColumns }: Side, details: readonly Detail[]): QueryLabel {
  const zone = window.timeZone ? describeZone(window.timeZone, inputColumns) : 'no zone';
  return {
    kind: describeWindow(window),
    timeZone: placesByWallClock(window) ? 'across zones' : zone,
    details: present([window.time === 'processing' && 'on processing time', ...details]),
  };
}

const labelOf = byKind<QueryLabel>({
  rows: (query) => (query.window ? windowLabel(query.window, query, []) : { kind: 'record by record', details: [] }),
  window: (query) =>
    windowLabel(query.window, query, [
      query.groupBy.length > 0 && `by ${query.groupBy.map(({ name }) => name).join(', ')}`,
      query.window.lastZone !== undefined && `all zones in one window, which closes ${describeClosing(query.window)}`,
      query.lateInto !== undefined && `late records to ${query.lateInto}`,
    ]),
  lookup: ({ lookup }) => ({ kind: `lookup in ${lookup.table}`, details: [`ifMissing ${lookup.ifMissing}`] }),
  unnest: () => ({ kind: 'a row for each element', details: [] }),
  deduplicate: ({ within, lateInto }) => ({
    kind: `deduplicate within ${formatMillis(within)}`,
    details: present([lateInto !== undefined && `late records to ${lateInto}`]),
  }),
  changes: ({ key, isUnique, keep }) => ({
    kind: isUnique ? `changes by ${key.map(({ name }) => name).join(', ')}` : 'changes with no key',
    details: present([keep !== undefined && `keep ${formatMillis(keep)}`]),
  }),
  group: ({ groupBy, keep, settles }) => ({
    kind:
      settles === undefined
        ? 'totals with no window'
        : settles === 'key'
          ? 'the latest row of each key'
          : 'the rows that are left',
    details: present([
      groupBy.length > 0 && settles !== 'left' && `by ${groupBy.map(({ name }) => name).join(', ')}`,
      keep !== undefined && settles === undefined && `keep ${formatMillis(keep)}`,
    ]),
  }),
  top: ({ limit }) => ({ kind: `top ${limit}`, details: [] }),
});

function queryNode(query: QueryPlan): GraphNode {
  const inputs = inputsOf(query).map(({ from, name }) => `${from}:${name}`);
  return { id: `query:${query.name}`, role: 'query', name: query.name, inputs, ...labelOf(query) };
}

function sinkNode(plan: Plan, { name, connector, format, timeZone, rejectInto }: SinkPlan): GraphNode {
  return {
    id: `sink:${name}`,
    role: 'sink',
    name,
    kind: present([connector.name, format?.name]).join(', '),
    timeZone,
    details: present([describeTarget(connector), rejectInto !== undefined && `refused rows to ${rejectInto}`]),
    inputs: queriesInto(plan, name).map((query) => `query:${query.name}`),
  };
}

/** Each node comes after its inputs. A sink that takes only set-aside records is named in the node that sends them. */
export function graphOf(plan: Plan): GraphNode[] {
  const sinks = plan.sinks.map((sink) => sinkNode(plan, sink)).filter(({ inputs }) => inputs.length > 0);
  return [...plan.sources.map(sourceNode), ...plan.queries.map(queryNode), ...sinks];
}
