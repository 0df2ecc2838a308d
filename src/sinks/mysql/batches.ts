import type { Row, Value } from '../../expressions/value.js';
import { RefusedValueError } from '../../mysql/errors.js';
import type { MysqlSession } from '../../mysql/session.js';
import { BadValueError } from '../../support/errors.js';
import type { RefusedRow } from '../sink.js';
import { keyOfValues } from './row-key.js';
import { hasHitOtherRow, type Statement } from './statements.js';

/** The literal for `daymark_key`, the values to hash for it, or undefined if the table has no such column. */
export type RowKey = string | readonly Value[] | undefined;

/** One kind of change to the table. */
export interface Change {
  readonly statement: Statement;
  /** Goes into the hash of a key's values. */
  readonly scope: string;
  /** What becomes of a row that the table cannot hold. */
  readonly refuse: (row: Row, message: string) => RefusedRow[];
}

export interface Batch {
  readonly change: Change;
  readonly rows: Row[];
  readonly keys: RowKey[];
}

/** The rows of one statement, and their SQL. */
interface Packet {
  readonly rows: Row[];
  readonly fragments: string[];
}

const largestPacketCharacters = 1 << 20;

/**
 * Applies the batches in order. Each is turned into SQL while the server works on the one before it.
 * `largestPacket` is the server's max_allowed_packet.
 */
export async function sendBatches(
  session: MysqlSession,
  batches: readonly Batch[],
  largestPacket: number,
): Promise<RefusedRow[]> {
  const refused: RefusedRow[] = [];
  const prepare = async (index: number): Promise<Packet[]> =>
    index < batches.length ? packetsOf(batches[index], largestPacket, refused) : [];
  const sendAll = async (change: Change, packets: readonly Packet[]): Promise<void> => {
    for (const packet of packets) refused.push(...(await send(session, change, packet)));
  };
  let packets = await prepare(0);
  for (const [index, { change }] of batches.entries()) {
    [, packets] = await Promise.all([sendAll(change, packets), prepare(index + 1)]);
  }
  return refused;
}

function packetsOf({ change, rows, keys }: Batch, largestPacket: number, refused: RefusedRow[]): Packet[] {
  const { statement, scope } = change;
  // A character takes up to three bytes, and the statement's own text needs room too.
  const mostCharacters = Math.min(largestPacketCharacters, largestPacket / 4);
  const packets: Packet[] = [];
  let characters = Infinity;
  rows.forEach((row, index) => {
    const key = keys[index];
    try {
      const fragment = statement.fragmentOf(row, typeof key === 'object' ? keyOfValues(scope, key) : key);
      if (fragment.length > mostCharacters) checkSize(statement, fragment, largestPacket);
      const size = fragment.length + statement.separator.length;
      if (characters + size > mostCharacters) {
        packets.push({ rows: [], fragments: [] });
        characters = 0;
      }
      characters += size;
      packets[packets.length - 1].rows.push(row);
      packets[packets.length - 1].fragments.push(fragment);
    } catch (error) {
      if (!(error instanceof BadValueError)) throw error;
      refused.push(...change.refuse(row, error.message));
    }
  });
  return packets;
}

/** The server answers a packet that is too large by hanging up, which would look like an outage for ever. */
function checkSize({ head, tail }: Statement, fragment: string, largestPacket: number): void {
  const size = Buffer.byteLength(head + tail) + Buffer.byteLength(fragment) + 16;
  if (size <= largestPacket) return;
  const limit = `the server's max_allowed_packet is ${largestPacket}`;
  throw new BadValueError('refused-by-sink', `the row takes ${size} bytes as SQL, and ${limit}`);
}

/** A refused statement changes nothing, so halving it finds the refused rows and stores the rest, in order. */
async function send(session: MysqlSession, change: Change, { rows, fragments }: Packet): Promise<RefusedRow[]> {
  const { head, separator, tail } = change.statement;
  try {
    await session.query(head + fragments.join(separator) + tail);
    return [];
  } catch (error) {
    if (!(error instanceof RefusedValueError)) throw error;
    if (rows.length === 1) {
      if (!hasHitOtherRow(error.serverMessage)) return change.refuse(rows[0], error.serverMessage);
      // A plain insert has the server name the key and the value.
      const refuse = (row: Row, message: string): RefusedRow[] =>
        change.refuse(row, `it would overwrite a row that has another key: ${message}`);
      return send(session, { ...change, statement: { ...change.statement, tail: ')' }, refuse }, { rows, fragments });
    }
    const sendPart = (from: number, to?: number): Promise<RefusedRow[]> =>
      send(session, change, { rows: rows.slice(from, to), fragments: fragments.slice(from, to) });
    const middle = rows.length >> 1;
    return [...(await sendPart(0, middle)), ...(await sendPart(middle))];
  }
}
