import { readOption } from '../../plan/build/read-options.js';
import type { OptionSpec, OptionValue } from '../../plan/nodes/options.js';
import { PipelineError, quote, type Place, type Problem } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import type { OptionNode } from '../syntax/query-node.js';

/** Checks one option's value. A duration with no unit is in milliseconds, as in Flink. */
export function valueOf(option: OptionNode, spec: Omit<OptionSpec, 'help'>): OptionValue {
  const problems: Problem[] = [];
  const text = spec.type === 'duration' ? withUnit(option.value) : option.value;
  const value = readOption(option.key, { ...spec, help: '' }, { value: text, place: option.place }, problems);
  if (value === undefined) throw new PipelineError(problems);
  return value;
}

export function withUnit(duration: string): string {
  return /^\d+$/.test(duration) ? `${duration}ms` : duration;
}

/** The options of a table or a hint. Each must be taken by some reader, or `refuseOthers` names it. */
export class OptionSet {
  private readonly options: ReadonlyMap<string, OptionNode>;
  private readonly asked = new Set<string>();

  /** Of two options with one key, the later counts. */
  constructor(
    readonly owner: string,
    readonly place: Place,
    options: readonly OptionNode[],
  ) {
    this.options = new Map(options.map((option) => [option.key, option]));
  }

  /** The option under any of these spellings. */
  take(...keys: readonly string[]): OptionNode | undefined {
    for (const key of keys) this.asked.add(key);
    const [first, second] = keys.flatMap((key) => this.options.get(key) ?? []);
    if (second !== undefined && second.value !== first.value) this.refuse(second, `contradicts ${quote(first.key)}`);
    return first;
  }

  /** The options that match and that nothing has taken yet. */
  takeMatching(pattern: RegExp): OptionNode[] {
    const found = this.untaken().filter(({ key }) => pattern.test(key));
    for (const { key } of found) this.asked.add(key);
    return found;
  }

  require(key: string, reason: string): OptionNode {
    const option = this.take(key);
    if (option !== undefined) return option;
    const misspelt = this.untaken().find((other) => didYouMean(other.key, [key]) !== '');
    if (misspelt !== undefined) this.refuse(misspelt, `is not supported; did you mean "${key}"?`);
    throw new PipelineError(`${this.owner} needs the option ${quote(key)}, ${reason}`, this.place);
  }

  flag(...keys: readonly string[]): boolean {
    const option = this.take(...keys);
    return option !== undefined && valueOf(option, { type: 'boolean' }) === true;
  }

  millis(...keys: readonly string[]): number | undefined {
    const option = this.take(...keys);
    return option && (valueOf(option, { type: 'duration' }) as number);
  }

  choice<const Choice extends string>(key: string, choices: readonly Choice[]): Choice | undefined {
    const option = this.take(key);
    return option && (valueOf(option, { type: 'choice', choices }) as Choice);
  }

  refuse({ key, place }: OptionNode, fault: string): never {
    throw new PipelineError(`${this.owner}: the option ${quote(key)} ${fault}`, place);
  }

  refuseOthers(): void {
    const other = this.untaken().at(0);
    if (other !== undefined) this.refuse(other, `is not supported${didYouMean(other.key, this.asked)}`);
  }

  private untaken(): OptionNode[] {
    return [...this.options.values()].filter(({ key }) => !this.asked.has(key));
  }
}
