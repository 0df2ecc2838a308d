import { resolve } from 'node:path';
import { quote, type Place, type Problem } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import { listed } from '../../support/wording.js';
import { formatMillis, lengthOf, parseDuration } from '../../time/duration.js';
import type { Component, ComponentSpec, OptionSpec, OptionValue } from '../nodes/options.js';

/** An option as the user wrote it, with variables already replaced. */
export type RawOption = string | readonly string[] | Readonly<Record<string, string>>;

export interface GivenOption {
  readonly value: RawOption;
  readonly place: Place;
  /** The name that the user wrote, where it differs from the declared one, as Flink's names do. */
  readonly label?: string;
}

export interface OptionOwner {
  /** How messages name the owner, such as `source "orders"`. */
  readonly label: string;
  readonly place: Place;
  /** How the user would spell a declared option that was not given. */
  readonly spell?: (option: string) => string;
}

/** A checked value, or the rule that it breaks, worded to follow the option's name. */
type CheckedOption = { readonly value: OptionValue } | { readonly rule: string; readonly fix?: string };

function withinRange(value: number, { minimum, maximum }: OptionSpec, show: (bound: number) => string): CheckedOption {
  if (minimum !== undefined && value < minimum) return { rule: `must be at least ${show(minimum)}` };
  if (maximum !== undefined && value > maximum) return { rule: `must be at most ${show(maximum)}` };
  return { value };
}

function readChoice(text: string, { choices = [] }: OptionSpec): CheckedOption {
  const value = choices.find((choice) => choice.toLowerCase() === text.toLowerCase());
  if (value !== undefined) return { value };
  const sameStem = choices.find((choice) => text.length > 3 && text.toLowerCase().startsWith(choice.slice(0, 4)));
  return {
    rule: `must be ${listed(choices, 'or')}`,
    fix: didYouMean(text, choices) || didYouMean(sameStem ?? text, choices),
  };
}

function readDuration(text: string, spec: OptionSpec): CheckedOption {
  if (spec.canBeOff && text.toLowerCase() === 'off') return { value: Infinity };
  const duration = parseDuration(text);
  if (duration === undefined) {
    const fix = /^\d+$/.test(text) ? `; add a unit, as in ${text}s` : '';
    return { rule: `must be ${spec.canBeOff ? 'off, or ' : ''}a duration such as 500ms, 30s, 5m, 2h or 1d`, fix };
  }
  if (duration.unit === 'months') return { rule: 'must have a fixed length', fix: '; use days, as in 31d' };
  if (duration.count < 0) return { rule: 'cannot be negative' };
  return withinRange(lengthOf(duration), spec, formatMillis);
}

const textReaders: Record<Exclude<OptionSpec['type'], 'map'>, (text: string, spec: OptionSpec) => CheckedOption> = {
  string: (text, spec) => (spec.required && text === '' ? { rule: 'cannot be empty' } : { value: text }),
  strings: (text) => (text === '' ? { rule: 'cannot be empty' } : { value: [text] }),
  path: (text) => (text === '' || text.includes('\0') ? { rule: 'must be a path' } : { value: resolve(text) }),
  choice: readChoice,
  duration: readDuration,
  boolean: (text) =>
    /^(true|false)$/i.test(text) ? { value: text.toLowerCase() === 'true' } : { rule: 'must be true or false' },
  integer: (text, spec) =>
    /^[+-]?\d+$/.test(text) && Number.isSafeInteger(Number(text))
      ? withinRange(Number(text), spec, String)
      : { rule: 'must be a whole number' },
  number: (text, spec) =>
    /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) && Number.isFinite(Number(text))
      ? withinRange(Number(text), spec, String)
      : { rule: 'must be a number' },
};

/** Checks one value against its declaration. A relative path starts from the working directory. */
function readOptionValue(spec: OptionSpec, raw: RawOption): CheckedOption {
  if (spec.type === 'map') {
    return typeof raw === 'string' || Array.isArray(raw)
      ? { rule: 'must be a map of names to values' }
      : { value: raw };
  }
  if (typeof raw === 'string') return textReaders[spec.type](raw, spec);
  if (spec.type !== 'strings') return { rule: `must be one value, not a ${Array.isArray(raw) ? 'list' : 'map'}` };
  if (!Array.isArray(raw)) return { rule: 'must be a value or a list, not a map' };
  return raw.length === 0 || raw.includes('') ? { rule: 'cannot be empty' } : { value: raw };
}

/** Like `readOptionValue`, but gives undefined after adding a message with the name, the rule and the value. */
export function readOption(
  name: string,
  spec: OptionSpec,
  { value, place, label = name }: Omit<GivenOption, 'place'> & { readonly place?: Place },
  problems: Problem[],
): OptionValue | undefined {
  const checked = readOptionValue(spec, value);
  if ('value' in checked) return checked.value;
  const details = typeof value === 'string' && !spec.secret ? `, but it is ${quote(value)}${checked.fix ?? ''}` : '';
  problems.push({ place, message: `${label} ${checked.rule}${details}` });
  return undefined;
}

/**
 * Checks the options of a connector or a format and fills in its defaults. It adds every finding to `problems`; the
 * result is complete only if it added none.
 */
export function readOptions(
  spec: ComponentSpec,
  given: ReadonlyMap<string, GivenOption>,
  owner: OptionOwner,
  problems: Problem[],
): Component {
  const problemsBefore = problems.length;
  const spell = owner.spell ?? ((option: string): string => option);
  for (const [name, { place, label = name }] of given) {
    if (Object.hasOwn(spec.options, name)) continue;
    const fix = didYouMean(label, Object.keys(spec.options).map(spell));
    problems.push({ place, message: `${owner.label} has no option ${quote(label)}${fix}` });
  }

  const options: Record<string, OptionValue> = {};
  for (const [name, option] of Object.entries(spec.options)) {
    const written = given.get(name);
    const value = written === undefined ? option.default : readOption(name, option, written, problems);
    if (value !== undefined) options[name] = value;
    if (written === undefined && option.required) {
      problems.push({ place: owner.place, message: `${owner.label} needs ${quote(spell(name))}. ${option.help}` });
    }
  }

  if (problems.length === problemsBefore) {
    for (const { option, message } of spec.check?.(options) ?? []) {
      problems.push({ place: given.get(option)?.place ?? owner.place, message: `${owner.label}: ${message}` });
    }
  }
  return { name: spec.name, options, ...(spec.traits && { traits: spec.traits }) };
}
