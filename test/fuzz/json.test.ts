// Feeds valid and damaged records to the JSON reader. Its verdict must be JSON.parse's, its values those of a reference
// built on JSON.parse, and its compiled code must agree with its plain reader on everything, messages included.
import { isUtf8 } from 'node:buffer';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { integerOf, type Row } from '../../src/expressions/value.js';
import { fieldColumnsOf } from '../../src/formats/rows/column.js';
import { JsonDecoder } from '../../src/formats/json/decoder.js';
import { createRowReader } from '../../src/formats/rows/row-reader.js';
import { BadValueError } from '../../src/support/errors.js';
import { contextOf, sourceOf, type Columns } from '../formats/harness.js';

const seconds = Number(process.env.DAYMARK_FUZZ_SECONDS ?? 0);
const seed = Number(process.env.DAYMARK_FUZZ_SEED ?? 1);
const targetCount = 2;
const timeout = 120_000 + seconds * 1000;
const effort =
  seconds > 0 ? { numRuns: Infinity, interruptAfterTimeLimit: (seconds * 1000) / targetCount } : { numRuns: 120 };

const digits = (maxLength: number) =>
  fc.string({ unit: fc.constantFrom(...'0012345678999'), minLength: 1, maxLength, size: 'max' });
const optional = (text: fc.Arbitrary<string>, freq = 2) => fc.option(text, { nil: '', freq });
const joined = (...parts: fc.Arbitrary<string>[]) => fc.tuple(...parts).map((texts) => texts.join(''));
const oneOf = (...texts: string[]) => fc.constantFrom(...texts);
const quoted = (text: fc.Arbitrary<string>) => text.map((inner) => `"${inner}"`);

const whole = joined(
  oneOf('', '', '-'),
  fc
    .oneof(digits(4), digits(9), digits(20), oneOf('2147483647', '2147483648', '9007199254740991', '9007199254740993'))
    .map((text) => String(BigInt(text))),
);
const number = joined(
  whole,
  optional(joined(oneOf('.'), fc.oneof(digits(3), digits(24)))),
  oneOf('', '', '', '', 'e2', 'E-3', 'e+0'),
);
const string = fc.oneof(
  fc.string({ maxLength: 35 }).map((text) => JSON.stringify(text)),
  fc.string({ unit: 'binary', maxLength: 6 }).map((text) => JSON.stringify(text)),
  oneOf('"\\u00e9\\/"', '"\\ud83d\\ude00"'),
);
const space = oneOf('', '', '', '', ' ', ' ', '\n\t ');
const time = quoted(
  joined(
    oneOf('2024-11-03 01:30:', '2024-11-03 01:30:', '2024-11-03T01:30:', '1969-12-31T23:59:', '2024-02-29 24:00:'),
    oneOf('00', '07', '59', '60', '1'),
    oneOf('', '', '.250', '.999', '.5', ',5', '.000001', '.123456789', '.1234567891'),
    oneOf('', '', 'Z', '+05:30', '-05:30', ' '),
  ),
);

function objectOf(member: fc.Arbitrary<readonly [string, string]>) {
  const spelt = fc
    .tuple(space, member, space, space)
    .map(([a, [name, value], b, c]) => `${a}"${name}"${b.slice(1)}:${c}${value}${b}`);
  return fc.array(spelt, { maxLength: 7 }).map((members) => `{${members.join()}}`);
}

const { anything } = fc.letrec<{ anything: string }>((tie) => ({
  anything: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(number, string, oneOf('true', 'false', 'null')),
    fc.array(tie('anything'), { maxLength: 3 }).map((items) => `[${items.join()}]`),
    objectOf(fc.tuple(oneOf('n', 'x'), tie('anything'))),
  ),
}));

const memberOf = (names: string[], usual: fc.Arbitrary<string>) =>
  fc.tuple(oneOf(...names), fc.oneof({ arbitrary: usual, weight: 20 }, { arbitrary: oneOf('null'), weight: 1 }));
const numeric = (text: fc.Arbitrary<string>) => fc.oneof(text, text, quoted(text));

/** A record, with the bytes that follow it in its batch. One in three has a byte changed, added or dropped, or is cut off. */
function streamOf(member: fc.Arbitrary<readonly [string, string]>) {
  const damage = fc.tuple(
    fc.nat(),
    fc.nat(11),
    fc.constantFrom(...Buffer.from('"\\{}[],:.-+e09 \0\x1f\x7f\x80\xc3\xff', 'latin1')),
  );
  const record = fc
    .tuple(objectOf(member), damage, oneOf('', '1234}', '"}', '5,"n":1}'))
    .map(([text, [spot, kind, byte], after]) => {
      const bytes = [...Buffer.from(text)];
      const at = spot % bytes.length;
      if (kind < 3) bytes.splice(at, kind === 0 ? 0 : 1, ...(kind === 2 ? [] : [byte]));
      // What is cut off stays in the batch, where reading too far would complete the record.
      const end = kind === 3 ? at : bytes.length;
      return { batch: Buffer.concat([Buffer.from(bytes), Buffer.from(after.repeat(4))]), end };
    });
  return fc.array(record, { minLength: 40, maxLength: 40 });
}

type Outcome = Row | 'blank' | BadValueError;

async function readerOf(columns: Columns, compileAfter: number) {
  const source = sourceOf(columns, { timeZone: { id: 'America/New_York' } });
  const decoder = new JsonDecoder(fieldColumnsOf(source), { compileAfter });
  const reader = await createRowReader(
    source,
    { source: '', kind: 'topic', name: '', partition: 0 },
    contextOf(),
    decoder,
  );
  const row: Row = source.columns.map(() => null);
  return (bytes: Buffer, valueEnd: number): Outcome => {
    const record = {
      bytes,
      valueStart: 0,
      valueEnd,
      keyStart: -1,
      keyEnd: -1,
      offset: 0,
      timestamp: -1,
      headers: () => [],
    };
    try {
      return reader.read(record, row, -Infinity) ? [...row] : 'blank';
    } catch (error) {
      if (error instanceof BadValueError) return error;
      throw error;
    }
  };
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** The record with every number as its own text, so that no digit is lost. Undefined unless it is a JSON object. */
function referenceParse(bytes: Buffer): Record<string, unknown> | undefined {
  try {
    const text = bytes.toString();
    if (!isUtf8(bytes) || !isObject(JSON.parse(text))) return undefined;
    return JSON.parse(
      text.replace(/"(?:[^"\\]|\\.)*"|(-?\d[\d.eE+-]*)/gs, (token, bare) => (bare ? `"${bare}"` : token)),
    );
  } catch {
    return undefined;
  }
}

const refused = Symbol('refused');
/** For a spelling on which the reference has no opinion. */
const unknown = expect.toSatisfy(() => true);

function referenceNumber(value: unknown, convert: (text: string, digits: bigint, scale: number) => unknown) {
  if (value === undefined || value === null) return null;
  if (typeof value !== 'string') return refused;
  const match = /^(-?\d+)(?:\.(\d+))?(?:e([+-]?\d\d?))?$/i.exec(value);
  if (match === null) return unknown;
  const [, before, after = '', exponent = '0'] = match;
  return convert(value, BigInt(before + after) * 10n ** 100n, after.length - Number(exponent) + 100);
}

const referenceInteger = (value: unknown, bits: number) =>
  referenceNumber(value, (_, all, scale) => {
    const integer = all / 10n ** BigInt(scale);
    return all % 10n ** BigInt(scale) === 0n && BigInt.asIntN(bits, integer) === integer ? integerOf(integer) : refused;
  });

const referenceDecimal = (value: unknown) =>
  referenceNumber(value, (_, all, scale) => {
    const size = (((all < 0n ? -all : all) * 1000n) / 10n ** BigInt(scale) + 5n) / 10n;
    return size < 10n ** 19n ? integerOf(all < 0n ? -size : size) : refused;
  });

test('the reader agrees with a reference parser', { timeout }, async () => {
  const columns = {
    id: 'BIGINT',
    amount: 'DECIMAL(19, 2)',
    a_rather_long_name: 'DOUBLE',
    店: 'STRING',
    n: { type: 'INT', path: 'in.n' },
  };
  const member = fc.oneof(
    memberOf(['id', '\\u0069d'], numeric(whole)),
    memberOf(['amount', 'a_rather_long_name'], numeric(number)),
    memberOf(['店', '\\u5e97'], fc.oneof(string, string, number)),
    memberOf(['in'], objectOf(fc.tuple(oneOf('n', 'x'), fc.oneof(digits(3).map(Number).map(String), number)))),
    memberOf(['', 'i', 'amounts', 'a_rather_LONG_name'], anything),
  );
  const plain = await readerOf(columns, Infinity);
  const verdicts = new Set<string>();
  const property = fc.asyncProperty(streamOf(member), async (stream) => {
    const compiled = await readerOf(columns, 1);
    for (const { batch, end } of stream) {
      const outcome = compiled(batch, end);
      expect(outcome).toEqual(plain(batch, end));
      const verdict = outcome instanceof BadValueError ? outcome.reason : outcome === 'blank' ? outcome : 'read';
      verdicts.add(verdict);
      const parsed = referenceParse(batch.subarray(0, end));
      if (parsed === undefined) {
        expect(verdict).toBe(/^[ \t\r\n]*$/.test(batch.toString('latin1', 0, end)) ? 'blank' : 'undecodable');
        continue;
      }
      const expected = [
        referenceInteger(parsed.id, 64),
        referenceDecimal(parsed.amount),
        referenceNumber(parsed.a_rather_long_name, Number),
        typeof parsed.店 === 'string' ? parsed.店 : (parsed.店 ?? null) === null ? null : unknown,
        isObject(parsed.in) ? referenceInteger(parsed.in.n, 32) : (parsed.in ?? null) === null ? null : refused,
      ];
      if (expected.includes(refused)) expect(verdict).toBe('wrong-type');
      else if (!(verdict === 'wrong-type' && expected.includes(unknown))) expect(outcome).toEqual(expected);
    }
  });
  await fc.assert(property, { seed, endOnFailure: true, ...effort });
  expect([...verdicts]).toEqual(expect.arrayContaining(['read', 'undecodable', 'wrong-type']));
});

test('compiled code reads times and booleans as the plain reader does', { timeout }, async () => {
  const columns = fc.constantFrom<Columns[string]>(
    'TIMESTAMP_LTZ(3)',
    'TIMESTAMP_LTZ(9)',
    'TIMESTAMP(6)',
    'TIMESTAMP(0)',
    'BOOLEAN',
    { type: 'TIMESTAMP_LTZ(9)', epoch: 'seconds' },
    { type: 'TIMESTAMP_LTZ(6)', epoch: 'local-micros' },
    { type: 'TIMESTAMP_LTZ(3)', pattern: 'yyyy-MM-dd HH:mm:ss.SSS' },
    { type: 'TIMESTAMP_LTZ(3)', pattern: "yyyy-MM-dd'T'HH:mm:ssXXX" },
    { type: 'TIMESTAMP(3)', pattern: 'yyyyMMdd', epoch: 'millis' },
  );
  const values = fc.constantFrom(time, time, fc.oneof(numeric(number), oneOf('20240520', 'true', 'false'), time));
  const property = fc.asyncProperty(
    columns,
    values.chain((value) => streamOf(memberOf(['t'], value))),
    async (t, stream) => {
      const [plain, compiled] = [await readerOf({ t }, Infinity), await readerOf({ t }, 1)];
      for (const { batch, end } of stream) expect(compiled(batch, end)).toEqual(plain(batch, end));
    },
  );
  await fc.assert(property, { seed, endOnFailure: true, ...effort });
});
