// The part of the chart's values.schema.json that follows from the declared settings.
import { settingSpecs, type SettingSpec } from '../../src/config/setting-specs.js';

const closedObject = () => ({ type: 'object', additionalProperties: false, properties: {} as Record<string, object> });

function schemaOf({ type, choices, minimum, maximum }: SettingSpec): object {
  if (type === 'choice') return { enum: choices };
  if (type === 'boolean') return { type };
  if (type === 'integer') return { type, minimum, maximum };
  if (type === 'strings') return { type: ['string', 'array'], items: { type: 'string' } };
  return { type: type === 'duration' ? ['string', 'integer'] : 'string' };
}

/** Secrets are left out, so the chart refuses to put one in a ConfigMap. */
export function withCurrentSettings(schemaText: string): string {
  const settings = closedObject();
  for (const [path, spec] of Object.entries(settingSpecs).filter(([, { secret }]) => !secret)) {
    const names = path.split('.');
    let parent = settings;
    for (const name of names.slice(0, -1)) parent = (parent.properties[name] ??= closedObject()) as typeof settings;
    parent.properties[names.at(-1)!] = schemaOf(spec);
  }
  const schema = JSON.parse(schemaText);
  return JSON.stringify({ ...schema, definitions: { ...schema.definitions, settings } });
}
