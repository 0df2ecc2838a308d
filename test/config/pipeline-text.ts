import { compilePipeline } from '../../src/config/load-pipeline.js';
import { formatProblem, PipelineError } from '../../src/support/errors.js';

export const revenue = `name: revenue
timeZone: Europe/Berlin
sources:
  orders:
    connector: kafka
    topic: orders
    columns:
      shop: STRING
      amount: DECIMAL(10, 2)
      placed: TIMESTAMP_LTZ(3)
    eventTime: { column: placed, maxDelay: 1m }
queries:
  daily:
    from: orders
    window: { type: tumble, size: 1d }
    groupBy: [shop]
    select:
      total: SUM(amount)
    into: report
sinks:
  report: { connector: kafka, topic: totals }
`;

export const dailyWindow = '{ type: tumble, size: 1d }';

/** The revenue pipeline with each first text replaced by the second. */
export function edited(...edits: [string, string][]): string {
  return edits.reduce((text, [from, to]) => {
    if (!text.includes(from)) throw new Error(`the pipeline has no ${from}`);
    return text.replace(from, () => to);
  }, revenue);
}

export const compile = (text: string, env = {}) => compilePipeline(text, 'p.yaml', { env });

export async function errorsOf(text: string): Promise<string[]> {
  try {
    await compile(text);
    return [];
  } catch (error) {
    if (error instanceof PipelineError) return error.problems.map(formatProblem);
    throw error;
  }
}

export const warningsOf = async (text: string) => (await compile(text)).warnings.map(formatProblem);
