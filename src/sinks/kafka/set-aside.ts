import type { RecordHeader, RecordView } from '../../formats/record.js';
import { sizeAsBatch } from '../../kafka/batch-builder.js';
import type { OutgoingRecord } from '../../kafka/client.js';
import { createOutbox } from '../../kafka/outbox.js';
import { FatalError } from '../../support/errors.js';
import type { SetAsideRecord } from '../sink.js';
import type { TopicWriter } from './topic-writer.js';

const headerPrefix = 'daymark.';

/** Writes a late or bad record as it came, so that it can be replayed, with headers that say why it is here. */
export function writeSetAside(writer: TopicWriter, aside: SetAsideRecord): void {
  // A record that was replayed and set aside again must not carry two reasons.
  const kept = aside.headers.filter(({ name }) => !name.startsWith(headerPrefix));
  const record = { key: aside.key, value: aside.value, headers: [...kept, ...explanationOf(aside)] };
  if (writer.tryAppend(record)) return;

  // It may have reached its own topic only because it was compressed.
  const size = compressedSize(record);
  const { name, maxBytes } = writer.topic;
  if (size > maxBytes) {
    const { position, source } = aside;
    const origin =
      position === undefined
        ? `a row of ${source}`
        : `the record at offset ${position.offset} of ${position.partition.name}, partition ${position.partition.partition},`;
    throw new FatalError(
      `${origin} cannot be set aside: it takes ${size} bytes even when compressed, and topic ${name} takes ${maxBytes}; ` +
        `raise that topic's max.message.bytes`,
    );
  }
  writer.append(record, sizeAsBatch(record), 'zstd');
}

function explanationOf({ reason, message, source, position }: SetAsideRecord): RecordHeader[] {
  const fields: Record<string, string | number> = { reason, message, source };
  if (position !== undefined) {
    const { partition: stream, offset } = position;
    const places = {
      topic: { topic: stream.name, partition: stream.partition, offset },
      path: { path: stream.name, line: offset },
      table: { table: stream.name, offset },
      generator: { offset },
    };
    Object.assign(fields, places[stream.kind]);
  }
  return Object.entries(fields).map(([name, value]) => ({
    name: headerPrefix + name,
    value: Buffer.from(String(value)),
  }));
}

/** What `explanationOf` has written. */
export function explanationIn(record: RecordView): Partial<Record<string, string>> {
  const own = record.headers().filter(({ name }) => name.startsWith(headerPrefix));
  return Object.fromEntries(own.map(({ name, value }) => [name.slice(headerPrefix.length), value?.toString()]));
}

function compressedSize(record: OutgoingRecord): number {
  const trial = createOutbox();
  trial.append('', 0, record, 'zstd');
  return trial.take()[0].bytes.length;
}
