import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { freePort, host } from '../services/processes.js';

/** Local proxies that pass everything on until they are asked to cut a request. */
export class Proxies {
  #servers = [];
  #sockets = new Set();
  #wantedCut;

  /** Gives the port of a new proxy in front of `port`. `nameOf` tells what request a client's bytes begin. */
  async inFrontOf(port, nameOf) {
    const ownPort = await freePort();
    const server = createServer({ noDelay: true }, (client) => this.#relay(client, port, nameOf));
    await once(server.listen(ownPort, host), 'listening');
    this.#servers.push(server);
    return ownPort;
  }

  /**
   * Cuts the connection of the next request of this name: halfway through it, or else once the server has all of it
   * and before any answer. Gives false if none came in time.
   */
  cut(name, isHalfway, timeoutMs) {
    return new Promise((resolve) => {
      const finish = (wasCut) => {
        clearTimeout(timer);
        this.#wantedCut = undefined;
        resolve(wasCut);
      };
      const timer = setTimeout(finish, timeoutMs, false);
      this.#wantedCut = { name, isHalfway, finish };
    });
  }

  close() {
    for (const server of this.#servers) server.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  #relay(client, port, nameOf) {
    const server = connect({ port, host, noDelay: true });
    for (const socket of [client, server]) {
      this.#sockets.add(socket);
      socket.on('error', () => undefined).on('close', () => this.#sockets.delete(socket));
    }
    client.on('close', () => server.resume().end());
    server.on('close', () => client.end()).pipe(client);
    client.on('data', (bytes) => {
      const cut = this.#wantedCut;
      if (cut === undefined || nameOf(bytes) !== cut.name) return void server.write(bytes);
      server.unpipe(client).write(cut.isHalfway ? bytes.subarray(0, bytes.length >> 1) : bytes);
      client.destroy();
      cut.finish(true);
    });
  }
}

const kafkaRequests = {
  0: 'Produce',
  1: 'Fetch',
  12: 'Heartbeat',
  24: 'AddPartitionsToTxn',
  26: 'EndTxn',
  28: 'TxnOffsetCommit',
};

export function kafkaRequestName(bytes) {
  return bytes.length > 8 && bytes.readInt32BE(0) >= bytes.length - 4 ? kafkaRequests[bytes.readInt16BE(4)] : undefined;
}

export function mysqlRequestName(bytes) {
  return /^(INSERT|COMMIT)/.exec(bytes.toString('latin1', 5, 20).replace(/^\W+/, ''))?.[1];
}

export const requestNames = [...Object.values(kafkaRequests), 'INSERT', 'COMMIT'];
