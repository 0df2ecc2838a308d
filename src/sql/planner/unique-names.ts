/** Gives each name as it is the first time, and then as `name_2`, `name_3` and so on. */
export class UniqueNames {
  private readonly counts = new Map<string, number>();

  take(wanted: string): string {
    let count = this.counts.get(wanted) ?? 0;
    let name = wanted;
    while (this.counts.has(name)) name = `${wanted}_${++count}`;
    this.counts.set(name, 1);
    this.counts.set(wanted, Math.max(count, 1));
    return name;
  }
}
