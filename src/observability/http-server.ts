import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { FatalError, messageOf } from '../support/errors.js';
import type { Logger } from '../support/logger.js';

export interface Reply {
  readonly status?: number;
  readonly type?: string;
  readonly body: string | Buffer;
}

export type Route = () => Reply | Promise<Reply>;
type Routes = ReadonlyMap<string, Route>;

export interface HttpAddress {
  readonly host: string;
  readonly port?: number;
}

const defaultPort = 9464;
const commonHeaders = {
  allow: 'GET, HEAD',
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
};
const listenFaults = new Map([
  ['EADDRINUSE', 'the port is in use; set DAYMARK_HTTP_PORT to another, or to 0 for any free one'],
  ['EACCES', 'this user may not open the port; set DAYMARK_HTTP_PORT to one above 1023'],
  ['EADDRNOTAVAIL', 'this machine has no such address; set DAYMARK_HTTP_HOST to one that it has'],
]);

async function answer(routes: Routes, { method, url = '' }: IncomingMessage, log: Logger): Promise<Reply> {
  if (method !== 'GET' && method !== 'HEAD') return { status: 405, body: 'this server is read-only\n' };
  const [path] = url.split('?');
  const route = routes.get(path);
  if (route === undefined)
    return { status: 404, body: 'try /, /status.json, /metrics, /healthz, /readyz or /startupz\n' };
  try {
    return await route();
  } catch (error) {
    log.error(`cannot answer ${path}: ${messageOf(error)}`);
    return { status: 500, body: 'failed; the log has the reason\n' };
  }
}

async function listen(server: Server, { host, port }: HttpAddress, log: Logger): Promise<void> {
  try {
    await once(server.listen(port ?? defaultPort, host), 'listening');
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    if (code !== 'EADDRINUSE' || port !== undefined) {
      const fault = listenFaults.get(code) ?? messageOf(error);
      throw new FatalError(`cannot serve HTTP on ${host}, port ${port ?? defaultPort}: ${fault}`);
    }
    // Nobody asked for this port, and a second replica on one machine should just work.
    log.warn(`port ${defaultPort} is in use, so a free one is taken; set DAYMARK_HTTP_PORT to choose it`);
    await listen(server, { host, port: 0 }, log);
  }
}

/** Serves the routes to GET and HEAD, and gives the function that stops it. */
export async function serve(routes: Routes, address: HttpAddress, log: Logger): Promise<() => Promise<void>> {
  const server = createServer(async (request, response) => {
    const { status = 200, type = 'text/plain; charset=utf-8', body } = await answer(routes, request, log);
    response.writeHead(status, { ...commonHeaders, 'content-type': type, 'content-length': Buffer.byteLength(body) });
    response.end(body);
  });
  await listen(server, address, log);
  server.on('error', (error) => log.warn(`the HTTP server failed to take a connection: ${error.message}`));
  const { port } = server.address() as AddressInfo;
  const host = address.host.includes(':') ? `[${address.host}]` : address.host;
  log.info('serving status, metrics and probes', { url: `http://${host}:${port}/`, port });
  return async () => {
    const closed = once(server.close(), 'close');
    server.closeAllConnections();
    await closed;
  };
}
