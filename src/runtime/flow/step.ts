/**
 * A record goes through a flow in two phases. The steps prepare each of its rows: they evaluate all that it leads to,
 * and change nothing. Only then do the ends apply what reached them. So a record that fails anywhere counts nowhere.
 */
import type { Row } from '../../expressions/value.js';
import type { RowContext } from '../../operators/operator.js';
import type { RowOrigin } from '../../sinks/sink.js';
import type { Evidence } from '../outputs/discards.js';
import { packRecord } from '../shuffle/packed-record.js';
import type { Block } from './block.js';

export const enum Sign {
  /** The row stands, in place of any earlier one with its identity. */
  Add = 1,
  /** The row with this identity no longer exists. */
  Withdraw = -1,
}

/** What is known of the row on its way. One object serves all of a flow's rows. */
export abstract class FlowContext implements RowContext, RowOrigin {
  now = -Infinity;
  processingTime = -Infinity;
  watermark = -Infinity;
  time = -Infinity;
  nanos = 0;
  offset = 0;
  mayBeLate = false;
  part = '';
  ordinal = 0;
  identity: Row | undefined = undefined;
  before: Row | undefined = undefined;
  /** False for a window result that may be written again. */
  isFinal = true;
  /** Whether an earlier owner of this task may have written a row under this identity. */
  mayPredateTask = false;
  /** Whether the last edit's rebuild gives this row to what it rebuilds, so that it must not count there again. */
  predatesEdit = false;
  /** Whether an earlier plan has dealt with it, so that it goes to no sink and is not reported. */
  wasWritten = false;
  abstract readonly stream: string;

  abstract evidence(): Evidence;

  packRecord(): Buffer {
    return packRecord(this.evidence());
  }
}

export interface Step {
  /** The row is valid only during the call. Throws a BadValueError if an expression fails. */
  prepare(row: Row, sign: Sign, context: FlowContext): void;
  /** The block form: says what to do with every block. A step without one makes its whole flow take rows. */
  bind?(block: Block): void;
}

/** A step that keeps what reaches it until that is applied. */
export interface End extends Step {
  /** How many rows it keeps. Setting it to 0 forgets them. */
  prepared: number;
  apply(context: FlowContext): void;
}
