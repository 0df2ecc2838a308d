import type { Place } from '../../support/errors.js';

/** YAML with aliases resolved and every scalar kept as text, so that `0123` and `1.10` stay as written. */
export type YamlNode = YamlText | YamlList | YamlMap | YamlNothing;

export interface YamlText {
  readonly kind: 'text';
  readonly place: Place;
  readonly text: string;
  readonly style: 'plain' | 'single-quoted' | 'other';
}

export interface YamlList {
  readonly kind: 'list';
  readonly place: Place;
  readonly items: readonly YamlNode[];
}

export interface YamlEntry {
  readonly key: string;
  /** Where the key is. */
  readonly place: Place;
  readonly value: YamlNode;
}

export interface YamlMap {
  readonly kind: 'map';
  readonly place: Place;
  readonly entries: readonly YamlEntry[];
}

/** `null` is YAML's own; `faulty` stands for a value whose problem is already reported. */
export interface YamlNothing {
  readonly kind: 'null' | 'faulty';
  readonly place: Place;
}

const descriptions: Record<YamlNode['kind'], string> = {
  text: 'a single value',
  list: 'a list',
  map: 'a map',
  null: 'empty',
  faulty: 'unreadable',
};

export function describeNode(node: YamlNode): string {
  return descriptions[node.kind];
}
