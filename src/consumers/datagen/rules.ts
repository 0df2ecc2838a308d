import type { DataType } from '../../expressions/data-type.js';
import { parseDecimal } from '../../expressions/decimal.js';
import { typeName } from '../../expressions/type-name.js';
import { PipelineError, quote, type Place } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import { parseDuration } from '../../time/duration.js';

/** The `fields` option. It notes which keys were asked for, so that any other can be refused. */
export class Rules {
  private readonly given: ReadonlyMap<string, string>;
  private readonly asked = new Set<string>();

  constructor(
    fields: Readonly<Record<string, string>>,
    private readonly place: Place,
  ) {
    this.given = new Map(Object.entries(fields));
  }

  text(key: string): string | undefined {
    this.asked.add(key);
    return this.given.get(key);
  }

  choice(key: string, choices: readonly string[]): string {
    const value = this.text(key)?.toLowerCase() ?? choices[0];
    return choices.includes(value) ? value : this.refuse(key, `must be ${choices.join(' or ')}`);
  }

  number(key: string, fallback: number, minimum: number, maximum: number): number {
    const value = Number(this.text(key) ?? fallback);
    return value >= minimum && value <= maximum ? value : this.refuse(key, `must be from ${minimum} to ${maximum}`);
  }

  /** An integer, or a decimal without its point, that `type` can hold. */
  exact(key: string, type: DataType, [lowest, highest]: readonly bigint[]): bigint | undefined {
    const text = this.text(key);
    if (text === undefined) return undefined;
    const value = parseDecimal(text, 38, type.kind === 'decimal' ? type.scale : 0);
    const fits = value !== undefined && value >= lowest && value <= highest;
    return fits ? BigInt(value) : this.refuse(key, `must be a number that fits ${typeName(type)}`);
  }

  millis(key: string): number {
    const text = this.text(key) ?? '0';
    const duration = parseDuration(/^\d+$/.test(text) ? `${text}ms` : text);
    if (duration?.unit === 'millis' && duration.count >= 0) return duration.count;
    return this.refuse(key, 'must be a duration such as 5s');
  }

  refuse(key: string, rule: string): never {
    const value = this.given.get(key);
    throw new PipelineError(`fields.${key} ${rule}${value === undefined ? '' : `, not ${quote(value)}`}`, this.place);
  }

  refuseUnused(): void {
    const key = [...this.given.keys()].find((candidate) => !this.asked.has(candidate));
    if (key === undefined) return;
    throw new PipelineError(`fields.${key} applies to no column${didYouMean(key, this.asked)}`, this.place);
  }
}
