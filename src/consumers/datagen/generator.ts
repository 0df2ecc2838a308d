import type { DataType, Field } from '../../expressions/data-type.js';
import { formatDecimal, powerOfTen } from '../../expressions/decimal.js';
import { integerWidths } from '../../formats/rows/column.js';
import { daysOf, millisOfDay } from '../../time/calendar.js';
import { formatDate, formatTime } from '../../time/format.js';
import type { Instant } from '../../time/instant.js';
import type { TimeZone } from '../../time/time-zone.js';
import type { RowRandom } from './random.js';
import type { Rules } from './rules.js';

/** A value as JSON, for the row with this number, made at this time. */
export type Generate = (row: number, now: Instant) => string;

const longestValue = 1_000_000;
const longestCollection = 1000;

/** Makes values as Flink's datagen does, with its defaults. */
export class Generators {
  /** The length of the shortest sequence, which ends the source. */
  rowLimit = Infinity;

  constructor(
    private readonly rules: Rules,
    private readonly random: RowRandom,
    private readonly zone: TimeZone,
  ) {}

  object(fields: readonly Field[], prefix = ''): Generate {
    const names = fields.map(({ name }) => `${JSON.stringify(name)}:`);
    const values = fields.map(({ name, type }) => this.value(prefix + name, type));
    return (row, now) => `{${names.map((name, index) => name + values[index](row, now)).join(',')}}`;
  }

  private value(key: string, type: DataType): Generate {
    const { rules, random } = this;
    if (rules.choice(`${key}.kind`, ['random', 'sequence']) === 'sequence') return this.sequence(key, type);
    const generate = this.randomValue(key, type);
    const nullRate = rules.number(`${key}.null-rate`, 0, 0, 1);
    return nullRate === 0 ? generate : (row, now) => (random.fraction() < nullRate ? 'null' : generate(row, now));
  }

  private sequence(key: string, type: DataType): Generate {
    if (!(type.kind in integerWidths || ['decimal', 'float', 'double', 'string'].includes(type.kind))) {
      this.rules.refuse(`${key}.kind`, 'must be random for a column that is neither a number nor a string');
    }
    const range = rangeOf(type);
    const start = this.rules.exact(`${key}.start`, type, range) ?? this.rules.refuse(`${key}.start`, 'is required');
    const end = this.rules.exact(`${key}.end`, type, range) ?? this.rules.refuse(`${key}.end`, 'is required');
    if (end < start) this.rules.refuse(`${key}.end`, `must be at least fields.${key}.start`);
    const scale = type.kind === 'decimal' ? type.scale : 0;
    const step = powerOfTen(scale);
    this.rowLimit = Math.min(this.rowLimit, Number((end - start) / step) + 1);
    const mark = type.kind === 'string' ? '"' : '';
    return (row) => mark + formatDecimal(start + BigInt(row) * step, scale) + mark;
  }

  private randomValue(key: string, type: DataType): Generate {
    const { rules, random, zone } = this;
    switch (type.kind) {
      case 'null':
        return () => 'null';
      case 'boolean':
        return () => String(random.below(2) === 1);
      case 'tinyint':
      case 'smallint':
      case 'int':
      case 'bigint':
      case 'decimal':
      case 'interval-months':
      case 'interval-millis':
        return this.exactNumber(key, type);
      case 'float':
      case 'double': {
        const largest = type.kind === 'float' ? 3.4028234e38 : Number.MAX_VALUE;
        const maximum = rules.number(`${key}.max`, largest, -largest, largest);
        const minimum = rules.number(`${key}.min`, Math.min(0, maximum), -largest, maximum);
        return () => String(between(minimum, maximum, random.fraction()));
      }
      case 'string': {
        const length = this.length(key, type.length ?? 100, type.length ?? longestValue);
        return () => `"${random.hex(length())}"`;
      }
      case 'bytes': {
        const length = this.length(key, 100, longestValue);
        return () => `"${Buffer.from(random.hex(length() * 2), 'hex').toString('base64')}"`;
      }
      case 'date':
        return (_row, now) => `"${formatDate(daysOf(zone.toWallClock(now)))}"`;
      case 'time':
        return (_row, now) => `"${formatTime(millisOfDay(zone.toWallClock(now)))}"`;
      case 'timestamp':
      case 'timestamp-ltz': {
        const maxPast = rules.millis(`${key}.max-past`);
        return (_row, now) => String(now - random.below(maxPast + 1));
      }
      case 'array':
        return this.collection(key, '[]', this.value(`${key}.element`, type.element));
      case 'map': {
        const [name, value] = [this.value(`${key}.key`, type.key), this.value(`${key}.value`, type.value)];
        const quoted = (json: string): string => (json.startsWith('"') ? json : JSON.stringify(json));
        return this.collection(key, '{}', (row, now) => `${quoted(name(row, now))}:${value(row, now)}`);
      }
      case 'row':
        return this.object(type.fields, `${key}.`);
    }
  }

  private exactNumber(key: string, type: DataType): Generate {
    const { rules, random } = this;
    const range = rangeOf(type);
    const maximum = rules.exact(`${key}.max`, type, range) ?? range[1];
    const lowest = type.kind === 'decimal' && maximum >= 0n ? 0n : range[0];
    const minimum = rules.exact(`${key}.min`, type, range) ?? lowest;
    if (maximum < minimum) rules.refuse(`${key}.max`, `must be at least fields.${key}.min`);
    const scale = type.kind === 'decimal' ? type.scale : 0;
    const count = maximum - minimum + 1n;
    const [smallStart, smallCount] = [Number(minimum), Number(count)];
    return Math.abs(smallStart) + smallCount < 2 ** 48
      ? () => formatDecimal(smallStart + random.below(smallCount), scale)
      : () => formatDecimal(minimum + random.belowBig(count), scale);
  }

  private length(key: string, fallback: number, longest: number): () => number {
    const length = Math.floor(this.rules.number(`${key}.length`, fallback, 0, longest));
    const varies = this.rules.choice(`${key}.var-len`, ['false', 'true']) === 'true';
    return () => (varies ? Math.min(length, 1 + this.random.below(length)) : length);
  }

  private collection(key: string, [open, close]: string, member: Generate): Generate {
    const length = Math.floor(this.rules.number(`${key}.length`, 3, 0, longestCollection));
    return (row, now) => open + Array.from({ length }, () => member(row, now)).join(',') + close;
  }
}

/** The difference of the ends may be too large for a double. */
function between(minimum: number, maximum: number, fraction: number): number {
  return Math.min(maximum, Math.max(minimum, minimum * (1 - fraction) + maximum * fraction));
}

function rangeOf(type: DataType): [bigint, bigint] {
  if (type.kind === 'decimal') return [1n - powerOfTen(type.precision), powerOfTen(type.precision) - 1n];
  const widths: Partial<Record<string, number>> = { ...integerWidths, 'interval-months': 32, 'interval-millis': 48 };
  const limit = 2n ** BigInt((widths[type.kind] ?? 64) - 1);
  return [-limit, limit - 1n];
}
