import { PipelineError, quote } from '../../support/errors.js';
import { daysOf } from '../../time/calendar.js';
import { millisOf, millisPerDay, millisPerHour, millisPerMinute, millisPerSecond } from '../../time/instant.js';
import { readTimeOfDayText, readTimestampText, TimeReading } from '../../time/parse.js';
import { instantIn } from '../../time/timestamps.js';
import { DATE } from '../data-type.js';
import type { Literal } from '../expression.js';
import type { Environment } from '../function-definition.js';

const spellings = {
  DATE: '2024-05-20',
  TIME: '10:30:00',
  TIMESTAMP: '2024-05-20 10:30:00',
  TIMESTAMP_LTZ: '2024-05-20 10:30:00',
};

/** `DATE '2024-05-20'` and its like. The digits of the fraction give the precision. */
export function temporalLiteral(keyword: keyof typeof spellings, text: string, environment: Environment): Literal {
  const reading = new TimeReading();
  const outcome = keyword === 'TIME' ? readTimeOfDayText(text, reading) : readTimestampText(text, reading);
  const refuse = (fault: string): PipelineError => new PipelineError(`${keyword} ${quote(text)} ${fault}`);
  if (outcome === 'impossible')
    throw refuse(`does not exist ${keyword === 'TIME' ? 'on the clock' : 'in the calendar'}`);
  if (outcome !== 'read' || (keyword === 'DATE' && !/^[\d-]+$/.test(text.trim()))) {
    throw refuse(`is not valid; write it like ${keyword} '${spellings[keyword]}'`);
  }

  const precision = Math.min(/[.,](\d+)/.exec(text)?.[1].length ?? 0, 9);
  if (keyword === 'DATE') return { kind: 'literal', type: DATE, value: daysOf(millisOf(reading.value)) };
  if (keyword === 'TIME') {
    return {
      kind: 'literal',
      type: { kind: 'time', precision: Math.min(precision, 3) },
      value: millisOf(reading.value),
    };
  }
  if (keyword === 'TIMESTAMP_LTZ' || environment.dialect === 'blink') {
    const value = reading.isWallClock ? instantIn(environment.timeZone, reading.value) : reading.value;
    return { kind: 'literal', type: { kind: 'timestamp-ltz', precision }, value };
  }
  if (!reading.isWallClock) throw refuse(`has an offset, which a wall clock cannot hold; write TIMESTAMP_LTZ instead`);
  return { kind: 'literal', type: { kind: 'timestamp', precision }, value: reading.value };
}

/** The units of `INTERVAL '1 02' DAY(3) TO HOUR`, in upper case and singular. */
export interface IntervalQualifier {
  readonly from: string;
  readonly to?: string;
  /** The digits allowed in the first field. Without it there is no limit, where Flink allows two. */
  readonly precision?: number;
  readonly fractionPrecision?: number;
}

interface IntervalField {
  readonly unit: string;
  /** In months or in milliseconds. */
  readonly size: number;
  /** What comes before the field when it is not the first. */
  readonly separator?: string;
}

/** A qualifier takes a run of neighbouring fields from one of these lists. */
const intervalFields: readonly { kind: 'interval-months' | 'interval-millis'; fields: readonly IntervalField[] }[] = [
  {
    kind: 'interval-months',
    fields: [
      { unit: 'YEAR', size: 12 },
      { unit: 'MONTH', size: 1, separator: '-' },
    ],
  },
  {
    kind: 'interval-millis',
    fields: [
      { unit: 'DAY', size: millisPerDay },
      { unit: 'HOUR', size: millisPerHour, separator: ' ' },
      { unit: 'MINUTE', size: millisPerMinute, separator: ':' },
      { unit: 'SECOND', size: millisPerSecond, separator: ':' },
    ],
  },
  { kind: 'interval-months', fields: [{ unit: 'QUARTER', size: 3 }] },
  { kind: 'interval-millis', fields: [{ unit: 'WEEK', size: 7 * millisPerDay }] },
  { kind: 'interval-millis', fields: [{ unit: 'MILLISECOND', size: 1 }] },
];

/** Ten thousand years. */
export const largestInterval = { 'interval-months': 120_000, 'interval-millis': 3_652_425 * millisPerDay };

export function intervalLiteral(text: string, qualifier: IntervalQualifier): Literal {
  const { from, to, precision, fractionPrecision } = qualifier;
  const units = to === undefined ? from : `${from} TO ${to}`;
  const refuse = (fault: string): PipelineError => new PipelineError(`INTERVAL ${quote(text)} ${units} ${fault}`);
  const family = intervalFields.find(({ fields }) => fields.some((field) => field.unit === from));
  const indexOf = (unit: string): number => family?.fields.findIndex((field) => field.unit === unit) ?? -1;
  if (family === undefined || (to !== undefined && indexOf(to) <= indexOf(from))) {
    throw refuse('has no such range; a range is YEAR TO MONTH, or goes down DAY, HOUR, MINUTE, SECOND');
  }

  const fields = family.fields.slice(indexOf(from), indexOf(to ?? from) + 1);
  const separators = fields.slice(1).map((field) => field.separator);
  const fractionShape = (to ?? from) === 'SECOND' ? String.raw`(?:\.(?<fraction>\d*))?` : '';
  const shape = String.raw`^([+-]?)(\d+)${separators.map((separator) => `${separator}(\\d\\d?)`).join('')}${fractionShape}$`;
  const match = new RegExp(shape).exec(text.trim());
  if (match === null)
    throw refuse(`is not valid; write it like '${['1', ...separators].join('').replace(/\D/g, '$&02')}'`);

  const [, sign, ...digits] = match;
  const fraction = match.groups?.fraction ?? '';
  if (precision !== undefined && Number(digits[0]) >= 10 ** precision) {
    throw refuse(`has more digits than ${from}(${precision}) allows`);
  }
  if (fraction.length > (fractionPrecision ?? Infinity)) {
    throw refuse(`has more than the ${fractionPrecision} fractional digits that it declares`);
  }
  let total = Number(fraction.slice(0, 3).padEnd(3, '0'));
  for (const [index, { unit, size }] of fields.entries()) {
    const limit = index === 0 ? Infinity : fields[index - 1].size / size;
    if (index > 0 && Number(digits[index]) >= limit) throw refuse(`is not valid; its ${unit} must be below ${limit}`);
    total += Number(digits[index]) * size;
  }
  if (total > largestInterval[family.kind]) throw refuse('is longer than the limit of 10,000 years');
  return { kind: 'literal', type: { kind: family.kind }, value: sign === '-' ? 0 - total : total };
}
