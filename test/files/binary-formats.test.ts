import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { runDaymark } from '../support/cli.js';
import { folderWith } from '../support/files.js';
import { openSource } from '../support/sources.js';

const bytes = (text: string) => Buffer.from(text, 'latin1');
const zipOf = (name: string) => `PK\x03\x04\x14${'\0'.repeat(25)}${name}`;
const parquet = bytes('PAR1\x15\x04\x15\x10\n\0\0PAR1');

async function readAll(content: Buffer, source: object) {
  const path = join(folderWith({ input: content }), 'input');
  return (await openSource({ connector: 'file', path, ...source })).readAll();
}

describe('a file in a binary format', () => {
  it.each([
    ['Parquet', parquet.toString('latin1')],
    ['Avro', 'Obj\x01\x04\x14avro.codec\x08null\x16avro.schema'],
    ['ORC', 'ORC\n\x0b\n\x03\0\0\0\x12\x04'],
    ['Arrow', 'ARROW1\0\0\xff\xff\xff\xff'],
    ['zip', zipOf('sales.csv')],
    ['zip', `PK\x05\x06${'\0'.repeat(18)}`],
    ['xlsx', zipOf('[Content_Types].xml')],
    ['xls', '\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0'],
    ['7z', "7z\xbc\xaf'\x1c\0\x04"],
    ['zstd', '(\xb5/\xfd\x04X\x11\0\0a\n'],
    ['zstd', 'P*M\x18\x04\0\0\0\x0f\0\0\0(\xb5/\xfd'],
    ['bzip2', 'BZh91AY&SY\x63\x3e\xd6\xe2\0\0\0\xc1'],
    ['xz', '\xfd7zXZ\0\0\x04'],
    ['lz4', '\x04"M\x18d@\xa7\x02\0\0\x80a\n'],
  ])('is named as %s, also inside gzip and as CSV', async (name, content) => {
    const columns = { city: 'STRING' };
    const message = new RegExp(`input: it is .*\\b${name}\\b.*not lines of text`);
    await expect(readAll(bytes(content), { columns })).rejects.toThrow(message);
    await expect(readAll(gzipSync(bytes(content)), { columns, format: 'csv' })).rejects.toThrow(message);
  });

  it('is named when it is a tar archive of text', async () => {
    const archive = execFileSync('tar', ['czf', '-', 'a.jsonl'], { cwd: folderWith({ 'a.jsonl': '{"n":1}\n' }) });
    await expect(readAll(archive, { columns: { n: 'INT' } })).rejects.toThrow('it is a tar archive');
  });

  it.each(['PAR1', 'ORC', 'ORCHARD', 'Obj', 'PK', 'BZh91AY&SY', '7z', 'ARROW1', 'SQLite format 3'])(
    'is not seen in text that starts with %s',
    async (word) => {
      for (const [delimiter, encoding] of [
        [',', 'utf8'],
        ['\x01', 'utf8'],
        [',', 'utf-16le'],
      ]) {
        const content = iconv.encode(`${word}${delimiter}1\r\n`, encoding);
        const source = { format: 'csv', header: false, delimiter, columns: { word: 'STRING', n: 'INT' } };
        expect((await readAll(content, source)).rows).toEqual([{ word, n: 1 }]);
      }
    },
  );

  it.each([
    ['run p.yaml', 1],
    ['init in.csv', 2],
  ])('stops daymark %s, even where bad records are skipped', async (command, code) => {
    const pipeline = {
      sources: { events: { connector: 'file', path: '/dev/stdin', columns: { n: 'INT' }, onError: 'skip' } },
      queries: { all: { from: 'events', into: 'out' } },
      sinks: { out: { connector: 'print' } },
    };
    const cwd = folderWith({ 'p.yaml': JSON.stringify(pipeline), 'in.csv': parquet });
    expect(await runDaymark(command.split(' '), { cwd, stdin: parquet })).toMatchObject({
      code,
      stderr: expect.stringContaining('it is a Parquet file'),
    });
  });
});
