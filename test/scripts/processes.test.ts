import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { connect } from 'node:net';
import { describe, expect, it } from 'vitest';
import { waitFor } from '../support/services.js';

const launcher = `
  import { freePort, scratchFolder, Server } from '${new URL('../../scripts/services/processes.js', import.meta.url)}';
  const [{ path }, port] = [scratchFolder('tether'), await freePort()];
  const listen = "require('net').createServer().listen(" + port + ", '127.0.0.1', () => console.log('up'))";
  const server = new Server({ command: process.execPath, args: ['-e', listen], logFile: path + '/log', isReady: (log) => log });
  await server.start();
  await server.restart();
  console.log(JSON.stringify({ path, port }));
`;

function isListening(port: number): Promise<boolean> {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect').then(
    () => (socket.destroy(), true),
    () => false,
  );
}

describe('a test server', () => {
  it('restarts on its port, and leaves no process or folder when its launcher is killed', async () => {
    const parent = spawn(process.execPath, ['--input-type=module', '-e', launcher]);
    const { path, port } = JSON.parse((await once(parent.stdout, 'data'))[0]);
    expect([await isListening(port), existsSync(path)]).toEqual([true, true]);
    parent.kill('SIGKILL');
    await waitFor(async () => !(await isListening(port)) && !existsSync(path));
  });
});
