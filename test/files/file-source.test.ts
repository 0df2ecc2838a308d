import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { LineReader } from '../../src/consumers/file/line-reader.js';
import { Progress } from '../../src/consumers/file/progress.js';
import { largestRecord } from '../../src/formats/limits.js';
import { daymarkPath, runDaymark, startDaymark } from '../support/cli.js';
import { folderWith, openPipeIn, parseJsonLines } from '../support/files.js';
import { waitFor } from '../support/services.js';
import { openSource } from '../support/sources.js';

const columns = { city: 'STRING' };
const openPath = (path: string, options = {}) => openSource({ connector: 'file', path, columns, ...options });
const open = (content: string | Buffer, options = {}) =>
  openPath(join(folderWith({ 'in.jsonl': content }), 'in.jsonl'), options);
const clean = '{"city":"Zürich"}\n\n{"city":"São Paulo"}\n';

describe('a file source', () => {
  it.each([
    ['no last line ending', clean.trimEnd()],
    ['CRLF', clean.replaceAll('\n', '\r\n')],
    ['CR', clean.replaceAll('\n', '\r')],
    ['a byte-order mark', `\ufeff${clean}`],
    ['the byte-order marks of joined files', clean.replaceAll('{', '\ufeff{')],
    ["DOS's end mark", `${clean}\x1a`],
    ['UTF-16', iconv.encode(clean, 'utf-16le', { addBOM: true })],
    ['UTF-16 with no mark', iconv.encode(clean, 'utf-16be')],
    ['Windows-1252', iconv.encode(clean, 'windows-1252')],
    ['gzip', gzipSync(clean)],
    ['UTF-16 in gzip', gzipSync(iconv.encode(clean, 'utf-16le', { addBOM: true }))],
  ])('reads a file with %s as the clean one', async (_, content) => {
    const { rows, offsets, bad } = await (await open(content)).readAll();
    expect({ rows, offsets, bad }).toEqual({
      rows: [{ city: 'Zürich' }, { city: 'São Paulo' }],
      offsets: [1, 3],
      bad: [],
    });
  });

  it('says when it guesses a code page, and takes one that is named', async () => {
    const guessed = await open(iconv.encode(clean, 'windows-1252'));
    await guessed.readAll();
    expect(guessed.logged).toEqual([expect.stringMatching(/windows-1252.*set encoding/)]);
    const named = await open(iconv.encode('{"city":"北京"}', 'gbk'), { encoding: 'gbk' });
    expect((await named.readAll()).rows).toEqual([{ city: '北京' }]);
  });

  it('cuts the same lines wherever the chunks end', async () => {
    const chunksOf = fc.array(fc.string({ unit: fc.constantFrom('a', 'b', '\r', '\n'), minLength: 1, maxLength: 5 }));
    const property = fc.asyncProperty(chunksOf, async (chunks) => {
      const reader = new LineReader(
        (async function* () {
          yield* chunks.map((chunk) => Buffer.from(chunk));
        })(),
      );
      const found = [];
      while (!reader.ended) {
        const cursor = await reader.read();
        while (cursor.next())
          found.push([cursor.offset, cursor.bytes.toString('utf8', cursor.valueStart, cursor.valueEnd)]);
      }
      const lines = chunks
        .join('')
        .split(/\r\n|\r|\n/)
        .map((text, index) => [index + 1, text]);
      expect(found).toEqual(lines.filter(([, text]) => text !== ''));
    });
    await fc.assert(property, { seed: 1, numRuns: 1000 });
  });

  it.each([
    ['plain', (text: string) => text],
    ['packed UTF-16', (text: string) => gzipSync(iconv.encode(text, 'utf-16le', { addBOM: true }))],
  ])('resumes a %s file from any position', async (_, save) => {
    const source = await open(
      save(Array.from({ length: 800 }, (_, line) => `{"city":"${line}${'é'.repeat(500)}"}\r\n`).join('')),
    );
    const whole = await source.readAll();
    expect(whole.polls.length).toBeGreaterThan(3);
    for (const [index, { position }] of whole.polls.entries()) {
      const rest = await source.readAll(position);
      expect(rest.offsets).toEqual(whole.polls.slice(index + 1).flatMap(({ offsets }) => offsets));
      expect(rest.rows.map(({ city }) => parseInt(city) + 1)).toEqual(rest.offsets);
    }
  });

  it('stops if a file has shrunk since its position was stored', async () => {
    const source = await open(clean);
    const { position } = (await source.readAll()).polls.at(-1);
    writeFileSync(source.partitions[0].name, '{}\n');
    await expect(source.readAll(position)).rejects.toThrow('shorter than the 3 lines');
  });

  it('refuses a line over the limit without holding it, and reads on', async () => {
    const line = (size: number) => `{"city":"a"${' '.repeat(size - 12)}}\r\n`;
    const source = await open(line(largestRecord) + line(largestRecord + 1) + line(3 * largestRecord) + clean);
    const { offsets, bad } = await source.readAll();
    expect(offsets).toEqual([1, 4, 6]);
    expect(bad.map(({ offset, reason }) => [offset, reason])).toEqual([
      [2, 'too-large'],
      [3, 'too-large'],
    ]);
    expect(bad[1].value.buffer.byteLength).toBeLessThan(1.1 * largestRecord);
  });

  it('takes each file of a folder or a glob as a partition', async () => {
    const names = ['b.jsonl', 'a.jsonl', 'deep/c.jsonl', 'notes.txt', '.hidden', '_SUCCESS'];
    const folder = join(
      folderWith(Object.fromEntries(names.map((name) => [`sales [2025]/${name}`, '']))),
      'sales [2025]',
    );
    const found = async (path: string) =>
      (await openPath(join(folder, path))).partitions.map(({ name }) => relative(folder, name));
    expect(await found('')).toEqual(['a.jsonl', 'b.jsonl', 'deep/c.jsonl', 'notes.txt']);
    expect(await found('*.jsonl')).toEqual(['a.jsonl', 'b.jsonl']);
    expect(await found('**/{a,c}.jsonl')).toEqual(['a.jsonl', 'deep/c.jsonl']);
    await expect(found('*.gz')).rejects.toThrow('no file matches it');
    await expect(found('note.txt')).rejects.toThrow('no such file; did you mean "notes.txt"');
  });

  it('names a gzip file that is cut off', async () => {
    await expect((await open(gzipSync(clean).subarray(0, 30))).readAll()).rejects.toThrow(
      /in\.jsonl: the gzip data is cut off/,
    );
  });

  const folderThatCopies = (path: string, files = {}) => {
    const pipeline = {
      name: 'copy',
      sources: { events: { connector: 'file', path, columns } },
      queries: { main: { from: 'events', select: { city: 'city' }, into: 'out' } },
      sinks: { out: { connector: 'print' } },
    };
    return folderWith({ ...files, 'pipeline.yaml': JSON.stringify(pipeline) });
  };

  it('reads more files than it may have open', () => {
    const files = Array.from({ length: 400 }, (_, index) => [`in/${index}`, index % 2 ? clean : gzipSync(clean)]);
    const args = ['-c', 'ulimit -n 200; "$0" "$1" run pipeline.yaml', process.execPath, daymarkPath];
    const cwd = folderThatCopies('in', Object.fromEntries(files));
    expect(parseJsonLines(execFileSync('sh', args, { cwd, encoding: 'utf8', stdio: 'pipe' }))).toHaveLength(800);
  });

  it('reads standard input', async () => {
    const outcome = await runDaymark(['run', 'pipeline.yaml'], { cwd: folderThatCopies('/dev/stdin'), stdin: clean });
    expect(outcome).toMatchObject({ code: 0, stdout: clean.replace('\n\n', '\n') });
  });

  it('writes its rows, and can be stopped, while a pipe is silent', async () => {
    const cwd = folderThatCopies('pipe');
    openPipeIn(cwd, 'pipe').write(clean.repeat(20));
    const run = startDaymark(['run', 'pipeline.yaml'], { cwd });
    await waitFor(() => parseJsonLines(run.stdout).length === 40, { timeout: 30_000 });
    expect(await run.stop()).toMatchObject({ code: 143 });
  });
});

describe('progress', () => {
  const shownOn = (isTTY: boolean) => {
    const written: string[] = [];
    let clock = 0;
    const progress = new Progress('sales', 8e6, { isTTY, write: (text) => written.push(text) }, () => clock);
    for (const [time, bytes] of [
      [100, 1e6],
      [2000, 1e6],
      [2010, 1e6],
      [3000, 5e6],
    ]) {
      clock = time;
      progress.add(bytes);
    }
    return written;
  };

  it('shows in a terminal once a read is long, and is wiped at the end', () => {
    expect(shownOn(true)).toEqual(['\r\x1b[Ksales: 25% of 8 MB, 6 s left\r', '\r\x1b[K']);
    expect(shownOn(false)).toEqual([]);
  });
});
