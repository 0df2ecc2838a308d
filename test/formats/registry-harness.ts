import { createServer, request, type RequestListener, type Server } from 'node:http';
import { createServer as createTlsServer, type ServerOptions } from 'node:https';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';
import { createEncoder } from '../../src/formats/formats.js';
import { columnsFromSchema } from '../../src/formats/registry/columns.js';
import type { Options } from '../../src/plan/nodes/options.js';
import { typeName } from '../../src/expressions/type-name.js';
import { timeZoneOf } from '../../src/time/zones.js';
import { registryUrl, uniqueName } from '../support/services.js';
import { columnsOf, contextOf, encoded, readerOf, rowOf, sourceOf, type Columns } from './harness.js';

export interface Reference {
  name: string;
  subject: string;
  version: number;
}

export async function register(
  schemaType: string,
  schema: string | object,
  { subject = uniqueName('formats-test'), references = [] as Reference[] } = {},
) {
  const response = await fetch(`${registryUrl()}/subjects/${subject}/versions`, {
    method: 'POST',
    headers: { 'content-type': 'application/vnd.schemaregistry.v1+json' },
    body: JSON.stringify({
      schemaType,
      references,
      schema: typeof schema === 'string' ? schema : JSON.stringify(schema),
    }),
  });
  if (!response.ok) throw new Error(await response.text());
  const { id } = (await response.json()) as { id: number };
  return { id, subject, frame: (...body: (Uint8Array | string | number[])[]) => framed(id, ...body) };
}

export function framed(id: number, ...body: (Uint8Array | string | number[])[]) {
  const header = Buffer.alloc(5);
  header.writeInt32BE(id, 1);
  return Buffer.concat([header, ...body.map((part) => Buffer.from(part as string))]);
}

export function registryReader(
  name: string,
  columns: Columns,
  zone = 'UTC',
  context = contextOf({ registry: { url: registryUrl() } }),
) {
  return readerOf(sourceOf(columns, { format: { name, options: {} }, timeZone: { id: zone } }), context);
}

/** The columns of a subject's latest schema, as a pipeline would declare them. */
export async function inferredColumns(name: string, subject: string): Promise<Record<string, string>> {
  const fields = await columnsFromSchema({ name, options: { subject } }, undefined, { url: registryUrl() });
  return Object.fromEntries(fields.map((field) => [field.name, typeName(field.type)]));
}

/** Gives a function from a row, spelt as JSON, to its record. The sink's zone is Asia/Shanghai. */
export async function registryWriter(name: string, columns: Columns, options: Options = {}) {
  const target = {
    columns: columnsOf(columns),
    timeZone: timeZoneOf('Asia/Shanghai'),
    topic: uniqueName('formats-test'),
  };
  const encode = await createEncoder({ name, options }, target, contextOf({ registry: { url: registryUrl() } }));
  return async (json: string) => encoded(encode, await rowOf(columns, json));
}

export const forward: RequestListener = (incoming, outgoing) => {
  const { method, headers } = incoming;
  const onward = request(
    new URL(incoming.url!, registryUrl()),
    { method, headers: { ...headers, authorization: '' } },
    (answer) => {
      answer.pipe(outgoing.writeHead(answer.statusCode!, answer.headers));
    },
  );
  incoming.pipe(onward);
};

/** Stands in front of the real registry. */
export async function startProxy(listener = forward, tls?: ServerOptions) {
  const server: Server = tls === undefined ? createServer(listener) : createTlsServer(tls, listener);
  const listen = (port: number) => new Promise<void>((resolve) => server.listen(port, '127.0.0.1', resolve));
  const close = () => new Promise<void>((resolve) => server.close(() => resolve()).closeAllConnections());
  await listen(0);
  onTestFinished(close);
  const { port } = server.address() as AddressInfo;
  const url = `${tls === undefined ? 'http' : 'https'}://127.0.0.1:${port}${new URL(registryUrl()).pathname}`;
  return { url, close, reopen: () => listen(port) };
}
