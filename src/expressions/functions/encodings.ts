import { createHash, randomUUID } from 'node:crypto';
import { quote } from '../../support/errors.js';
import { listed } from '../../support/wording.js';
import { bufferOf } from '../characters.js';
import { INT, STRING, type DataType } from '../data-type.js';
import { fail } from '../failure.js';
import { anyInteger } from '../parameters.js';
import type { Integer } from '../value.js';
import { declare, plain, type Declaration } from './declare.js';

const BYTES: DataType = { kind: 'bytes' };

interface Charset {
  readonly encode: (text: string) => Buffer;
  readonly decode: (bytes: Buffer) => string;
}

function singleByte(outside: RegExp): Charset {
  return {
    encode: (text) => Buffer.from(text.replace(outside, '?'), 'latin1'),
    decode: (bytes) => bytes.toString('latin1').replace(outside, '\ufffd'),
  };
}

const bigEndian: Charset = {
  encode: (text) => Buffer.from(text, 'utf16le').swap16(),
  decode: (bytes) =>
    Buffer.from(bytes.subarray(0, bytes.length & ~1))
      .swap16()
      .toString('utf16le'),
};

const charsets = new Map<string, Charset>([
  ['UTF-8', { encode: (text) => Buffer.from(text), decode: (bytes) => bytes.toString() }],
  ['US-ASCII', singleByte(/[\u0080-\u{10ffff}]/gu)],
  ['ISO-8859-1', singleByte(/[\u0100-\u{10ffff}]/gu)],
  ['UTF-16LE', { encode: (text) => Buffer.from(text, 'utf16le'), decode: (bytes) => bytes.toString('utf16le') }],
  ['UTF-16BE', bigEndian],
  [
    'UTF-16',
    {
      encode: (text) => bigEndian.encode(text === '' ? '' : `\ufeff${text}`),
      decode: (bytes) =>
        (bytes[0] === 0xff && bytes[1] === 0xfe ? bytes.toString('utf16le') : bigEndian.decode(bytes)).replace(
          /^\ufeff/,
          '',
        ),
    },
  ],
]);
const charsetNames = listed([...charsets.keys()], 'or');

function charsetOf(name: string): Charset {
  return charsets.get(name.toUpperCase()) ?? fail(`the character set is ${charsetNames}, not ${quote(name)}`);
}

function digest(algorithm: string, text: string): string {
  return createHash(algorithm).update(text).digest('hex');
}

function hash(name: string, length: number, startOfExample: string): Declaration {
  const algorithm = name.toLowerCase();
  return {
    syntax: `${name}(text)`,
    summary: `The hash of the UTF-8 bytes, as ${length} hexadecimal digits.`,
    examples: { [`LEFT(${name}('abc'), 8)`]: startOfExample },
    overloads: [plain([STRING], { kind: 'string', length, fixed: true }, (text: string) => digest(algorithm, text))],
  };
}

function sha2(text: string, bits: number): string {
  return [224, 256, 384, 512].includes(bits)
    ? digest(`sha${bits}`, text)
    : fail(`SHA2 has 224, 256, 384 or 512 bits, not ${bits}`);
}

function unsignedDigits(value: Integer, radix: number): string {
  return BigInt.asUintN(64, BigInt(value)).toString(radix).toUpperCase();
}

function fromHex(text: string): Buffer | null {
  return /^[0-9a-f]*$/i.test(text) ? Buffer.from(text.length % 2 === 0 ? text : `0${text}`, 'hex') : null;
}

function fromBase64(text: string): string {
  if (!/^[A-Za-z0-9+/]*={0,2}$/.test(text)) fail(`cannot read ${quote(text)} as Base64`);
  return Buffer.from(text, 'base64').toString();
}

function encodeForm(text: string): string {
  return new URLSearchParams([['', text]]).toString().slice(1);
}

function decodeForm(text: string): string | null {
  if (/%(?![0-9a-f]{2})/i.test(text)) return null;
  const decodeRun = (run: string): string => Buffer.from(run.replaceAll('%', ''), 'hex').toString();
  return text.replaceAll('+', ' ').replace(/(?:%[0-9a-f]{2})+/gi, decodeRun);
}

/** RFC 3986's split. The URL class would change what was written: the host's case, a default port, escapes. */
const urlPattern = /^([a-z][a-z0-9+.-]*):(?:\/\/([^/?#]*))?([^?#]*)(?:\?([^#]*))?(?:#(.*))?$/is;

function urlPart(url: string, part: string, key?: string): string | null {
  const match = urlPattern.exec(url.trim());
  if (match === null) return null;
  const [, protocol, authority, path, query, fragment] = match as (string | undefined)[];
  if (key !== undefined) {
    const pair = part === 'QUERY' ? query?.split('&').find((candidate) => candidate.startsWith(`${key}=`)) : undefined;
    return pair?.slice(key.length + 1) ?? null;
  }
  const userEnd = authority?.lastIndexOf('@') ?? -1;
  const parts = new Map([
    ['PROTOCOL', protocol?.toLowerCase()],
    ['AUTHORITY', authority],
    ['USERINFO', userEnd < 0 ? undefined : authority?.slice(0, userEnd)],
    ['HOST', (authority ?? '').slice(userEnd + 1).replace(/:\d*$/, '')],
    ['PATH', path],
    ['QUERY', query],
    ['FILE', query === undefined ? path : `${path}?${query}`],
    ['REF', fragment],
  ]);
  return parts.get(part) ?? null;
}

export const encodingFunctions = declare('Encodings and hashes', [
  {
    syntax: 'ASCII(text)',
    summary:
      'The first byte of the UTF-8 text as a signed number, which for an ASCII character is its code; 0 if empty.',
    examples: { "ASCII('A')": '65' },
    overloads: [plain([STRING], INT, (text: string) => (text === '' ? 0 : Buffer.from(text.slice(0, 2)).readInt8()))],
  },
  {
    syntax: 'CHR(code)',
    summary: 'The character with this code, modulo 256; empty for a negative one.',
    examples: { 'CHR(97)': 'a' },
    overloads: [
      plain([anyInteger], STRING, (code: Integer) =>
        code < 0 ? '' : String.fromCharCode(Number(BigInt(code) % 256n)),
      ),
    ],
  },
  {
    syntax: 'BIN(integer)',
    summary: "In binary; a negative number in 64-bit two's complement.",
    examples: { 'BIN(12)': '1100' },
    overloads: [plain([anyInteger], STRING, (value: Integer) => unsignedDigits(value, 2))],
  },
  {
    syntax: 'HEX(value)',
    summary: "An integer, or a string's UTF-8 bytes, in hexadecimal.",
    examples: { 'HEX(255)': 'FF', "HEX('é')": 'C3A9' },
    overloads: [
      plain([anyInteger], STRING, (value: Integer) => unsignedDigits(value, 16)),
      plain([STRING], STRING, (text: string) => Buffer.from(text).toString('hex').toUpperCase()),
    ],
  },
  {
    syntax: 'UNHEX(text)',
    summary: 'The bytes that hexadecimal digits stand for, or NULL if there is another character.',
    examples: { "UNHEX('6869')": 'hi' },
    overloads: [plain([STRING], BYTES, fromHex)],
  },
  {
    syntax: 'TO_BASE64(value)',
    summary: 'A string or bytes in Base64.',
    examples: { "TO_BASE64('hi')": 'aGk=' },
    overloads: [STRING, BYTES].map((type) =>
      plain([type], STRING, (value: string | Uint8Array) => Buffer.from(value).toString('base64')),
    ),
  },
  {
    syntax: 'FROM_BASE64(text)',
    summary: 'The UTF-8 text that Base64 stands for.',
    examples: { "FROM_BASE64('aGk=')": 'hi' },
    overloads: [plain([STRING], STRING, fromBase64)],
  },
  {
    syntax: 'ENCODE(text, charset)',
    summary: `The text's bytes in ${charsetNames}.`,
    examples: { "ENCODE('é', 'ISO-8859-1') = x'e9'": 'TRUE' },
    overloads: [plain([STRING, STRING], BYTES, (text: string, name: string) => charsetOf(name).encode(text))],
  },
  {
    syntax: 'DECODE(bytes, charset)',
    summary: 'The reverse of ENCODE.',
    examples: { "DECODE(x'00e9', 'UTF-16BE')": 'é' },
    overloads: [
      plain([BYTES, STRING], STRING, (bytes: Uint8Array, name: string) => charsetOf(name).decode(bufferOf(bytes))),
    ],
  },
  {
    syntax: 'URL_ENCODE(text)',
    summary: 'Escaped as in an HTML form.',
    examples: { "URL_ENCODE('a b&c')": 'a+b%26c' },
    overloads: [plain([STRING], STRING, encodeForm)],
  },
  {
    syntax: 'URL_DECODE(text)',
    summary: 'The reverse of URL_ENCODE, or NULL for a broken escape.',
    examples: { "URL_DECODE('a+b%26c')": 'a b&c' },
    overloads: [plain([STRING], STRING, decodeForm)],
  },
  {
    syntax: 'PARSE_URL(url, part[, key])',
    summary:
      'The PROTOCOL, AUTHORITY, USERINFO, HOST, PATH, QUERY, FILE or REF of a URL as written, or with QUERY and a key one parameter. NULL if there is none.',
    examples: {
      "PARSE_URL('https://example.com/a?b=1', 'HOST')": 'example.com',
      "PARSE_URL('https://example.com/a?b=1', 'QUERY', 'b')": '1',
    },
    overloads: [plain([STRING, STRING, STRING], STRING, urlPart, { required: 2 })],
  },
  hash('MD5', 32, '90015098'),
  hash('SHA1', 40, 'a9993e36'),
  hash('SHA224', 56, '23097d22'),
  hash('SHA256', 64, 'ba7816bf'),
  hash('SHA384', 96, 'cb00753f'),
  hash('SHA512', 128, 'ddaf35a1'),
  {
    syntax: 'SHA2(text, bits)',
    summary: 'SHA224, SHA256, SHA384 or SHA512, by its number of bits.',
    examples: { "SHA2('abc', 256) = SHA256('abc')": 'TRUE' },
    overloads: [plain([STRING, INT], { kind: 'string', length: 128 }, sha2)],
  },
  {
    syntax: 'UUID()',
    summary: 'A random UUID. A replay gives another.',
    examples: { 'CHAR_LENGTH(UUID())': '36' },
    volatile: true,
    overloads: [plain([], { kind: 'string', length: 36, fixed: true }, () => randomUUID())],
  },
]);
