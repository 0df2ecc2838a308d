// Fills and reads topics with kcat, a client that shares nothing with either engine.
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { pipeline } from 'node:stream/promises';
import kafkajs from 'kafkajs';
import { debianTool } from '../../scripts/services/debian.js';
import { spawnTethered } from '../../scripts/services/processes.js';
import { Digest } from './digest.js';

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
    await this.append(topic, count, recordAt, codec);
  }

  /** Creates a topic with too many partitions to run kcat for each, and sends each one batch. */
  async fillEach(topic, count, recordsOf) {
    await this.create(topic, count);
    const retry = { retries: 30, maxRetryTime: 3000 };
    const client = new kafkajs.Kafka({ brokers: this.brokers, logLevel: kafkajs.logLevel.NOTHING, retry });
    const producer = client.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
    await producer.connect();
    // One partition in each request, so that a retry while leaders are elected repeats no other.
    for (let partition = 0; partition < count; partition++) {
      await producer.send({ topic, messages: recordsOf(partition).map((value) => ({ partition, value })) });
    }
    await producer.disconnect();
  }

  async append(topic, count, recordAt, codec = 'none') {
    function* chunksOf(partition) {
      for (let index = partition; index < count;) {
        let text = '';
        for (; index < count && text.length < 65_536; index += partitions) text += recordAt(index) + separator;
        yield Buffer.from(text, 'latin1');
      }
    }
    for (let partition = 0; partition < partitions; partition++) {
      const { child, done } = await this.#producer(topic, partition, codec);
      await Promise.all([pipeline(chunksOf(partition), child.stdin), done]);
    }
  }

  /** Keeps a producer open on each partition. `send` deals records round them, and `end` waits until all are written. */
  async openWriter(topic) {
    const opening = Array.from({ length: partitions }, (_, partition) => this.#producer(topic, partition, 'none'));
    const producers = await Promise.all(opening);
    let sent = 0;
    return {
      send(records) {
        const texts = producers.map(() => '');
        for (const record of records) texts[sent++ % partitions] += record + separator;
        producers.forEach(({ child }, partition) => child.stdin.write(texts[partition]));
      },
      end: () => Promise.all(producers.map(({ child, done }) => (child.stdin.end(), done))),
    };
  }

  /** Hands over each JSON row as soon as it is committed, until the function that it gives is called. */
  async follow(topic, onRow) {
    const { child, done } = await this.#consumer(topic, ['-u', '-X', 'fetch.wait.max.ms=20']);
    createInterface({ input: child.stdout }).on('line', (line) => onRow(JSON.parse(line)));
    return () => (child.kill(), done);
  }

  /** The committed JSON rows. */
  async rows(topic) {
    const rows = [];
    await this.#readToEnd(topic, (row) => rows.push(row));
    return rows;
  }

  /** The sum of each topic's end offsets, by name. Kafka's own topics are among them. */
  endOffsets() {
    return this.#withAdmin(async (admin) => {
      const ends = new Map();
      for (const topic of await admin.listTopics()) {
        const offsets = await admin.fetchTopicOffsets(topic);
        ends.set(
          topic,
          offsets.reduce((sum, { high }) => sum + Number(high), 0),
        );
      }
      return ends;
    });
  }

  /** The committed JSON rows, summed up. Of `upserts` only each key's last counts, unless that is a tombstone. */
  async digest(topic, { upserts = false } = {}) {
    const digest = new Digest();
    if (!upserts) await this.#readToEnd(topic, (row) => digest.add(row));
    else for (const value of (await this.#lastValues(topic)).values()) if (value !== '') digest.add(JSON.parse(value));
    return digest.result;
  }

  async #lastValues(topic) {
    const values = new Map();
    const { child, done } = await this.#consumer(topic, ['-e', '-f', '%k\\t%s\\n']);
    const lines = createInterface({ input: child.stdout }).on('line', (line) => values.set(...line.split('\t')));
    await Promise.all([once(lines, 'close'), done]);
    return values;
  }

  async #readToEnd(topic, onRow) {
    const { child, done } = await this.#consumer(topic, ['-e']);
    const lines = createInterface({ input: child.stdout }).on('line', (line) => onRow(JSON.parse(line)));
    await Promise.all([once(lines, 'close'), done]);
  }

  #producer(topic, partition, codec) {
    return this.#kcat([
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
    ]);
  }

  #consumer(topic, args) {
    return this.#kcat(['-C', '-t', topic, '-q', '-X', 'isolation.level=read_committed', ...args]);
  }

  async #kcat(args) {
    const { command, env } = await debianTool('kcat');
    const options = { env: { ...process.env, ...env }, stdio: ['pipe', 'pipe', 'inherit'] };
    const child = spawnTethered(command, ['-b', this.brokers.join(','), ...args.map(String)], options);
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
