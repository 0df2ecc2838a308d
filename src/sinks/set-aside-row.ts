import { isUtf8 } from 'node:buffer';
import { BIGINT, INT, STRING, type Field } from '../expressions/data-type.js';
import type { Row } from '../expressions/value.js';
import type { SetAsideRecord } from './sink.js';

/** How a late or bad record looks in every sink but Kafka. Users query these names, so they never change. */
export const setAsideColumns: readonly Field[] = [
  { name: 'reason', type: STRING },
  { name: 'message', type: STRING },
  { name: 'source', type: STRING },
  { name: 'topic', type: STRING },
  { name: 'partition', type: INT },
  { name: 'offset', type: BIGINT },
  { name: 'path', type: STRING },
  { name: 'line', type: BIGINT },
  { name: 'value', type: STRING },
  { name: 'value_base64', type: STRING },
];

/** The values of `setAsideColumns`. Those that do not apply to the record are null. */
export function setAsideRow({ reason, message, source, position, value }: SetAsideRecord): Row {
  const inTopic = position?.partition.kind === 'topic' ? position : undefined;
  const inFile = position?.partition.kind === 'path' ? position : undefined;
  const isText = value !== null && isUtf8(value) && !value.includes(0);
  return [
    reason,
    message,
    source,
    inTopic?.partition.name ?? null,
    inTopic?.partition.partition ?? null,
    inFile === undefined ? (position?.offset ?? null) : null,
    inFile?.partition.name ?? null,
    inFile?.offset ?? null,
    isText ? value.toString() : null,
    isText ? null : (value?.toString('base64') ?? null),
  ];
}
