import { millisOfDay } from '../../time/calendar.js';
import { millisOf, millisPerDay, millisPerHour, millisPerMinute, type Timestamp } from '../../time/instant.js';
import {
  ceilInstant,
  type ClockUnit,
  floorInstant,
  unitOfMillis,
  unitOfMonths,
  weekFromSunday,
} from '../../time/rounding.js';
import { utc } from '../../time/zones.js';
import type { Expression } from '../expression.js';
import type { FunctionDefinition, Overload } from '../function-definition.js';
import { nullPropagating } from '../null-propagating.js';
import { stringLiteral } from '../parameters.js';
import { typeName } from '../type-name.js';
import { category, timePoint, unitOf, withinSqlYears } from './time-points.js';

const unitsWithinDay: Record<string, ClockUnit> = {
  MILLISECOND: unitOfMillis(1),
  SECOND: unitOfMillis(1000),
  MINUTE: unitOfMillis(millisPerMinute),
  HOUR: unitOfMillis(millisPerHour),
};

const units: Record<string, ClockUnit> = {
  ...unitsWithinDay,
  DAY: unitOfMillis(millisPerDay),
  WEEK: weekFromSunday,
  MONTH: unitOfMonths(1),
  QUARTER: unitOfMonths(3),
  YEAR: unitOfMonths(12),
  DECADE: unitOfMonths(120),
  CENTURY: unitOfMonths(1200, 1),
  MILLENNIUM: unitOfMonths(12_000, 1),
};

function clockUnitOf([{ type }, unit]: readonly Expression[]): ClockUnit {
  return unitOf(unit, type.kind === 'time' ? unitsWithinDay : units, `a value of type ${typeName(type)}`);
}

function rounding(round: typeof floorInstant, wholeMillisOf: (timestamp: Timestamp) => number): Overload {
  return {
    parameters: [timePoint, stringLiteral],
    returns: (args) => {
      clockUnitOf(args);
      return args[0].type;
    },
    compile: ([point], { type, args }, { timeZone }) => {
      const unit = clockUnitOf(args);
      // A wall clock has no changes of offset, so it rounds like an instant in UTC.
      const zone = type.kind === 'timestamp-ltz' ? timeZone : utc;
      const rounded = (value: Timestamp): number => withinSqlYears(round(wholeMillisOf(value), unit, zone)) as number;
      if (type.kind === 'date')
        return nullPropagating([point], (days: number) => rounded(days * millisPerDay) / millisPerDay);
      return nullPropagating([point], type.kind === 'time' ? (time: number) => millisOfDay(rounded(time)) : rounded);
    },
  };
}

export const roundingFunctions: FunctionDefinition[] = [
  {
    name: 'FLOOR',
    category,
    syntax: 'FLOOR(time TO unit)',
    summary: "The start of the unit, from MILLISECOND to MILLENNIUM, in the job's zone. A WEEK starts on Sunday.",
    examples: [{ expression: "FLOOR(TIMESTAMP '2024-05-20 10:30:45' TO QUARTER)", result: '2024-04-01 00:00:00' }],
    overloads: [rounding(floorInstant, millisOf)],
  },
  {
    name: 'CEIL',
    category,
    syntax: 'CEIL(time TO unit)',
    summary: "The first start of a unit that is not before the time, in the job's zone.",
    examples: [{ expression: "CEIL(TIME '10:30:45' TO MINUTE)", result: '10:31:00' }],
    overloads: [
      rounding(ceilInstant, (timestamp) => (typeof timestamp === 'number' ? timestamp : millisOf(timestamp) + 1)),
    ],
  },
];
