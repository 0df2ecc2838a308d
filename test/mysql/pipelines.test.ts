import { join } from 'node:path';
import { expect, it } from 'vitest';
import { runDaymark, startDaymark } from '../support/cli.js';
import { folderWith, parseJsonLines, readJsonLines } from '../support/files.js';
import { describeWith, mariadbUrl, mysqlUrl, waitFor } from '../support/services.js';
import { newDatabase } from './database.js';

function pipeline(definition: object, files = {}) {
  const folder = folderWith({ ...files, 'pipeline.yaml': JSON.stringify({ name: 'orders', ...definition }) });
  return { folder, args: ['run', join(folder, 'pipeline.yaml')] };
}

const copyOf = (source: { columns: object }, into: object = { connector: 'print' }) => ({
  sources: { orders: source },
  queries: {
    main: {
      from: 'orders',
      select: Object.fromEntries(Object.keys(source.columns).map((name) => [name, name])),
      into: 'out',
    },
  },
  sinks: { out: into },
});

for (const [server, serverUrl] of [
  ['mysql', mysqlUrl],
  ['mariadb', mariadbUrl],
] as const) {
  describeWith([server], `pipelines on ${server}`, () => {
    it('keeps every instant with the source, job, sink, server and process in five zones, over clock changes', async () => {
      const { url, query } = await newDatabase(serverUrl(), [
        'CREATE TABLE orders (id INT PRIMARY KEY, wall DATETIME(3), stamp TIMESTAMP(3) NULL, day DATE, clock TIME)',
        'CREATE TABLE copies (id INT PRIMARY KEY, wall TIMESTAMP(3) NULL, stamp DATETIME(3), day DATE, clock TIME, job_clock DATETIME(3))',
        "SET time_zone = '+00:00'",
      ]);
      // Intl is the reference: Node's own zone data is right for these zones in 2024.
      const clockIn = (timeZone: string, instant: number) => new Date(instant).toLocaleString('sv-SE', { timeZone });
      // The clocks go forward in New York, and in Berlin, and back in Sydney.
      const changes = ['2024-03-10T07:00:00Z', '2024-03-31T01:00:00Z', '2024-04-06T16:00:00Z'].map(Date.parse);
      const instants = changes.flatMap((change) =>
        [-3600, -1800, -1, 0, 1800, 3600].map((seconds) => change + seconds * 1000),
      );
      const rows = instants.map((instant, id) => [
        id,
        clockIn('America/New_York', instant),
        clockIn('UTC', instant),
        '2024-03-10',
        '02:30:00',
      ]);
      await query('INSERT INTO orders VALUES ?', [rows]);

      const columns = { id: 'INT', wall: 'TIMESTAMP_LTZ(3)', stamp: 'TIMESTAMP_LTZ(3)', day: 'DATE', clock: 'TIME' };
      const source = { connector: 'mysql', url, table: 'orders', timeZone: 'America/New_York', pageSize: 5, columns };
      const definition = copyOf(source, { connector: 'mysql', url, table: 'copies', timeZone: 'Europe/Berlin' });
      definition.queries.main.select = {
        id: 'id',
        wall: 'wall',
        stamp: 'stamp',
        day: '`day`',
        clock: 'clock',
        job_clock: 'CAST(wall AS TIMESTAMP(3))',
      };
      const { args } = pipeline({ timeZone: 'Australia/Sydney', ...definition });
      expect(await runDaymark(args, { env: { TZ: 'America/Chicago' } })).toMatchObject({ code: 0 });

      expect(await query('SELECT UNIX_TIMESTAMP(wall), stamp, job_clock, day, clock FROM copies ORDER BY id')).toEqual(
        instants.map((instant) => [
          `${instant / 1000}.000`,
          `${clockIn('Europe/Berlin', instant)}.000`,
          `${clockIn('Australia/Sydney', instant)}.000`,
          '2024-03-10',
          '02:30:00',
        ]),
      );
    });

    it('reads back from DATETIME the instant that it wrote, and sets aside what TIMESTAMP cannot hold', async () => {
      const { url, query } = await newDatabase(serverUrl(), [
        'CREATE TABLE times (stamp TIMESTAMP NOT NULL PRIMARY KEY, wall DATETIME)',
      ]);
      const times = ['1970-01-01T00:00:00Z', '2024-05-20T10:30:00Z', '2040-01-01T00:00:00Z'];
      const files = { 'in.jsonl': times.map((time) => JSON.stringify({ stamp: time, wall: time })).join('\n') };
      const columns = { stamp: 'TIMESTAMP_LTZ(3)', wall: 'TIMESTAMP_LTZ(3)' };
      const table = { connector: 'mysql', url, table: 'times', timeZone: 'America/New_York' };
      const source = { connector: 'file', path: 'in.jsonl', columns };

      const strict = pipeline(copyOf(source, table), files);
      const stopped = await runDaymark(strict.args, { cwd: strict.folder });
      expect(stopped).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/1970-01-01T00:00:00Z.*column \\?"stamp/),
      });

      const definition = copyOf(source, { ...table, rejectInto: 'refused' });
      Object.assign(definition.sinks, { refused: { connector: 'file', path: 'refused.jsonl' } });
      const { folder, args } = pipeline(definition, files);
      expect(await runDaymark(args, { cwd: folder })).toMatchObject({ code: 0 });
      expect(await query('SELECT UNIX_TIMESTAMP(stamp), wall FROM times')).toEqual([
        ['1716201000', '2024-05-20 06:30:00'],
      ]);
      const refused = readJsonLines(join(folder, 'refused.jsonl'));
      expect(refused.map(({ reason, value }) => [reason, JSON.parse(value).stamp])).toEqual([
        ['refused-by-sink', times[0]],
        ['refused-by-sink', times[2]],
      ]);

      const { stdout } = await runDaymark(pipeline(copyOf({ ...table, columns })).args);
      expect(parseJsonLines(stdout)).toEqual([{ stamp: times[1], wall: times[1] }]);
    });

    it('keeps the row of every part of a union, where they share a record or a window', async () => {
      const { url, query } = await newDatabase(serverUrl());
      const part = (kind, value, window?) => ({ from: 'orders', window, select: { kind: `'${kind}'`, value } });
      const day = { type: 'tumble', size: '1d' };
      const definition = {
        sources: {
          orders: {
            connector: 'file',
            path: 'in.jsonl',
            columns: { t: 'TIMESTAMP_LTZ(3)', net: 'INT', tax: 'INT' },
            eventTime: { column: 't', maxDelay: '0s' },
          },
        },
        queries: {
          net: part('net', 'net'),
          tax: part('tax', 'tax'),
          lines: { from: ['net', 'tax'], into: 'lines' },
          dailyNet: part('net', 'SUM(net)', day),
          dailyTax: part('tax', 'SUM(tax)', day),
          days: { from: ['dailyNet', 'dailyTax'], into: 'days' },
        },
        sinks: {
          lines: { connector: 'mysql', url, table: 'line_items' },
          days: { connector: 'mysql', url, table: 'days' },
        },
      };
      const { folder, args } = pipeline(definition, { 'in.jsonl': '{"t":1716201000000,"net":100,"tax":19}\n' });
      for (let run = 0; run < 2; run++) expect(await runDaymark(args, { cwd: folder })).toMatchObject({ code: 0 });
      for (const table of ['line_items', 'days']) {
        expect(await query(`SELECT kind, value FROM ${table} ORDER BY kind`)).toEqual([
          ['net', '100'],
          ['tax', '19'],
        ]);
      }
    });

    it('polls for new rows until it is stopped', async () => {
      const { url, query } = await newDatabase(serverUrl(), [
        'CREATE TABLE orders (id INT PRIMARY KEY)',
        'INSERT INTO orders VALUES (1)',
      ]);
      const source = {
        connector: 'mysql',
        url,
        table: 'orders',
        incrementingColumn: 'id',
        pollInterval: '50ms',
        columns: { id: 'INT' },
      };
      const run = startDaymark(pipeline(copyOf(source)).args);
      await waitFor(() => run.stdout.includes('1'));
      await query('INSERT INTO orders VALUES (2), (3)');
      await waitFor(() => run.stdout.includes('3'));
      expect(await run.stop()).toMatchObject({ code: 0, stdout: '{"id":1}\n{"id":2}\n{"id":3}\n' });
    });
  });
}
