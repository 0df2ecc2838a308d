/** Elements are built from nodes and strings, never from markup, so a name can only ever be text. */
export type Content = Node | string | false | undefined;

type Attributes = Readonly<Record<string, string | number>>;

function filled<Made extends Element>(made: Made, attributes: Attributes, contents: readonly Content[]): Made {
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...contents.filter((content) => content !== false && content !== undefined));
  return made;
}

export function html(tag: keyof HTMLElementTagNameMap, attributes: Attributes, ...contents: Content[]): HTMLElement {
  return filled(document.createElement(tag), attributes, contents);
}

export function svg(tag: keyof SVGElementTagNameMap, attributes: Attributes, ...contents: Content[]): SVGElement {
  return filled(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, contents);
}

export function byId(id: string): HTMLElement {
  return document.getElementById(id) as HTMLElement;
}

function update(parent: Node, wanted: readonly Node[]): void {
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
  wanted.forEach((node, index) => {
    const current = parent.childNodes.item(index);
    if (current === null) parent.appendChild(node);
    else if (current.cloneNode().isEqualNode(node.cloneNode())) update(current, [...node.childNodes]);
    else current.replaceWith(node);
  });
}

/** Changes only what differs, so that selected text and a screen reader's place outlast a refresh. */
export function show(id: string, ...contents: Content[]): void {
  update(byId(id), [...html('div', {}, ...contents).childNodes]);
}

export function muted(text: string): HTMLElement {
  return html('span', { class: 'muted' }, text);
}
