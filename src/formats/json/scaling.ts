import { firstSqlMillis, lastSqlMillis } from '../../time/calendar.js';
import { integerWidths, type IndexedColumn } from '../rows/column.js';

/** Beyond this a power of ten is not exact in a double. */
export const largestExactPower = 22;

/** A column's value is a JSON number times `10^scale`, if that is whole and within the bounds. */
export interface Scaling {
  readonly scale: number;
  readonly lowest: number;
  readonly highest: number;
}

/** Undefined for a column whose numbers need more than scaling. */
export function scalingOf({ type, pattern, epoch = 'millis' }: IndexedColumn): Scaling | undefined {
  switch (type.kind) {
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'bigint': {
      const limit = 2 ** Math.min(53, integerWidths[type.kind] - 1);
      return { scale: 0, lowest: Math.max(-limit, Number.MIN_SAFE_INTEGER), highest: limit - 1 };
    }
    case 'decimal': {
      const highest = Math.min(Number.MAX_SAFE_INTEGER, Number('9'.repeat(type.precision)));
      return type.scale > largestExactPower ? undefined : { scale: type.scale, lowest: -highest, highest };
    }
    case 'timestamp':
    case 'timestamp-ltz':
      if (pattern !== undefined || (epoch !== 'millis' && epoch !== 'seconds')) return undefined;
      return { scale: epoch === 'seconds' ? 3 : 0, lowest: firstSqlMillis, highest: lastSqlMillis };
    default:
      return undefined;
  }
}
