// Asks a running pipeline what its operator would.
import type { StatusReport } from '../../src/observability/status/report-types.js';
import { waitFor } from '../support/services.js';

interface Running {
  readonly stderr: string;
}

export const urlOf = (replica: Running) => waitFor(() => /"url":"(http:[^"]+)"/.exec(replica.stderr)?.[1]);

export async function get(replica: Running, path: string) {
  const response = await fetch(new URL(path, await urlOf(replica)));
  return { status: response.status, headers: response.headers, text: await response.text() };
}

export const statusOf = async (replica: Running): Promise<StatusReport> =>
  JSON.parse((await get(replica, 'status.json')).text);

export const probesOf = async (replica: Running) => ({
  startup: (await get(replica, 'startupz')).status,
  live: (await get(replica, 'healthz')).status,
  ready: (await get(replica, 'readyz')).status,
});

export const scrape = async (replica: Running) => (await get(replica, 'metrics')).text;

/** The values of a metric's series that have all these labels, each written as `name="value"`. */
export function valuesOf(scraped: string, metric: string, ...labels: string[]) {
  return scraped
    .split('\n')
    .filter((line) => line.startsWith(`daymark_${metric}{`) && labels.every((label) => line.includes(label)))
    .map((line) => Number(line.slice(line.lastIndexOf(' '))));
}

export const totalOf = (...series: Parameters<typeof valuesOf>) =>
  valuesOf(...series).reduce((sum, value) => sum + value, 0);

/** For `expect.poll`. */
export const patiently = { timeout: 90_000, interval: 200 };

/** A pipeline that needs no server and never ends. */
export function generatedPipeline({ source = 'ticks', query = 'daily', sink = 'nowhere' } = {}) {
  return JSON.stringify({
    name: 'generated',
    timeZone: 'Asia/Kathmandu',
    sources: {
      [source]: {
        connector: 'datagen',
        rowsPerSecond: 50,
        columns: { ts: 'TIMESTAMP_LTZ(3)' },
        eventTime: { column: 'ts', maxDelay: '1d' },
      },
    },
    queries: {
      [query]: { from: source, window: { type: 'tumble', size: '1d' }, select: { n: 'COUNT(*)' }, into: sink },
    },
    sinks: { [sink]: { connector: 'blackhole' } },
  });
}
