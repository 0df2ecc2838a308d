import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { STRING } from '../../src/expressions/data-type.js';
import { fileSink } from '../../src/sinks/file.js';
import { silentLogger } from '../../src/support/logger.js';
import { runDaymark } from '../support/cli.js';
import { folderWith, readJsonLines } from '../support/files.js';
import { describeWith, uniqueName } from '../support/services.js';

const shape = {
  query: 'main',
  columns: [
    { name: 'city', type: STRING },
    { name: 'note', type: STRING },
  ],
  updates: false,
};

function open(path: string, format: string, context = {}, options = {}) {
  const plan = {
    name: 'out',
    place: { file: 'p.yaml' },
    timeZone: 'UTC',
    connector: { name: 'file', options: { path } },
    format: { name: format, options },
  };
  return fileSink.open(plan, { shapes: [shape], takesSetAside: false, resumes: false, log: silentLogger, ...context });
}

async function writeOnce(path: string, format: string, city: string, resumes = false) {
  const sink = await open(path, format, { resumes });
  sink.writer(shape).write([city, null], {});
  await sink.flush();
  await sink.close();
}

describe('a file sink', () => {
  it('replaces its file, unless the run resumes, and writes one header', async () => {
    const path = join(folderWith({ 'out.csv': 'old\n' }), 'out.csv');
    await writeOnce(path, 'csv', 'Oslo');
    await writeOnce(path, 'csv', 'Lima', true);
    expect(readFileSync(path, 'utf8')).toBe('city,note\nOslo,\nLima,\n');
  });

  it('makes missing folders, follows .tsv and .gz, and writes into a folder that it is given', async () => {
    const folder = folderWith();
    await writeOnce(join(folder, 'new/out.tsv.gz'), 'csv', 'Oslo');
    await writeOnce(folder, 'json', 'Lima');
    expect(gunzipSync(readFileSync(join(folder, 'new/out.tsv.gz'))).toString()).toBe('city\tnote\nOslo\t\n');
    expect(readJsonLines(join(folder, 'part-0.jsonl'))).toEqual([{ city: 'Lima', note: null }]);
  });

  it('writes nothing of a row that was discarded or refused', async () => {
    const path = join(folderWith(), 'out.csv');
    const sink = await open(path, 'csv', {}, { header: false, quote: '' });
    const { write } = sink.writer(shape);
    write(['Rome', null], {});
    sink.discard();
    write(['Oslo', null], {});
    expect(() => write(['Lima', 'a,b'], {})).toThrow('needs quotes');
    await sink.flush();
    await sink.close();
    expect(readFileSync(path, 'utf8')).toBe('Oslo,\n');
  });

  it('says why it cannot be opened', async () => {
    const folder = folderWith({ taken: '' });
    await expect(open(join(folder, 'taken/out'), 'json')).rejects.toThrow(
      /sink out cannot write .*is a file, not a folder/,
    );
    await expect(open(join(folder, 'out'), 'csv', { takesSetAside: true })).rejects.toThrow('give each its own sink');
  });
});

function run(source: object, sinks: object, files = {}) {
  const pipeline = {
    name: uniqueName('csv-copy'),
    sources: { events: { columns: { city: 'STRING', visits: 'INT' }, ...source } },
    queries: { main: { from: 'events', select: { city: 'city', visits: 'visits' }, into: 'out' } },
    sinks,
  };
  const cwd = folderWith({ ...files, 'pipeline.yaml': JSON.stringify(pipeline) });
  return runDaymark(['run', 'pipeline.yaml'], { cwd }).then((outcome) => ({ ...outcome, cwd }));
}

describe('a run on files', () => {
  it('prints its rows, and sets a bad line aside with its place and its bytes', async () => {
    const input = Buffer.concat([Buffer.from('{"city":"Oslo","visits":1}\n{"city":\n'), Buffer.from([0xff, 0, 1])]);
    const sinks = { out: { connector: 'print', prefix: 'seen' }, bad: { connector: 'file', path: 'bad.jsonl' } };
    const { code, stdout, cwd } = await run({ connector: 'file', path: 'in.jsonl', rejectInto: 'bad' }, sinks, {
      'in.jsonl': input,
    });
    expect({ code, stdout }).toEqual({ code: 0, stdout: 'seen> {"city":"Oslo","visits":1}\n' });
    const common = {
      reason: 'undecodable',
      message: expect.any(String),
      source: 'events',
      path: expect.stringMatching(/in\.jsonl$/),
    };
    expect(readJsonLines(join(cwd, 'bad.jsonl'))).toEqual([
      { ...common, line: 2, value: '{"city":' },
      { ...common, line: 3, value_base64: '/wAB' },
    ]);
  });
});

describeWith(['kafka'], 'CSV in a topic', () => {
  it('is read back as it was written', async () => {
    const topic = { connector: 'kafka', topic: uniqueName('csv-rows'), format: 'csv', delimiter: ';' };
    const lines = '{"city":"a;\\"b\\"\\n","visits":1}\n{"city":"Köln","visits":null}\n';
    const written = await run(
      { connector: 'file', path: 'in.jsonl' },
      { out: { ...topic, partitions: 1 } },
      { 'in.jsonl': lines },
    );
    expect(written).toMatchObject({ code: 0 });
    expect(await run({ ...topic, stopAt: 'latest' }, { out: { connector: 'print' } })).toMatchObject({
      code: 0,
      stdout: lines,
    });
  });
});
