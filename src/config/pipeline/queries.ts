import { buildRows, feedOf, withColumn } from '../../plan/build/queries.js';
import { buildSession } from '../../plan/build/window.js';
import { checkWindow } from '../../plan/checks/windows.js';
import { isKeyed, isMerging, ownWindowOf } from '../../plan/nodes/query-kinds.js';
import { fieldsOf, type Producer, type QueryPlan } from '../../plan/nodes/query-plan.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { isSameProducer, producerOf, streamOf, type Graph } from '../../plan/streams.js';
import { quote } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import { listed } from '../../support/wording.js';
import type { YamlText } from '../yaml/node.js';
import type { Section } from '../yaml/section.js';
import { readCondition, scopeOf } from './expressions.js';
import { mergeInputs, type Input } from './inputs.js';
import { readSinkName, unknownRelation, type Job, type Relation } from './job.js';
import type { queryKeys } from './keys.js';
import {
  hasTotals,
  readGroupQuery,
  readSelection,
  readTopQuery,
  readWindowQuery,
  type QueryHead,
  type ReadQuery,
} from './query-kinds.js';
import type { ReadSource } from './sources.js';
import { Steps } from './steps.js';
import { readWindow } from './windows.js';
import { readZone } from './zones.js';

type QuerySection = Section<typeof queryKeys>;
type Output = Pick<ReadSource, 'relation' | 'isWhole'>;

const unreadable: Output = { relation: unknownRelation, isWhole: false };
/** Counts a query once for each way in which records come through it, since later checks walk every way. */
const mostUpstreamQueries = 100;

const tooManyUpstream = `a query can be fed by at most ${mostUpstreamQueries} others, directly or not`;

/** Refuses the keys that mean nothing to this kind of query. */
function refuseIdleKeys(section: QuerySection, isGrouped: boolean): void {
  const isWindowed = section.mentions('window');
  const faults = {
    having: !isWindowed && !isGrouped && 'having needs a window or a groupBy; to filter rows, use where',
    emit:
      !isWindowed &&
      !isGrouped &&
      !section.mentions('top') &&
      'emit needs a window, a groupBy or a top; add one, or remove emit',
    allowedLateness: !isWindowed && 'allowedLateness needs a window; add one, or remove allowedLateness',
    keep: !isGrouped && 'keep is for totals with no window, or for a source with a key',
  };
  for (const [key, fault] of Object.entries(faults)) if (fault && section.has(key)) section.refuse(key, fault);
}

/** Reads each query after those that it reads, so that `plans` comes out in running order. */
class QueryReader {
  readonly plans: QueryPlan[] = [];
  readonly sourcePlans: SourcePlan[];
  readonly readByOthers = new Set<string>();
  private readonly outputs = new Map<string, Output>();
  private readonly upstreamCounts = new Map<string, number>();
  private readonly addedSteps = new Set<QueryPlan>();
  private readonly path: string[] = [];

  constructor(
    private readonly sections: ReadonlyMap<string, QuerySection | undefined>,
    private readonly sources: ReadonlyMap<string, ReadSource> | undefined,
    private readonly job: Job,
  ) {
    this.sourcePlans = [...(sources?.values() ?? [])].flatMap(({ plan }) => plan ?? []);
  }

  outputOf(name: string): Output {
    let output = this.outputs.get(name);
    if (output === undefined) {
      const section = this.sections.get(name);
      this.path.push(name);
      output = section === undefined ? unreadable : this.read(name, section);
      this.path.pop();
      this.outputs.set(name, output);
    }
    return output;
  }

  private inputOf({ text: name, place }: YamlText): Input & Output {
    const { findings } = this.job;
    const source = this.sources?.get(name);
    const isOwnName = this.path.at(-1) === name;
    if (source !== undefined) {
      if (this.sections.has(name) && !isOwnName)
        findings.refuse(place, `${quote(name)} names both a source and a query; rename one`);
      const last = source.steps?.at(-1);
      const isWhole = source.isWhole && this.addSteps(source.steps ?? []);
      return { ...(last ? producerOf(last) : { from: 'source', name }), relation: source.relation, isWhole };
    }
    this.readByOthers.add(name);
    if (this.path.includes(name)) {
      const circle = [...this.path.slice(this.path.indexOf(name)), name].join(' -> ');
      findings.refuse(place, `queries cannot read each other in a circle: ${circle}`);
    } else if (this.path.length > mostUpstreamQueries) {
      findings.refuse(place, tooManyUpstream);
    } else if (this.sections.has(name)) {
      return { from: 'query', name, ...this.outputOf(name) };
    } else if (this.job.tables?.has(name)) {
      const lookup = `lookup: { name: { table: ${name}, key: ... } }`;
      findings.refuse(place, `${quote(name)} is a table, which from cannot read; add its rows with ${lookup}`);
    } else if (this.sources !== undefined) {
      const known = [...this.sources.keys(), ...this.sections.keys()].filter((each) => !this.path.includes(each));
      const fix = name.includes(',')
        ? '; write a list as [a, b]'
        : didYouMean(name, known) || `; use ${listed(known, 'or')}`;
      findings.refuse(place, `there is no source or query ${quote(name)}${fix}`);
    }
    return { from: 'query', name, ...unreadable };
  }

  private distinct(section: QuerySection, key: 'from' | 'into'): YamlText[] {
    return (section.texts(key) ?? []).filter(({ text, place }, index, all) =>
      all.findIndex((other) => other.text === text) === index
        ? true
        : this.job.findings.refuse(place, `${key} lists ${quote(text)} twice`),
    );
  }

  /** Whether the query is within the limit. One that is not counts for nothing, so that only it is refused. */
  private countUpstream(name: string, inputs: readonly Input[]): boolean {
    const queries = inputs.filter(({ from }) => from === 'query');
    const count = queries.reduce((sum, input) => sum + 1 + (this.upstreamCounts.get(input.name) ?? 0), 0);
    if (count <= mostUpstreamQueries) this.upstreamCounts.set(name, count);
    return count <= mostUpstreamQueries;
  }

  private read(name: string, section: QuerySection): Output {
    const { job } = this;
    const given = this.distinct(section, 'from').map((reference) => this.inputOf(reference));
    if (!this.countUpstream(name, given)) return section.refuse('from', tooManyUpstream) ?? unreadable;
    const merged = mergeInputs(given, job);
    const steps = new Steps(name, feedOf(merged.inputs, merged.relation.fields), merged.relation, job);
    steps.unnest(section.node('unnest'));
    steps.lookUp(section);
    steps.filter(readCondition(section.text('where'), 'where', scopeOf(steps.relation), job));
    steps.deduplicate(section.section('deduplicate'));
    const { feed, relation: input } = steps;
    const hasWholeInputs = given.length > 0 && given.every((each) => each.isWhole) && !input.isUnknown;
    const isWhole = hasWholeInputs && steps.isWhole && this.addSteps(steps.queries);
    const takesLate = this.takeLateRecords(feed.inputs, readSinkName(section.text('lateInto'), job));
    const into = this.distinct(section, 'into').flatMap((reference) => readSinkName(reference, job) ?? []);
    const target = { name, place: section.place, into };
    const head = { target, feed, input };
    const top = section.section('top');
    const isWindowed = section.mentions('window');
    const isGrouped = !isWindowed && hasTotals(section, input, job);
    refuseIdleKeys(section, isGrouped);
    if (!isWindowed && section.has('lateInto') && isWhole && !takesLate && !section.mentions('keep'))
      section.refuse('lateInto', 'lateInto needs a window or keep; without those no record is late');
    if (!isWindowed && !isGrouped) {
      const rows = readSelection(section, input, job);
      const emitEvery = section.section('emit')?.value('every');
      if (top !== undefined) return this.add(readTopQuery(top, { ...rows, emitEvery }, head, job), input, isWhole);
      return this.add({ query: buildRows(target, head.feed, rows.select), faulty: rows.faulty }, input, isWhole);
    }

    // A ranking is a query of its own, over one that makes the totals.
    const totalsName = `${name}.${isGrouped ? 'groups' : 'windows'}`;
    const totalsHead = top === undefined ? head : { ...head, target: { ...target, name: totalsName, into: [] } };
    const totals = isGrouped ? readGroupQuery(section, totalsHead, job) : this.readWindowed(section, totalsHead);
    if (totals === undefined) return unreadable;
    if (top === undefined) return this.add(totals, input, isWhole);
    const isFree = !this.sections.has(totalsName);
    if (!isFree) section.refuse('top', `top needs the name ${quote(totalsName)}; rename that query`);
    const { relation: results, isWhole: isSound } = this.add(totals, input, isWhole && isFree);
    const topHead = { target, feed: feedOf([producerOf(totals.query)], results.fields), input: results };
    // The totals set the pace, and the ranking follows them at once.
    const emitEvery = section.has('emit') || section.value('allowedLateness') ? 0 : undefined;
    const rows = { ...readSelection(undefined, results, job), emitEvery };
    return this.add(readTopQuery(top, rows, topHead, job), results, isSound);
  }

  private readWindowed(section: QuerySection, head: QueryHead): ReadQuery | undefined {
    const { inputs } = head.feed;
    const graph = { sources: this.sourcePlans, queries: this.plans };
    const isWallClock =
      inputs.length > 0 && inputs.every((each) => streamOf(graph, each).lineages.at(0)?.time === 'wall-clock');
    const windowSection = section.section('window');
    const zone = readZone(windowSection?.section('timeZone'), head.input, this.job);
    const window = windowSection && readWindow(windowSection, zone, isWallClock);
    const zoned = zone.field && { ...head, feed: withColumn(head.feed, zone.field), zoneField: zone.field.expression };
    // The expressions are still checked, as if over a plain window, so that their errors come with the window's.
    const standIn = buildSession({ place: section.place, time: 'event' }, 1, 'elapsed');
    const read = readWindowQuery(section, window ?? standIn, zoned ?? head, this.job);
    return window && read;
  }

  /** Whether their names were free. A source's are added by the first query that reads it. */
  private addSteps(steps: readonly QueryPlan[]): boolean {
    return steps.every((step) => {
      if (this.addedSteps.has(step)) return true;
      if (this.sections.has(step.name) || this.plans.some(({ name }) => name === step.name))
        return this.job.findings.refuse(
          step.place,
          `this needs the name ${quote(step.name)}, which is taken; rename one`,
        );
      this.addedSteps.add(step);
      return this.plans.push(step);
    });
  }

  /** What is late for a deduplication or a source's `keep` goes where its first reader says. Gives whether one is upstream. */
  private takeLateRecords(inputs: readonly Producer[], lateInto: string | undefined): boolean {
    const found = inputs.map((input) => {
      if (input.from === 'source') return this.takeLateChanges(input.name, lateInto);
      const index = this.plans.findIndex((query) => isSameProducer(producerOf(query), input));
      const query = this.plans[index];
      if (index < 0 || isMerging(query)) return false;
      if (isKeyed(query)) this.plans[index] = { ...query, lateInto: query.lateInto ?? lateInto };
      return this.takeLateRecords(query.inputs, lateInto) || isKeyed(query);
    });
    return found.includes(true);
  }

  private takeLateChanges(name: string, lateInto: string | undefined): boolean {
    const index = this.sourcePlans.findIndex((source) => source.name === name);
    const changes = this.sourcePlans[index]?.changes;
    if (changes?.keep === undefined) return false;
    this.sourcePlans[index] = {
      ...this.sourcePlans[index],
      changes: { ...changes, lateInto: changes.lateInto ?? lateInto },
    };
    return true;
  }

  private add({ query, faulty }: ReadQuery, { isUnknown }: Relation, isWhole: boolean): Output {
    const isSound = isWhole && faulty.length === 0;
    const window = ownWindowOf(query);
    if (isSound) this.plans.push(query);
    else if (window !== undefined) checkWindow(window, this.job.findings);
    const unusable = new Map(faulty.map((name) => [name, undefined]));
    return { relation: { fields: fieldsOf(query.select), unusable, isUnknown }, isWhole: isSound };
  }
}

/** The queries that could be read, in running order, and the sources as those leave them. */
export function readQueries(
  sections: ReadonlyMap<string, QuerySection | undefined>,
  sources: ReadonlyMap<string, ReadSource> | undefined,
  job: Job,
): Graph {
  const reader = new QueryReader(sections, sources, job);
  for (const name of sections.keys()) reader.outputOf(name);
  for (const [name, section] of sections) {
    if (section === undefined || section.mentions('into') || reader.readByOthers.has(name)) continue;
    const example = job.sinkNames?.at(0) ?? 'a sink';
    job.findings.refuse(section.place, `the results of query ${quote(name)} go nowhere; add into: ${example}`);
  }
  return { queries: reader.plans, sources: reader.sourcePlans };
}
