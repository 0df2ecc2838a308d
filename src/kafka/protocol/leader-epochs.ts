import type { EpochEnd, TopicPartition } from '../client.js';
import type { Request } from './wire.js';

export interface EpochAnswer extends TopicPartition, EpochEnd {
  readonly errorCode: number;
}

/** OffsetForLeaderEpoch. The answer is -1 twice where the leader knows nothing of the epoch. */
export function epochEndsRequest(wanted: readonly (TopicPartition & { epoch: number })[]): Request<EpochAnswer[]> {
  return {
    key: 23,
    versions: [3],
    firstFlexibleVersion: 4,
    write(output) {
      const [consumer, anyLeader] = [-1, -1];
      output.int32(consumer).partitions(wanted, ({ epoch }) => output.int32(anyLeader).int32(epoch));
    },
    read(input) {
      input.int32(); // throttle time
      const topics = input.structs(() => {
        const topic = input.string();
        return input.structs(() => {
          const [errorCode, partition, epoch, offset] = [input.int16(), input.int32(), input.int32(), input.int64()];
          return { topic, partition, errorCode, epoch, offset };
        });
      });
      return topics.flat();
    },
  };
}
