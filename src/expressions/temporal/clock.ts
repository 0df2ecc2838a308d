import { PipelineError } from '../../support/errors.js';
import { daysOf, millisOfDay } from '../../time/calendar.js';
import type { Instant } from '../../time/instant.js';
import type { TimeZone } from '../../time/time-zone.js';
import { BIGINT, DATE, type DataType, TIMESTAMP_3, TIMESTAMP_LTZ_3 } from '../data-type.js';
import type { FunctionDefinition, Overload } from '../function-definition.js';
import { anyTimestamp, category } from './time-points.js';

const TIME_0: DataType = { kind: 'time', precision: 0 };

/** The clock as a value of each type. A BIGINT is epoch seconds. */
function readClock(type: DataType, now: number, zone: TimeZone): number {
  if (type.kind === 'timestamp-ltz') return now;
  if (type.kind === 'bigint') return Math.floor(now / 1000);
  const wallClock = zone.toWallClock(now as Instant);
  if (type.kind === 'date') return daysOf(wallClock);
  return type.kind === 'time' ? Math.floor(millisOfDay(wallClock) / 1000) * 1000 : wallClock;
}

export function clockOverload(flinkType: DataType, blinkType = flinkType): Overload {
  return {
    parameters: [],
    returns: (_args, { dialect }) => (dialect === 'blink' ? blinkType : flinkType),
    compile:
      (_args, { type }, { timeZone }) =>
      (_row, context) =>
        readClock(type, context.now, timeZone),
  };
}

function clockFunction(syntax: string, summary: string, overload: Overload): FunctionDefinition {
  const name = syntax.replace('()', '');
  return { name, category, syntax, summary, examples: [], overloads: [overload], volatile: true };
}

const currentWatermark: FunctionDefinition = {
  name: 'CURRENT_WATERMARK',
  category,
  syntax: 'CURRENT_WATERMARK(eventTime)',
  summary:
    "The watermark of the record's own partition, or NULL before its first record. It is refused on window results.",
  examples: [],
  volatile: true,
  overloads: [
    {
      parameters: [anyTimestamp],
      returns: ([eventTime]) => {
        if (eventTime.kind === 'literal') {
          throw new PipelineError('CURRENT_WATERMARK takes the event time column, not a constant');
        }
        return eventTime.type.kind === 'timestamp' ? TIMESTAMP_3 : TIMESTAMP_LTZ_3;
      },
      compile: () => (_row, context) => (Number.isFinite(context.watermark) ? context.watermark : null),
    },
  ],
};

export const clockFunctions: FunctionDefinition[] = [
  clockFunction('CURRENT_DATE', "Today in the job's zone.", clockOverload(DATE)),
  clockFunction('CURRENT_TIME', "The time of day in the job's zone, as a TIME(0).", clockOverload(TIME_0)),
  clockFunction('LOCALTIME', 'The same as CURRENT_TIME.', clockOverload(TIME_0)),
  clockFunction('CURRENT_TIMESTAMP', 'The present instant, as a TIMESTAMP_LTZ(3).', clockOverload(TIMESTAMP_LTZ_3)),
  clockFunction('CURRENT_ROW_TIMESTAMP()', 'The same as CURRENT_TIMESTAMP.', clockOverload(TIMESTAMP_LTZ_3)),
  clockFunction(
    'LOCALTIMESTAMP',
    "The wall clock in the job's zone, as a TIMESTAMP(3). In the blink dialect, the present instant.",
    clockOverload(TIMESTAMP_3, TIMESTAMP_LTZ_3),
  ),
  clockFunction(
    'NOW()',
    'The same as CURRENT_TIMESTAMP. In the blink dialect, epoch seconds.',
    clockOverload(TIMESTAMP_LTZ_3, BIGINT),
  ),
  clockFunction(
    'PROCTIME()',
    'The present instant. In a SQL script, a window over it is on processing time.',
    clockOverload(TIMESTAMP_LTZ_3),
  ),
  currentWatermark,
];
