import { readOptions, type GivenOption } from '../../plan/build/read-options.js';
import type { Component, ComponentSpec } from '../../plan/nodes/options.js';
import { quote } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import { listed } from '../../support/wording.js';
import { catalog } from '../catalog.js';
import type { Section } from '../yaml/section.js';
import type { sinkKeys, sourceKeys } from './keys.js';

type Role = 'source' | 'sink';
type Endpoint = Section<typeof sourceKeys> | Section<typeof sinkKeys>;

export interface Components {
  readonly connector: Component;
  readonly format?: Component;
}

export function componentsFor(role: Role): { connectors: readonly ComponentSpec[]; formats: readonly ComponentSpec[] } {
  return role === 'source'
    ? { connectors: catalog.sources, formats: catalog.sourceFormats }
    : { connectors: catalog.sinks, formats: catalog.sinkFormats };
}

function choose(
  section: Endpoint,
  key: string,
  name: string,
  specs: readonly ComponentSpec[],
): ComponentSpec | undefined {
  const names = specs.map((spec) => spec.name);
  return (
    specs.find((spec) => spec.name === name.toLowerCase()) ??
    section.refuse(
      key,
      `the ${key} of ${section.label} must be ${listed(names, 'or')}, but it is ${quote(name)}${didYouMean(name, names)}`,
    )
  );
}

function textOf(section: Endpoint, key: 'connector' | 'format'): string | undefined {
  return (section as Section<typeof sinkKeys>).text(key)?.text;
}

function chooseFormat(
  section: Endpoint,
  connector: ComponentSpec,
  all: readonly ComponentSpec[],
): ComponentSpec | undefined {
  if (connector.formats === undefined) {
    return section.has('format')
      ? section.refuse('format', `the ${connector.name} connector takes no format`)
      : undefined;
  }
  const path = connector.traits?.usesLocalFiles ? section.given('path')?.value : undefined;
  const byDefault = /\.[ct]sv(\.gz)?$/i.test(String(path)) ? 'csv' : connector.formats[0];
  const formats = all.filter(({ name }) => connector.formats?.includes(name));
  return choose(section, 'format', textOf(section, 'format') ?? byDefault, formats);
}

function readComponent(section: Endpoint, spec: ComponentSpec): Component {
  const given = new Map<string, GivenOption>();
  let isReadable = true;
  for (const name of Object.keys(spec.options).filter((option) => section.mentions(option))) {
    const option = section.given(name);
    if (option === undefined) isReadable = false;
    else given.set(name, option);
  }
  // An option that is misspelt or unreadable is already reported, and must not be missed as well.
  const optional = Object.entries(spec.options).map(([name, option]) => [
    name,
    { ...option, required: option.required && !section.mentions(name) },
  ]);
  const lenient: ComponentSpec = { ...spec, options: Object.fromEntries(optional), check: undefined };
  return readOptions(isReadable ? spec : lenient, given, section, section.findings.errors);
}

/** Reads the connector and the format of a source or a sink, and checks all of its keys against theirs. */
export function readComponents(section: Endpoint, role: Role): Components | undefined {
  const { connectors, formats } = componentsFor(role);
  const name = textOf(section, 'connector');
  const connector = name === undefined ? undefined : choose(section, 'connector', name, connectors);
  const format = connector && chooseFormat(section, connector, formats);
  if (connector === undefined || (connector.formats !== undefined && format === undefined)) {
    section.checkKeys(undefined);
    return undefined;
  }
  const ownerOf = (key: string, specs: readonly ComponentSpec[], kind: string): string | undefined => {
    const owners = specs.filter(({ options }) => Object.hasOwn(options, key)).map((spec) => spec.name);
    return owners.length === 0 ? undefined : `it is an option of the ${listed(owners, 'or')} ${kind}`;
  };
  section.checkKeys({
    names: Object.keys({ ...connector.options, ...format?.options }),
    adviceFor: (key) => ownerOf(key, connectors, 'connector') ?? ownerOf(key, formats, 'format'),
  });
  return { connector: readComponent(section, connector), format: format && readComponent(section, format) };
}
