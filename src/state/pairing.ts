/**
 * Finds each item's stored self after an edit. The tests go from the surest to the loosest, and each pairs only items
 * that have just one candidate left, so a doubt is never settled by the order of the file.
 */
export function pairUp<Item, Stored>(
  items: readonly Item[],
  stored: readonly Stored[],
  tests: readonly ((item: Item, candidate: Stored) => boolean)[],
): Map<Item, Stored> {
  const pairs = new Map<Item, Stored>();
  const unclaimed = new Set(stored);
  for (const matches of tests) {
    for (const item of items.filter((each) => !pairs.has(each))) {
      const [candidate, ...others] = [...unclaimed].filter((each) => matches(item, each));
      if (candidate === undefined || others.length > 0) continue;
      if (items.some((rival) => rival !== item && !pairs.has(rival) && matches(rival, candidate))) continue;
      pairs.set(item, candidate);
      unclaimed.delete(candidate);
    }
  }
  return pairs;
}
