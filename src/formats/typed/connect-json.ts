import { BIGINT, INT, STRING } from '../../expressions/data-type.js';
import type { Integer, Value } from '../../expressions/value.js';
import { jsonReaderOf, wrongKind, type JsonReader } from '../json/values.js';
import type { ReadTarget } from '../rows/column.js';
import { unzonedTime } from '../times/unzoned-time.js';
import type { ConnectWriter } from './connect-writer.js';
import { connectScalar, unscaledOf, variableScaleDecimalName } from './scalar.js';
import { anyScaleConverter, converterOf } from './to-column.js';

const bytesType = { kind: 'bytes' } as const;

function variableScaleReader(target: ReadTarget): JsonReader {
  const fields = [
    { name: 'value', type: bytesType },
    { name: 'scale', type: INT },
  ];
  const readParts = jsonReaderOf({ name: target.name, type: { kind: 'row', fields } });
  const convert = anyScaleConverter(target);
  return (scanner) => {
    const { position } = scanner;
    const parts = readParts(scanner) as Value[] | null;
    if (parts === null) return null;
    if (!parts.includes(null)) return convert(unscaledOf(parts[0] as Buffer), parts[1] as number);
    scanner.position = position;
    throw wrongKind(target, scanner);
  };
}

/**
 * The reader for JSON that Kafka Connect wrote for a logical type: a time as a count or with a false zone, or a decimal
 * as base64. Undefined if the usual reader does the job.
 */
export function connectReaderOf(
  name: unknown,
  parameters: Readonly<Record<string, unknown>> | undefined,
  writer: ConnectWriter,
  target: ReadTarget,
): JsonReader | undefined {
  if (target.type.kind === 'bytes') return undefined;
  if (name === variableScaleDecimalName) return variableScaleReader(target);
  const scalar = connectScalar(name, parameters, writer);
  if (scalar === undefined || (scalar.stored.kind === 'string' && !scalar.hasFalseZone)) return undefined;
  const isDecimal = scalar.stored.kind === 'decimal';
  const isCount = scalar.unit !== undefined;
  const readStored = jsonReaderOf({ name: target.name, type: isCount ? BIGINT : isDecimal ? bytesType : STRING });
  const readUsual = jsonReaderOf(target);
  const convert = converterOf(scalar, target);
  return (scanner) => {
    if (scanner.peekKind() !== (isCount ? 'number' : 'string')) return readUsual(scanner);
    const stored = readStored(scanner);
    if (stored === null) return null;
    const value = convert(isDecimal ? unscaledOf(stored as Buffer) : stored);
    // The JSON decoder's flags speak only for its compiled code, so a timestamp must say what it is.
    const { kind } = target.type;
    const isBareTimestamp = typeof value !== 'object' && (kind === 'timestamp' || kind === 'timestamp-ltz');
    return isBareTimestamp ? unzonedTime(value as Integer, kind === 'timestamp') : value;
  };
}
