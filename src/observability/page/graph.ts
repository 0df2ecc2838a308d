import type { GraphNode } from '../status/report-types.js';
import { byId, html, svg } from './dom.js';

interface Edge {
  readonly from: HTMLElement;
  readonly to: HTMLElement;
}

const arrowSize = 6;

function box({ role, name, kind, timeZone, details }: GraphNode, inputs: readonly string[]): HTMLElement {
  return html(
    'li',
    { class: `node ${role}` },
    html('p', { class: 'role' }, role, html('span', { class: 'kind' }, kind)),
    html('h3', {}, name),
    inputs.length > 0 && html('p', { class: 'spoken' }, `reads ${inputs.join(', ')}`),
    timeZone !== undefined && html('p', { class: 'zone' }, timeZone),
    ...details.map((detail) => html('p', { class: 'muted' }, detail)),
  );
}

/** A curve with an arrowhead, across on a wide screen and down on a narrow one. */
function pathOf({ from, to }: Edge, frame: DOMRect, isDownward: boolean): string {
  const [tail, head] = [from.getBoundingClientRect(), to.getBoundingClientRect()];
  const point = (along: number, across: number): string =>
    isDownward ? `${across - frame.x} ${along - frame.y}` : `${along - frame.x} ${across - frame.y}`;
  const middleOf = ({ x, y, width, height }: DOMRect): number => (isDownward ? x + width / 2 : y + height / 2);
  const [start, end] = isDownward ? [tail.bottom, head.top - 2] : [tail.right, head.left - 2];
  const [leaves, arrives, base] = [middleOf(tail), middleOf(head), end - arrowSize];
  const bend = (start + base) / 2;
  return (
    `M${point(start, leaves)} C${point(bend, leaves)} ${point(bend, arrives)} ${point(base, arrives)} L${point(end, arrives)} ` +
    `M${point(base, arrives - 4)} L${point(end, arrives)} L${point(base, arrives + 4)}`
  );
}

let drawn = '';
let resizes: ResizeObserver | undefined;

/** The style sheet lays the boxes out in layers, and the arrows are drawn to wherever they land. */
export function showGraph(nodes: readonly GraphNode[]): void {
  if (drawn === JSON.stringify(nodes)) return;
  drawn = JSON.stringify(nodes);
  const placed = new Map<string, { name: string; depth: number; element: HTMLElement }>();
  const layers: HTMLElement[] = [];
  const edges: Edge[] = [];
  for (const node of nodes) {
    const inputs = node.inputs.flatMap((id) => placed.get(id) ?? []);
    const depth = Math.max(-1, ...inputs.map((input) => input.depth)) + 1;
    const element = box(
      node,
      inputs.map(({ name }) => name),
    );
    placed.set(node.id, { name: node.name, depth, element });
    (layers[depth] ??= html('ul', { class: 'layer' })).append(element);
    edges.push(...inputs.map((input) => ({ from: input.element, to: element })));
  }

  const arrows = svg('svg', { 'aria-hidden': 'true' });
  const graph = byId('graph');
  graph.replaceChildren(arrows, ...layers);
  resizes?.disconnect();
  resizes = new ResizeObserver(() => {
    const isDownward = getComputedStyle(graph).flexDirection === 'column';
    const frame = arrows.getBoundingClientRect();
    arrows.replaceChildren(...edges.map((edge) => svg('path', { d: pathOf(edge, frame, isDownward) })));
  });
  resizes.observe(graph);
}
