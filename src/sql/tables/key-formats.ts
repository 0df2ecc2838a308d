import { registryKeyFormats, type KeyFormat } from '../../plan/key-format.js';
import { readRegistryConnection } from './connections.js';
import { flinkKeys, formatNames } from './formats.js';
import type { OptionSet } from './option-set.js';
import type { Translation } from './translation.js';

function registryFormatOf(flinkName: string): KeyFormat | undefined {
  return registryKeyFormats.find((name) => name === formatNames.get(flinkName));
}

export const flinkKeyFormats = ['json', 'raw', ...[...formatNames.keys()].filter(registryFormatOf)];

function readRawFormat(options: OptionSet): KeyFormat {
  const charset = options.take('key.raw.charset');
  if (charset !== undefined && !/^utf-?8$/i.test(charset.value)) options.refuse(charset, 'must be UTF-8');
  const order = options.choice('key.raw.endianness', ['big-endian', 'little-endian']);
  return order === 'little-endian' ? 'raw-little-endian' : 'raw';
}

/** A Kafka source's options for its `key.format`. */
export function readKeyOptions(
  translation: Translation,
  flinkName: string | undefined,
): { keyFormat?: KeyFormat; keySubject?: string } {
  const { options } = translation;
  if (flinkName === undefined) return {};
  if (flinkName === 'raw') return { keyFormat: readRawFormat(options) };
  // The fields of a JSON key are computed from its text.
  if (flinkName === 'json') return { keyFormat: 'text' };
  const prefix = `key.${flinkName}.`;
  readRegistryConnection(translation, [prefix]);
  const subject = options.take(...flinkKeys.subject.map((key) => prefix + key));
  return { keyFormat: registryFormatOf(flinkName), keySubject: subject?.value };
}
