/** Our subscriptions and assignments travel as the "user data" of the standard ones, which Kafka's tools can read. */
import { WireReader, WireWriter } from './wire.js';

const version = 0;

export function wrapSubscription(topics: readonly string[], userData: Buffer): Buffer {
  const output = new WireWriter(false).int16(version);
  return Buffer.concat(
    output
      .array(topics, (topic) => output.string(topic))
      .bytes(userData)
      .finish(),
  );
}

/** With no partitions listed, an assignment is laid out as a subscription to no topics is. */
export const wrapAssignment = (userData: Buffer): Buffer => wrapSubscription([], userData);

export function userDataOf(wrapped: Buffer): Buffer {
  if (wrapped.length === 0) return wrapped;
  const input = new WireReader(wrapped, false).skip(2);
  input.array(() => input.string());
  return input.bytes();
}
