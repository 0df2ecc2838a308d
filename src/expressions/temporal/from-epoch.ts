import { PipelineError } from '../../support/errors.js';
import { isWithinSqlYears } from '../../time/calendar.js';
import { readEpoch, readScaledEpoch } from '../../time/epoch.js';
import { millisOf } from '../../time/instant.js';
import { TimeReading } from '../../time/parse.js';
import { type DataType, TIMESTAMP_LTZ_3 } from '../data-type.js';
import type { Evaluator, Expression } from '../expression.js';
import { fail } from '../failure.js';
import type { Overload } from '../function-definition.js';
import { nullPropagating } from '../null-propagating.js';
import { anyInteger, anyNumber, integerKinds, isInteger, ofKind } from '../parameters.js';
import type { Integer } from '../value.js';
import { requireBlink } from './text-arguments.js';

const reading = new TimeReading();

function precisionFault(precision: unknown): string | undefined {
  if (precision === 0 || precision === 3) return undefined;
  return `TO_TIMESTAMP_LTZ takes the precision 0 for seconds or 3 for milliseconds, not ${precision}`;
}

function instantOfEpoch(type: DataType, epoch: Integer, precision: Integer): number | null {
  const fault = precisionFault(precision);
  if (fault !== undefined) fail(fault);
  const unit = precision === 0 ? 'seconds' : 'millis';
  const outcome =
    type.kind === 'decimal'
      ? readScaledEpoch(BigInt(epoch), type.scale, unit, reading)
      : readEpoch(epoch, unit, reading);
  return outcome === 'read' ? millisOf(reading.value) : null;
}

function compileEpoch(args: readonly Evaluator[], [{ type }, precision]: readonly Expression[]): Evaluator {
  const constant = precision === undefined ? 3 : precision.kind === 'literal' ? precision.value : null;
  if (!isInteger(type) || constant === null) {
    return nullPropagating(args, (epoch: Integer, digits: Integer = 3) => instantOfEpoch(type, epoch, digits));
  }
  // The usual event time of a SQL table, computed for every record. A bigint is far outside the years.
  const [evaluateEpoch] = args;
  const millisPerUnit = constant === 0 ? 1000 : 1;
  return (row, context) => {
    const epoch = evaluateEpoch(row, context);
    return typeof epoch === 'number' && isWithinSqlYears(epoch * millisPerUnit) ? epoch * millisPerUnit : null;
  };
}

/** TO_TIMESTAMP_LTZ of a number. */
export const epochOverload: Overload = {
  parameters: [anyNumber, anyInteger],
  required: 1,
  returns: ([, precision]) => {
    const fault =
      precision?.kind === 'literal' && precision.value !== null ? precisionFault(precision.value) : undefined;
    if (fault !== undefined) throw new PipelineError(fault);
    return TIMESTAMP_LTZ_3;
  },
  compile: (args, call) => compileEpoch(args, call.args),
};

/** TO_TIMESTAMP of a number. */
export const blinkEpochOverload: Overload = {
  parameters: [ofKind('an integer', ...integerKinds)],
  returns: (_args, environment) => {
    requireBlink(environment, 'TO_TIMESTAMP of a number', 'TO_TIMESTAMP_LTZ(epoch, 3)');
    return TIMESTAMP_LTZ_3;
  },
  compile: epochOverload.compile,
};
