import { describe, expect, it } from 'vitest';
import { isCopyOf, isWindowZone } from '../../src/plan/column-origins.js';
import { queriesReachedBy } from '../../src/plan/graph.js';
import { resultColumn } from '../../src/plan/nodes/query-plan.js';
import { outputOf, streamOf } from '../../src/plan/streams.js';
import { compile, errorsOf } from '../config/pipeline-text.js';

const columns = { shop: 'STRING', zone: 'STRING', at: 'TIMESTAMP_LTZ(3)' };
const eventTime = { column: 'at', maxDelay: '0s' };
const source = (path: string) => ({ connector: 'file', path, columns, eventTime });
const daily = {
  from: 'a',
  window: { type: 'tumble', size: '1d', timeZone: { column: 'zone' } },
  groupBy: ['shop', 'zone'],
  select: { n: 'COUNT(*)' },
};
const running = { ...daily, emit: { every: '1m' } };
const best = { limit: 3, orderBy: 'n DESC', partitionBy: ['zone'] };

function textOf(queries) {
  const sources = { a: source('a.jsonl'), b: source('b.jsonl') };
  return JSON.stringify({ sources, queries, sinks: { o: { connector: 'print' } } });
}

/** The stream of the query `last`, which is written to a sink. */
async function described(last, earlier = {}) {
  const plan = await compile(textOf({ ...earlier, last: { ...last, into: 'o' } }));
  return { plan, ...streamOf(plan, { from: 'query', name: 'last' }) };
}

const roles = (key) => key.map(({ name, role }) => `${name} ${role}`);

describe('a stream', () => {
  it('of records has a time, and no window or key', async () => {
    const stream = await described({ from: 'a', select: { when: 'at' } });
    expect(stream).toMatchObject({ window: undefined, key: undefined, updates: false, unites: false });
    expect(stream.lineages).toMatchObject([{ name: 'a', time: 'instant' }]);
    expect(isCopyOf(stream.lineages[0].columns[0], 2)).toBe(true);
  });

  it('keeps the key of its window, and its updates, when no column shows them', async () => {
    const { key, updates } = await described({ from: 'running', select: ['n'] }, { running });
    expect(roles(key)).toEqual(['window_start window-start', 'window_end window-end', 'shop group', 'zone group']);
    expect(updates).toBe(true);
  });

  it('of a ranking is keyed by window, partition and rank, and only appends', async () => {
    const { key, updates, lineages } = await described({ from: 'running', top: best }, { running });
    expect(roles(key)).toEqual(['window_start window-start', 'window_end window-end', 'zone group', 'rank rank']);
    expect([updates, lineages[0].updates]).toEqual([false, false]);
  });

  it('has a route for each part of a union, in the order of the inputs', async () => {
    const { routes, sources, unites } = await described({ from: ['b', 'both'] }, { both: { from: ['a', 'b'] } });
    expect(routes.map((route) => route.map(({ name }) => name).join())).toEqual([
      'b,last',
      'a,both,last',
      'b,both,last',
    ]);
    expect(sources.map(({ name }) => name)).toEqual(['a', 'b']);
    expect(unites).toBe(true);
  });

  it('follows a column through new names and a ranking', async () => {
    const ranked = { from: 'daily', top: best };
    const select = { place: 'zone', loud: 'UPPER(zone)', day: 'CAST(window_start AS DATE)', both: 'shop || zone' };
    const [lineage] = (await described({ from: 'ranked', select }, { daily, ranked })).lineages;
    expect(lineage.columns.map((origin) => isWindowZone(lineage, origin))).toEqual([true, false, false, false]);
    expect(lineage.columns[2].column).toBe(resultColumn.start);
    expect(lineage.columns[3]).toEqual({ madeFrom: ['shop', 'zone'] });
  });

  it('is described once for a plan', async () => {
    const { plan } = await described(daily);
    expect(outputOf(plan, plan.queries[0])).toBe(streamOf(plan, { from: 'query', name: 'last' }));
  });

  it('reaches queries up to the first that keeps state', async () => {
    const { plan } = await described({ from: 'daily' }, { copy: { from: 'a' }, daily: { ...daily, from: 'copy' } });
    expect(queriesReachedBy(plan, { from: 'source', name: 'a' }).map(({ name }) => name)).toEqual(['copy', 'daily']);
  });

  it('is not mistaken for another query of the same name, which is refused', async () => {
    const queries = { 'q.windows': { from: 'a', select: ['shop'], into: 'o' }, q: { ...daily, top: best, into: 'o' } };
    expect(await errorsOf(textOf(queries))).toEqual([expect.stringContaining('top needs the name "q.windows"')]);
  });
});
