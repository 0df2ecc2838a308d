/**
 * A value at run time. Its DataType says how to read it:
 *
 * | type                        | value                                            |
 * | --------------------------- | ------------------------------------------------ |
 * | TINYINT to INT, FLOAT, DOUBLE | number                                         |
 * | BIGINT                      | Integer                                          |
 * | DECIMAL                     | Integer, unscaled: 19.99 in DECIMAL(9,2) is 1999 |
 * | DATE                        | days since 1970-01-01                            |
 * | TIME                        | milliseconds since midnight                      |
 * | TIMESTAMP, TIMESTAMP_LTZ    | Timestamp                                        |
 * | INTERVAL                    | months or milliseconds                           |
 * | BYTES                       | Uint8Array                                       |
 * | ARRAY, ROW                  | array                                            |
 * | MAP                         | Map                                              |
 *
 * A value is never changed once made, so it may be kept.
 */
export type Value = null | boolean | number | bigint | string | Uint8Array | Value[] | Map<Value, Value>;

/** Values by column. A row is used again for the next record, so copy it to keep it. */
export type Row = Value[];

/** A number while it is a safe integer (never -0), and a bigint only beyond that. So equal integers are `===`. */
export type Integer = number | bigint;

const largestSafe = BigInt(Number.MAX_SAFE_INTEGER);

export function integerOf(value: bigint): Integer {
  return value >= -largestSafe && value <= largestSafe ? Number(value) : value;
}
