import { readOption, type GivenOption, type RawOption } from '../../plan/build/read-options.js';
import type { Findings } from '../../plan/checks/findings.js';
import type { OptionSpec, OptionsOf } from '../../plan/nodes/options.js';
import { quote, type Place } from '../../support/errors.js';
import { nearest } from '../../support/nearest.js';
import { listed } from '../../support/wording.js';
import { parseDuration, type Duration } from '../../time/duration.js';
import { isNested, type KeySpec, type NestedKey, type SectionSpec } from './key-spec.js';
import { describeNode, type YamlEntry, type YamlNode, type YamlText } from './node.js';

type KeysOfType<Spec extends SectionSpec, Type> = string &
  { [Key in keyof Spec['keys']]: Spec['keys'][Key]['type'] extends Type ? Key : never }[keyof Spec['keys']];

type ValueOf<Spec> = Spec extends OptionSpec ? OptionsOf<{ value: Spec }>['value'] : never;

type Inner<Spec> = Spec extends { of: infer Of extends SectionSpec } ? Section<Of> : never;

/** Keys beyond a section's own, and what to say of a key that is neither. */
export interface ExtraKeys {
  readonly names: readonly string[];
  readonly adviceFor: (key: string) => string | undefined;
}

/** A map of known keys. Each reader reports what is wrong with its key, and then gives undefined. */
export class Section<Spec extends SectionSpec> {
  private readonly entries: ReadonlyMap<string, YamlEntry>;
  private readonly misspelt = new Set<string>();

  private constructor(
    private readonly spec: Spec,
    entries: readonly YamlEntry[],
    /** How messages name it, such as `source "orders"`. */
    readonly label: string,
    readonly place: Place,
    readonly findings: Findings,
  ) {
    this.entries = new Map(entries.map((entry) => [entry.key, entry]));
  }

  /** A section with `components` learns its keys from its connector, and so calls `checkKeys` itself. */
  static open<Spec extends SectionSpec>(
    spec: Spec,
    { value, place }: Pick<YamlEntry, 'value' | 'place'>,
    label: string,
    findings: Findings,
  ): Section<Spec> | undefined {
    if (value.kind === 'faulty') return undefined;
    let entries = value.kind === 'map' ? value.entries : undefined;
    if (value.kind === 'text' && spec.shorthand !== undefined) entries = [{ key: spec.shorthand, place, value }];
    if (entries === undefined) {
      const fix =
        spec.example === undefined
          ? `it is a map with keys such as ${Object.keys(spec.keys)[0]}, indented below it`
          : `write ${spec.example}`;
      return findings.refuse(place, `${label} cannot be ${describeNode(value)}; ${fix}`);
    }
    const section = new Section(spec, entries, label, place, findings);
    if (spec.components === undefined) section.checkKeys({ names: [], adviceFor: () => undefined });
    return section;
  }

  /** Refuses unknown and missing keys. Without `extra`, the valid keys are not known, so only missing ones are. */
  checkKeys(extra: ExtraKeys | undefined): void {
    const known = [...Object.keys(this.spec.keys), ...(extra?.names ?? [])];
    for (const { key, place } of this.entries.values()) {
      if (known.includes(key) || key.startsWith('x-')) continue;
      const advice = this.adviceFor(key) ?? extra?.adviceFor(key);
      const meant = advice === undefined ? nearest(key, known) : undefined;
      if (meant !== undefined) this.misspelt.add(meant);
      if (extra === undefined && (advice ?? meant) === undefined) continue;
      const fix = advice ?? (meant === undefined ? `its keys are ${listed(known, 'and')}` : `did you mean "${meant}"?`);
      this.findings.refuse(place, `${this.label} has no key ${quote(key)}; ${fix}`);
    }
    for (const [key, { required }] of Object.entries(this.spec.keys)) if (required) this.require(key);
  }

  private adviceFor(key: string): string | undefined {
    const { advice = {}, keys } = this.spec;
    if (Object.hasOwn(advice, key)) return advice[key];
    const parent = Object.entries(keys).find(
      ([, spec]) => spec.type === 'section' && isNested(spec) && Object.hasOwn(spec.of.keys, key),
    );
    return parent && `it belongs under ${parent[0]}`;
  }

  require(key: string & keyof Spec['keys']): void {
    if (this.mentions(key)) return;
    this.findings.refuse(this.place, `${this.label} needs ${quote(key)}. ${this.spec.keys[key].help}`);
  }

  has(key: string): boolean {
    return this.entries.has(key);
  }

  /** Whether the key is there, even if misspelt: its absence then needs no second message. */
  mentions(key: string): boolean {
    return this.entries.has(key) || this.misspelt.has(key);
  }

  placeOf(key: string): Place {
    return this.entries.get(key)?.place ?? this.place;
  }

  refuse(key: string, message: string): undefined {
    return this.findings.refuse(this.placeOf(key), message);
  }

  /** The key's value, unless it is absent, empty or already reported. */
  node(key: string): YamlNode | undefined {
    const value = this.entries.get(key)?.value;
    if (value?.kind !== 'null') return value?.kind === 'faulty' ? undefined : value;
    return this.refuse(key, `${key} has no value; give it one, or remove the key`);
  }

  /** The key's value for `readOptions`. Nested maps are flattened, with dots between their keys. */
  given(key: string): GivenOption | undefined {
    const node = this.node(key);
    const value = node && this.rawOf(key, node);
    return value === undefined ? undefined : { value, place: this.placeOf(key) };
  }

  private rawOf(key: string, node: YamlNode): RawOption | undefined {
    if (node.kind !== 'map') {
      const texts = this.textsOf(key, node)?.map(({ text }) => text);
      return node.kind === 'text' ? node.text : texts;
    }
    const flatten = (prefix: string, value: YamlNode): [string, string][] =>
      value.kind === 'map'
        ? value.entries.flatMap((entry) => flatten(prefix ? `${prefix}.${entry.key}` : entry.key, entry.value))
        : [[prefix, this.textOf(`${key}.${prefix}`, value)?.text ?? '']];
    return Object.fromEntries(flatten('', node));
  }

  private textOf(name: string, node: YamlNode): YamlText | undefined {
    if (node.kind === 'text') return node;
    if (node.kind === 'faulty') return undefined;
    return this.findings.refuse(node.place, `${name} must be a single value, but it is ${describeNode(node)}`);
  }

  private textsOf(key: string, node: YamlNode): YamlText[] | undefined {
    const items = node.kind === 'list' ? node.items : [node];
    const texts = items.map((item) => this.textOf(node.kind === 'list' ? `each item of ${key}` : key, item));
    return texts.every((text) => text !== undefined) ? texts : undefined;
  }

  value<Key extends KeysOfType<Spec, OptionSpec['type']>>(key: Key): ValueOf<Spec['keys'][Key]> | undefined {
    const spec = this.spec.keys[key] as OptionSpec;
    const given = this.given(key);
    const value = (given && readOption(key, spec, given, this.findings.errors)) ?? spec.default;
    return value as ValueOf<Spec['keys'][Key]> | undefined;
  }

  text(key: KeysOfType<Spec, 'string' | 'expression' | 'length'>): YamlText | undefined {
    const node = this.node(key);
    return node && this.textOf(key, node);
  }

  texts(key: KeysOfType<Spec, 'strings' | 'expressions'>): YamlText[] | undefined {
    const node = this.node(key);
    if (node?.kind === 'list' && node.items.length === 0) return this.refuse(key, `${key} cannot be an empty list`);
    return node && this.textsOf(key, node);
  }

  length(key: KeysOfType<Spec, 'length'>): Duration | undefined {
    const text = this.text(key as never)?.text;
    const duration = text === undefined ? undefined : parseDuration(text);
    if (text === undefined || duration !== undefined) return duration;
    const fix = /^\d+$/.test(text) ? `; add a unit, as in ${text}m` : '';
    return this.refuse(
      key,
      `${key} must be a duration such as 30s, 5m, 2h, 1d, 1 week or 3 months, but it is ${quote(text)}${fix}`,
    );
  }

  private openInner<Key extends string>(
    key: Key,
    entry: Pick<YamlEntry, 'value' | 'place'>,
    label: string,
  ): Inner<Spec['keys'][Key]> | undefined {
    const spec: KeySpec = this.spec.keys[key];
    return Section.open((spec as NestedKey).of, entry, label, this.findings) as Inner<Spec['keys'][Key]> | undefined;
  }

  section<Key extends KeysOfType<Spec, 'section'>>(key: Key): Inner<Spec['keys'][Key]> | undefined {
    const entry = this.entries.get(key);
    return entry && this.openInner(key, entry, `the ${key} of ${this.label}`);
  }

  /** Each name with its section; a name whose section is faulty is still there. `noun` is what one of them is. */
  named<Key extends KeysOfType<Spec, 'named'>>(
    key: Key,
    noun: string,
  ): Map<string, Inner<Spec['keys'][Key]> | undefined> | undefined {
    const node = this.node(key);
    if (node === undefined) return undefined;
    if (node.kind !== 'map') {
      const fix = node.kind === 'list' ? '; remove the dashes and start each with its name' : '';
      return this.refuse(
        key,
        `${key} must be a map from each ${noun}'s name to its keys, but it is ${describeNode(node)}${fix}`,
      );
    }
    if (node.entries.length === 0) return this.refuse(key, `${key} needs at least one ${noun}`);
    for (const { key: name, place } of node.entries) {
      if (name === '' || name.includes('\0'))
        this.findings.refuse(place, `${quote(name)} cannot be the name of a ${noun}`);
    }
    return new Map(node.entries.map((entry) => [entry.key, this.openInner(key, entry, `${noun} ${quote(entry.key)}`)]));
  }

  list<Key extends KeysOfType<Spec, 'list'>>(key: Key, noun: string): Inner<Spec['keys'][Key]>[] {
    const node = this.node(key);
    if (node === undefined) return [];
    if (node.kind !== 'list') return this.refuse(key, `${key} must be a list, but it is ${describeNode(node)}`) ?? [];
    return node.items.flatMap(
      (value, index) => this.openInner(key, { value, place: value.place }, `${noun} ${index + 1}`) ?? [],
    );
  }
}
