/** A binary heap of items by time, earliest first. The times sit in an array of their own, so an entry is no object. */
export class TimeQueue<Item> {
  private readonly times: number[] = [];
  private readonly items: Item[] = [];

  get isEmpty(): boolean {
    return this.items.length === 0;
  }

  /** Infinity when the queue is empty. */
  get firstTime(): number {
    return this.isEmpty ? Infinity : this.times[0];
  }

  get first(): Item | undefined {
    return this.items.at(0);
  }

  push(time: number, item: Item): void {
    const { times, items } = this;
    let index = times.length;
    for (let parent = (index - 1) >> 1; index > 0 && times[parent] > time; parent = (index - 1) >> 1) {
      times[index] = times[parent];
      items[index] = items[parent];
      index = parent;
    }
    times[index] = time;
    items[index] = item;
  }

  pop(): Item {
    const { times, items } = this;
    const [first] = items;
    const time = times.pop() as number;
    const item = items.pop() as Item;
    if (times.length === 0) return first;
    let index = 0;
    for (let child = 1; child < times.length; child = 2 * index + 1) {
      if (child + 1 < times.length && times[child + 1] < times[child]) child++;
      if (times[child] >= time) break;
      times[index] = times[child];
      items[index] = items[child];
      index = child;
    }
    times[index] = time;
    items[index] = item;
    return first;
  }
}
