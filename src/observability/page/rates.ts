import type { Flow, TrafficReport } from '../status/report-types.js';
import { describeSpan } from '../status/spans.js';
import { html, show, svg } from './dom.js';
import { formatCompact } from './format.js';

const titles: Readonly<Record<Flow, string>> = { received: 'Records in', sent: 'Rows out', setAside: 'Set aside' };
const fewestSteps = 15;
const stepsInCurrentRate = 3;
const size = 100;

function currentRate(rates: readonly number[]): number {
  const recent = rates.slice(-stepsInCurrentRate);
  return recent.reduce((sum, rate) => sum + rate / recent.length, 0);
}

/** Each flow has a scale of its own, since a thousand records may make one row. */
function chart(flow: Flow, { rates: { [flow]: rates }, stepSeconds }: TrafficReport): HTMLElement {
  const steps = Math.max(rates.length - 1, fewestSteps);
  const peak = Math.max(0, ...rates);
  const xOf = (index: number): number => size - ((rates.length - 1 - index) * size) / steps;
  const line = rates.map((rate, index) => `${xOf(index)},${size - (size * rate) / (peak || 1)}`).join(' ');
  const period = describeSpan(steps * stepSeconds);
  const label = `${titles[flow]} over ${period}, at most ${formatCompact(peak)} a second`;
  return html(
    'figure',
    { class: flow },
    html('figcaption', {}, titles[flow], html('strong', {}, formatCompact(currentRate(rates)))),
    html('p', { class: 'axis' }, `peak ${formatCompact(peak)}`),
    svg(
      'svg',
      { viewBox: `0 0 ${size} ${size}`, preserveAspectRatio: 'none', role: 'img', 'aria-label': label },
      svg('polygon', { points: `${xOf(0)},${size} ${line} ${size},${size}` }),
      svg('polyline', { points: line }),
    ),
    html('p', { class: 'axis' }, html('span', {}, `${period} ago`), html('span', {}, 'now')),
  );
}

export function showRates(traffic: TrafficReport): void {
  show('rates', ...(Object.keys(titles) as Flow[]).map((flow) => chart(flow, traffic)));
}
