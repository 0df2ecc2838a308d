import { comparatorOf } from '../../expressions/compare.js';
import { BOOLEAN, type DataType } from '../../expressions/data-type.js';
import type { AggregateCall, AggregateName } from '../../expressions/expression.js';
import type { Value } from '../../expressions/value.js';
import type { RowContext } from '../operator.js';
import { isComposite } from '../value-codec.js';
import type { Accumulator } from './accumulator.js';
import { Cells } from './cells.js';
import { DistinctSet } from './distinct-set.js';
import { DistinctSketch } from './distinct-sketch.js';
import { isFloating, scaleOf } from './exact-numbers.js';
import { Extreme, ValueByTime } from './extremes.js';
import { FloatMoments } from './float-moments.js';
import { PercentileSketch } from './percentile-sketch.js';
import { SummaryAccumulator } from './summary.js';
import { Count, ExactSum, FloatingSum } from './sums.js';
import { asMembers, byTime, ValueCounts } from './value-counts.js';
import { ExactVariance, FloatingVariance } from './variance.js';

type Factory = (cells: Cells, call: AggregateCall, input: DataType) => Accumulator;

const sum: Factory = (cells, call, input) =>
  isFloating(input) ? new FloatingSum(cells, call) : new ExactSum(cells, call, input);

const variance: Factory = (cells, call, input) =>
  isFloating(input) ? new FloatingVariance(cells, call) : new ExactVariance(cells, call, input);

const factories: Record<AggregateName, Factory> = {
  COUNT: (cells) => new Count(cells),
  SUM: sum,
  AVG: sum,
  MIN: (cells, _call, input) => new Extreme(cells, comparatorOf(input), -1),
  MAX: (cells, _call, input) => new Extreme(cells, comparatorOf(input), 1),
  FIRST_VALUE: (cells) => new ValueByTime(cells, -1),
  LAST_VALUE: (cells) => new ValueByTime(cells, 1),
  VAR_POP: variance,
  VAR_SAMP: variance,
  STDDEV_POP: variance,
  STDDEV_SAMP: variance,
  APPROX_COUNT_DISTINCT: (cells) =>
    new SummaryAccumulator(
      cells,
      () => new DistinctSketch(),
      (sketch) => sketch.estimate(),
    ),
  APPROX_PERCENTILE: (cells, { fraction = 0.5 }, input) =>
    new SummaryAccumulator(
      cells,
      () => new PercentileSketch(10 ** scaleOf(input)),
      (sketch) => sketch.percentile(fraction),
    ),
};

/** DISTINCT changes nothing for these. */
const ignoresRepeats = new Set<AggregateName>(['MIN', 'MAX', 'FIRST_VALUE', 'LAST_VALUE', 'APPROX_COUNT_DISTINCT']);

const moments: Factory = (cells, call, input) => {
  if (!isFloating(input)) return factories[call.name](cells, call, input);
  const hasSquares = call.name !== 'SUM' && call.name !== 'AVG';
  return new SummaryAccumulator(
    cells,
    () => new FloatMoments(hasSquares),
    (sums) => sums.result(call),
  );
};

function counted(cells: Cells, input: DataType, finish: (counts: ValueCounts) => Value): Accumulator {
  const members = asMembers(input);
  return new SummaryAccumulator(cells, () => new ValueCounts(members), finish);
}

function best(direction: 1 | -1): Factory {
  return (cells, _call, input) => {
    const compare = comparatorOf(input);
    const order = (a: Value, b: Value): number => compare(a, b) * direction;
    return counted(cells, input, (counts) => counts.greatest(order));
  };
}

function bestByTime(direction: 1 | -1): Factory {
  const order = (a: Value, b: Value): number => byTime.compare(a, b) * direction;
  return (cells) =>
    new SummaryAccumulator(
      cells,
      () => new ValueCounts(byTime),
      (counts) => byTime.valueIn(counts.greatest(order)),
    );
}

/** A sketch cannot forget a value, so it is made anew from those that are left. */
const ofValuesLeft: Factory = (cells, call, input) =>
  counted(cells, input, (counts) => aggregateOf(counts.values(call.name === 'APPROX_PERCENTILE'), call, input));

/** These give what the others would give for the rows that are left, and more exactly where that is a float. */
const retractingFactories: Record<AggregateName, Factory> = {
  COUNT: factories.COUNT,
  SUM: moments,
  AVG: moments,
  MIN: best(-1),
  MAX: best(1),
  FIRST_VALUE: bestByTime(-1),
  LAST_VALUE: bestByTime(1),
  VAR_POP: moments,
  VAR_SAMP: moments,
  STDDEV_POP: moments,
  STDDEV_SAMP: moments,
  APPROX_COUNT_DISTINCT: ofValuesLeft,
  APPROX_PERCENTILE: ofValuesLeft,
};

/** Whether its result depends on where each row stands in the order of rows. */
export function needsOrder({ name }: AggregateCall): boolean {
  return name === 'FIRST_VALUE' || name === 'LAST_VALUE';
}

export function createAccumulator(cells: Cells, call: AggregateCall): Accumulator {
  const input = call.argument?.type ?? BOOLEAN;
  if (!call.distinct || ignoresRepeats.has(call.name))
    return (cells.isSigned ? retractingFactories : factories)[call.name](cells, call, input);
  if (cells.isSigned)
    return call.name === 'COUNT' ? counted(cells, input, ({ size }) => size) : ofValuesLeft(cells, call, input);
  return new SummaryAccumulator(
    cells,
    () => new DistinctSet(isComposite(input)),
    (set) => (call.name === 'COUNT' ? set.size : aggregateOf(set.values(), call, input)),
  );
}

function aggregateOf(values: Value[], call: AggregateCall, input: DataType): Value {
  const cells = new Cells();
  const accumulator = factories[call.name](cells, call, input);
  cells.numbers = new Float64Array(accumulator.width);
  // Only FIRST_VALUE and LAST_VALUE read the context, and they never come here.
  for (const value of isFloating(input) ? values.sort(comparatorOf(input)) : values)
    accumulator.add(0, value, {} as RowContext);
  return accumulator.result(0);
}
