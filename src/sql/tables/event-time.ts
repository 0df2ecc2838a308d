import type { Environment } from '../../expressions/function-definition.js';
import type { EventTimePlan, SourceColumn } from '../../plan/nodes/source-plan.js';
import { PipelineError, quote } from '../../support/errors.js';
import { bindConstant } from '../planner/constants.js';
import type { PlanningContext } from '../planner/context.js';
import type { ExpressionNode } from '../syntax/expression-node.js';
import type { WatermarkNode } from '../syntax/statement-node.js';
import { indexOfColumn } from './columns.js';
import type { OptionSet } from './option-set.js';

export function readEventTime(
  watermark: WatermarkNode | undefined,
  columns: readonly SourceColumn[],
  options: OptionSet,
  { environment, settings }: PlanningContext,
): EventTimePlan | undefined {
  if (watermark === undefined) {
    const stray = options.take('idleAfter') ?? options.take('advanceAfter') ?? options.take('maxAhead');
    options.take('scan.watermark.idle-timeout');
    return stray && options.refuse(stray, 'needs a WATERMARK');
  }
  return {
    column: indexOfColumn(columns, watermark.column),
    maxDelay: delayOf(watermark, watermark.expression, environment),
    // To Flink, a timeout of zero means none.
    idleAfter: (options.millis('scan.watermark.idle-timeout', 'idleAfter') ?? settings.idleAfter) || undefined,
    advanceAfter: options.millis('advanceAfter'),
    maxAhead: options.millis('maxAhead'),
  };
}

/** Reads `time`, `time - INTERVAL ...` and Blink's `withOffset(time, milliseconds)`. */
function delayOf(watermark: WatermarkNode, node: ExpressionNode, environment: Environment): number {
  const { text: column } = watermark.column;
  if (node.kind === 'name' && node.parts.at(-1) === column) return 0;
  if (node.kind === 'call' && node.args.length === 2 && ['-', 'WITHOFFSET'].includes(node.name)) {
    const { type, value } = bindConstant(node.args[1], environment, "a watermark's delay");
    const isLength = node.name === '-' ? type.kind === 'interval-millis' : type.kind.endsWith('int');
    if (isLength && typeof value === 'number' && value >= 0)
      return value + delayOf(watermark, node.args[0], environment);
  }
  throw new PipelineError(
    `the WATERMARK ${quote(watermark.text)} is not supported; it must be the column less a fixed delay, as in ${column} - INTERVAL '5' SECOND`,
    watermark.expression.place,
  );
}
