import type { RequestListener } from 'node:http';
import { expect, test } from 'vitest';
import type { RegistryConnection } from '../../src/plan/nodes/connections.js';
import { FatalError, TransientError } from '../../src/support/errors.js';
import { makeCertificate } from '../kafka/secured-broker.js';
import { folderWith } from '../support/files.js';
import { describeWith, registryUrl, uniqueName, waitFor } from '../support/services.js';
import { contextOf, everyType, everyValue } from './harness.js';
import {
  forward,
  framed,
  inferredColumns,
  register,
  registryReader,
  registryWriter,
  startProxy,
} from './registry-harness.js';

const secret = 'p@ss:wörd/1';

async function oneRecord() {
  const { frame } = await register('AVRO', { type: 'record', name: 'Count', fields: [{ name: 'n', type: 'int' }] });
  return frame([10]);
}

async function readThrough(registry: RegistryConnection, context = contextOf({ registry })) {
  return (await registryReader('avro', { n: 'INT' }, 'UTC', context)).show(await oneRecord());
}

async function expectRefusal(registry: RegistryConnection, message: RegExp) {
  const error = await readThrough(registry).catch((caught) => caught);
  expect(error).toBeInstanceOf(FatalError);
  expect(error.message).toMatch(message);
  expect(error.message).not.toMatch(/\n|wrong-secret/);
}

describeWith(['registry'], 'the schema registry', () => {
  test.each(['avro', 'protobuf', 'json-schema'])('%s gives back every type that it writes', async (format) => {
    const subject = uniqueName('formats-test');
    const write = await registryWriter(format, everyType, { subject });
    const { show } = await registryReader(format, everyType);
    expect(await show(await write(everyValue))).toBe(everyValue);
    expect(JSON.parse((await show(await write('{}')))!)).toMatchObject({
      flag: null,
      id: null,
      name: null,
      at: null,
      who: null,
    });
    expect(Object.keys(await inferredColumns(format, subject))).toEqual(Object.keys(everyType));
    const again = await registryWriter(format, everyType, { subject });
    expect(await again('{}')).toEqual(await write('{}'));
  });

  test.each(['avro', 'protobuf'])('a column name that %s cannot hold is refused', async (format) => {
    await expect(registryWriter(format, { 'total; }': 'INT' })).rejects.toThrow(/"total; }" cannot name a field/);
  });

  test('an unknown id, another language and an unframed record are bad records', async () => {
    const { show } = await registryReader('protobuf', { n: 'INT' });
    expect(await show(framed(2_000_000_000, [0]))).toMatch(/^unknown-schema: .*2000000000/);
    expect(await show(framed(-1, [0]))).toMatch(/^unknown-schema: /);
    expect(await show(await oneRecord())).toMatch(/^undecodable: .*is for the format avro/);
    expect(await show('{"n":1}')).toMatch(/^undecodable: .*`format: json`/);
    expect(await show('')).toBeUndefined();
  });

  test('a missing subject and a missing registry are named', async () => {
    await expect(inferredColumns('avro', 'no such/subject')).rejects.toThrow(
      /no subject "no such\/subject".*`columns`/,
    );
    await expect(registryReader('avro', {}, 'UTC', contextOf())).rejects.toThrow(/DAYMARK_REGISTRY_URL/);
  });

  test('a wrong URL stops the run and rejects no record', async () => {
    await expectRefusal({ url: new URL(registryUrl()).origin + '/elsewhere' }, /does not answer as a schema registry/);
  });

  test('a registry that is down holds the record until it is back, and is asked only once after that', async () => {
    const answers: RequestListener[] = [
      (incoming) => incoming.socket.destroy(),
      (_, outgoing) => outgoing.writeHead(503).end('<html>'),
    ];
    let forwarded = 0;
    const proxy = await startProxy((incoming, outgoing) =>
      (answers.shift() ?? (forwarded++, forward))(incoming, outgoing),
    );
    await proxy.close();
    const { show, warnings } = await registryReader('avro', { n: 'INT' }, 'UTC', contextOf({ registry: proxy }));
    const record = await oneRecord();
    const held = show(record);
    await waitFor(() => warnings.some((warning) => warning.includes('ECONNREFUSED')));
    await proxy.reopen();
    expect([await held, await show(record)]).toEqual(['{"n":5}', '{"n":5}']);
    expect(warnings.at(-1)).toContain('503');
    expect(forwarded).toBe(1);
  });

  test('stopping the run ends the wait for an answer that never comes', async () => {
    const stopping = new AbortController();
    const proxy = await startProxy(() => stopping.abort());
    await expect(readThrough(proxy, contextOf({ registry: proxy, signal: stopping.signal }))).rejects.toBeInstanceOf(
      TransientError,
    );
  });

  test('a password or a token logs in, and a wrong one gives one line without it', async () => {
    const accepted = [`Basic ${Buffer.from(`ann:${secret}`).toString('base64')}`, 'Bearer good-token'];
    const { url } = await startProxy((incoming, outgoing) =>
      accepted.includes(incoming.headers.authorization!) ? forward(incoming, outgoing) : outgoing.writeHead(401).end(),
    );
    expect(await readThrough({ url, username: 'ann', password: secret })).toBe('{"n":5}');
    expect(await readThrough({ url: url.replace('//', `//ann:${encodeURIComponent(secret)}@`) })).toBe('{"n":5}');
    expect(await readThrough({ url, token: 'good-token' })).toBe('{"n":5}');
    await expectRefusal({ url, token: 'wrong-secret' }, /refused the login/);
    await expectRefusal({ url: url.replace('//', '//ann:wrong-secret@') }, /refused the login/);
  });

  test('certificates are verified, in both directions', async () => {
    const folder = folderWith();
    const [server, client] = await Promise.all(['server', 'client'].map((name) => makeCertificate(folder, name)));
    const { url } = await startProxy(forward, { key: server.key, cert: server.certificate });
    const trusting = { ca: server.certificate, verify: true };
    expect(await readThrough({ url, tls: trusting })).toBe('{"n":5}');
    expect(await readThrough({ url, tls: { verify: false } })).toBe('{"n":5}');
    await expectRefusal({ url }, /TLS .* failed .*SELF_SIGNED/);

    const misnamed = await startProxy(forward, { key: client.key, cert: client.certificate });
    await expectRefusal({ url: misnamed.url, tls: { ca: client.certificate, verify: true } }, /ALTNAME/);

    const mutual = await startProxy(forward, {
      key: server.key,
      cert: server.certificate,
      ca: client.certificate,
      requestCert: true,
    });
    expect(await readThrough({ url: mutual.url, tls: { ...trusting, ...client } })).toBe('{"n":5}');
    await expectRefusal({ url: mutual.url, tls: trusting }, /TLS .* failed/);
  });
});
