// Fills and reads topics with kcat, a client that shares nothing with either engine.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { pipeline } from 'node:stream/promises';
import kafkajs from 'kafkajs';
import { debianTool } from '../../scripts/services/debian.js';

export const partitions = 4;
/** No record holds these bytes, binary ones included. */
const separator = '|~next~|';

export class Topics {
  constructor(brokers) {
    this.brokers = brokers;
  }

  create(topic, numPartitions = partitions) {
    return this.#withAdmin((admin) =>
      admin.createTopics({ topics: [{ topic, numPartitions }], waitForLeaders: false }),
    );
  }

  deleteStartingWith(prefix) {
    return this.#withAdmin(async (admin) => {
      const topics = (await admin.listTopics()).filter((topic) => topic.startsWith(prefix));
      if (topics.length > 0) await admin.deleteTopics({ topics, timeout: 60_000 });
    });
  }

  /** Creates a topic and deals `count` records round the partitions. `recordAt` gives text, one character to the byte. */
  async fill(topic, count, recordAt, codec = 'none') {
    await this.create(topic);
    function* chunksOf(partition) {
      for (let index = partition; index < count;) {
        let text = '';
        for (; index < count && text.length < 65_536; index += partitions) text += recordAt(index) + separator;
        yield Buffer.from(text, 'latin1');
      }
    }
    for (let partition = 0; partition < partitions; partition++) {
      const producer = [
        '-P',
        '-t',
        topic,
        '-p',
        partition,
        '-z',
        codec,
        '-D',
        separator,
        '-X',
        'enable.idempotence=true',
      ];
      const { child, done } = await this.#kcat(producer);
      await Promise.all([pipeline(chunksOf(partition), child.stdin), done]);
    }
  }

  /** The number of committed JSON rows, and a digest of their values that ignores the order of rows and of fields. */
  async digest(topic) {
    const { child, done } = await this.#kcat(['-C', '-t', topic, '-e', '-q', '-X', 'isolation.level=read_committed']);
    const sums = new Uint32Array(2);
    let rows = 0;
    const lines = createInterface({ input: child.stdout }).on('line', (line) => {
      const row = JSON.parse(line);
      const text = JSON.stringify(row, Object.keys(row).sort());
      sums[0] += hashOf(text, 0x9e3779b1);
      sums[1] += hashOf(text, 0x85ebca6b);
      rows++;
    });
    await Promise.all([once(lines, 'close'), done]);
    return { rows, digest: sums.join('-') };
  }

  async #kcat(args) {
    const { command, env } = await debianTool('kcat');
    const options = { env: { ...process.env, ...env }, stdio: ['pipe', 'pipe', 'inherit'] };
    const child = spawn(command, ['-b', this.brokers.join(','), ...args.map(String)], options);
    const done = once(child, 'close').then(
      ([code]) => code === 0 || Promise.reject(new Error(`kcat exited with ${code}`)),
    );
    return { child, done };
  }

  async #withAdmin(work) {
    const admin = new kafkajs.Kafka({ brokers: this.brokers, logLevel: kafkajs.logLevel.NOTHING }).admin();
    await admin.connect();
    return work(admin).finally(() => admin.disconnect());
  }
}

function hashOf(text, multiplier) {
  let hash = 1;
  for (let i = 0; i < text.length; i++) {
    hash = Math.imul(hash ^ text.charCodeAt(i), multiplier);
    hash ^= hash >>> 15;
  }
  return hash;
}
