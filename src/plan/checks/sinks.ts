import type { DataType } from '../../expressions/data-type.js';
import { quote } from '../../support/errors.js';
import { queriesInto, shapesInto } from '../graph.js';
import type { Plan } from '../nodes/plan.js';
import type { SinkPlan } from '../nodes/sink-plan.js';
import { outputOf } from '../streams.js';
import type { Findings } from './findings.js';
import { checkSinkKey } from './sink-keys.js';
import { checkSinkTarget } from './sink-targets.js';

function holdsInstant(type: DataType): boolean {
  if (type.kind === 'array') return holdsInstant(type.element);
  if (type.kind === 'map') return holdsInstant(type.key) || holdsInstant(type.value);
  return type.kind === 'row' ? type.fields.some((field) => holdsInstant(field.type)) : type.kind === 'timestamp-ltz';
}

function checkZone(plan: Plan, { name, timeZone, timeZonePlace, format }: SinkPlan, findings: Findings): void {
  if (timeZonePlace === undefined || !findings.checkZone(timeZone, timeZonePlace)) return;
  const shapes = shapesInto(plan, name);
  const start = `the timeZone of sink ${quote(name)} affects no column`;
  if (!shapes.some(({ columns }) => columns.some(({ type }) => holdsInstant(type)))) {
    const isWindowed =
      plan.language === 'yaml' && queriesInto(plan, name).some((query) => outputOf(plan, query).window);
    const fix = isWindowed ? '; to convert window bounds, give the window bounds: instant' : '';
    findings.warn(timeZonePlace, `${start}, since none is a TIMESTAMP_LTZ${fix}`);
  } else if (format?.options.timestamps === 'epoch-millis') {
    findings.warn(timeZonePlace, `${start}, since epoch-millis is the same in every zone`);
  }
}

function checkRejectChain(plan: Plan, sink: SinkPlan, findings: Findings): void {
  const chain = [sink.name];
  let next = sink.rejectInto;
  while (next !== undefined && !chain.includes(next)) {
    chain.push(next);
    next = plan.sinks.find(({ name }) => name === next)?.rejectInto;
  }
  if (next !== sink.name || plan.sinks.find(({ name }) => chain.includes(name)) !== sink) return;
  findings.refuse(
    sink.place,
    `rejectInto goes in a circle: ${[...chain, next].join(' -> ')}; end it at a sink without one`,
  );
}

export function checkSink(plan: Plan, sink: SinkPlan, findings: Findings): void {
  checkZone(plan, sink, findings);
  checkRejectChain(plan, sink, findings);
  checkSinkKey(plan, sink, findings);
  checkSinkTarget(plan, sink, findings);
}
