import { afterEach, expect, test, vi } from 'vitest';
import { Feed } from '../../src/runtime/kafka-host/inputs/feed.js';
import { TransientError } from '../../src/support/errors.js';

afterEach(() => vi.restoreAllMocks());

/** Waits for offset 9, while each poll takes 10 s and gives the next of `answers`. */
function waitThrough(answers) {
  let now = 0;
  let position = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  const partition = { topic: 'progress', partition: 0 };
  const poll = async () => {
    now += 10_000;
    const answer = answers.shift();
    return answer === undefined ? [] : [{ ...partition, highWatermark: 9, ...answer }];
  };
  const feed = new Feed({ createFetcher: () => ({ assign() {}, poll }) });
  feed.follow(partition, { from: 0 }, ({ nextOffset }) => void (position = nextOffset));
  return feed.pollUntil(() => position >= 9, new AbortController().signal);
}

test('a wait for stored state lasts as long as some of it keeps arriving', async () => {
  const slowly = [3, 6, 9].flatMap((nextOffset) => [...Array(5), { nextOffset, stableOffset: 9 }]);
  await waitThrough(slowly);
  expect(slowly).toEqual([]);
});

test('a wait that hears nothing for a minute fails, so that it is tried afresh', async () => {
  const failure = await waitThrough([]).catch((error) => error);
  expect(failure).toBeInstanceOf(TransientError);
  expect(failure.message).toBe('none of the stored state has arrived for 60 s');
});

test('the failure names an open transaction that is in the way', async () => {
  await expect(waitThrough([{ nextOffset: 4, stableOffset: 4 }])).rejects.toThrow(
    'topic progress, partition 0 has an open transaction at offset 4',
  );
});
