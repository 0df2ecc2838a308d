import fc from 'fast-check';
import { expect, test } from 'vitest';
import { assignTasks, tasksOf, type Assignment, type Offer } from '../../src/runtime/kafka-host/group/assignment.js';

const partitionsOf = (source: string, count: number) =>
  Array.from({ length: count }, (_, partition) => ({ source, kind: 'topic', name: source, partition }) as const);

function assign(
  members: string[],
  partitions: Offer['partitions'],
  mergers: number,
  before = new Map<string, Assignment>(),
) {
  const heldBy = (member: string) =>
    before.has(member) ? { generation: 1, tasks: tasksOf(before.get(member)!) } : undefined;
  return assignTasks(new Map(members.map((member) => [member, { partitions, held: heldBy(member) }])), mergers);
}

test('every task has one owner, loads are even, and no member both gives up and gains tasks of a kind', () => {
  const members = fc.uniqueArray(fc.constantFrom(...'abcdefgh'), { minLength: 1 });
  const property = fc.property(members, members, fc.nat(20), fc.nat(9), (first, second, readers, mergers) => {
    const partitions = partitionsOf('orders', readers);
    const before = assign(first, partitions, mergers);
    const after = assign(second, partitions, mergers, before);
    const tasks = [...after.values()].flatMap(tasksOf);
    expect([tasks.length, new Set(tasks).size]).toEqual([readers + mergers, readers + mergers]);
    for (const kind of ['readers', 'mergers'] as const) {
      const loads = [...after.values()].map((assignment) => assignment[kind].length);
      expect(Math.max(...loads) - Math.min(...loads)).toBeLessThanOrEqual(1);
      for (const [member, assignment] of after) {
        const [held, holds]: (readonly unknown[])[] = [before.get(member)?.[kind] ?? [], assignment[kind]];
        expect(held.filter((task) => holds.includes(task))).toHaveLength(Math.min(held.length, holds.length));
      }
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('each source is spread, so that a busy one does not land on one member', () => {
  const partitions = [...partitionsOf('busy', 4), ...partitionsOf('quiet', 4)];
  for (const before of [undefined, assign(['a'], partitions, 0)]) {
    const after = [...assign(['a', 'b'], partitions, 0, before).values()];
    expect(after.map(({ readers }) => readers.filter(({ source }) => source === 'busy').length)).toEqual([2, 2]);
  }
});

test('a partition goes only to a member that knows of it, and all hear of it', () => {
  const [shared, added] = [partitionsOf('orders', 1), partitionsOf('refunds', 3)];
  const offers = new Map([
    ['old', { partitions: shared }],
    ['new', { partitions: [...shared, ...added] }],
  ]);
  const assignments = assignTasks(offers, 0);
  expect(assignments.get('new')?.readers).toEqual(expect.arrayContaining(added));
  expect(assignments.get('old')?.roster).toHaveLength(4);
});
