/** Tells files that are not lines of text by their first bytes, so that they are named and not rejected line by line. */

interface BinaryFormat {
  /** Matches the first bytes, read as Latin-1. */
  readonly start: RegExp;
  readonly name: string;
  readonly cure: string;
}

const convert = 'convert it to CSV or JSON Lines';
const saveAsCsv = 'save the sheet as CSV';
const unpack = 'unpack it first; only gzip is read as it is';

/* eslint-disable no-control-regex -- the formats are told by their control bytes */
const formats: readonly BinaryFormat[] = [
  { start: /^PAR[1E]/, name: 'a Parquet file', cure: convert },
  { start: /^Obj\x01/, name: 'an Avro container file', cure: convert },
  { start: /^ORC/, name: 'an ORC file', cure: convert },
  { start: /^(ARROW1|FEA1)\0/, name: 'an Arrow (Feather) file', cure: convert },
  { start: /^SEQ[\x04-\x06]/, name: 'a Hadoop sequence file', cure: convert },
  { start: /^SQLite format 3\0/, name: 'a SQLite database', cure: convert },
  {
    start: /^PK\x03\x04.{26}(\[Content_Types\]\.xml|_rels\/|docProps\/|xl\/)/s,
    name: 'a zip archive of Office, such as an Excel workbook (xlsx)',
    cure: saveAsCsv,
  },
  { start: /^PK\x03\x04.{26}mimetype.*opendocument/s, name: 'a zip archive of OpenDocument (ods)', cure: saveAsCsv },
  { start: /^\xd0\xcf\x11\xe0/, name: 'an Office file, such as an Excel workbook (xls)', cure: saveAsCsv },
  { start: /^PK(\x03\x04|\x05\x06|\x07\x08)/, name: 'a zip archive', cure: unpack },
  { start: /^7z\xbc\xaf\x27\x1c/, name: 'a 7z archive', cure: unpack },
  { start: /^Rar!\x1a\x07/, name: 'a RAR archive', cure: unpack },
  { start: /^.{257}ustar(\0| {2}\0)/s, name: 'a tar archive', cure: unpack },
  // Both zstd and lz4 may start with a frame that is to be skipped.
  { start: /^[P-_]\*M\x18.*?\x04"M\x18|^(\x04"M|\x02!L)\x18/s, name: 'compressed with lz4', cure: unpack },
  { start: /^(\(\xb5\/\xfd|[P-_]\*M\x18)/, name: 'compressed with zstd', cure: unpack },
  { start: /^BZh[1-9]/, name: 'compressed with bzip2', cure: unpack },
  { start: /^\xfd7zXZ\0/, name: 'compressed with xz', cure: unpack },
  { start: /^\]\0\0.\0\xff{4}/s, name: 'compressed with lzma', cure: unpack },
  { start: /^(\xff\x06\0\0sNaPpY|\x82SNAPPY\0)/, name: 'compressed with Snappy', cure: unpack },
  { start: /^\x89LZO\0/, name: 'compressed with lzop', cure: unpack },
  { start: /^\x1f\x9d/, name: 'compressed with compress (.Z)', cure: unpack },
  { start: /^\x1f\x8b\x08/, name: 'compressed with gzip twice', cure: 'unpack it once' },
];

/** Text may start with ORC or PAR1 too, but has none of these. Hive's delimiter and ASCII's separators are text. */
const binaryByte = /[\0\x02-\x08\x0e-\x19]/;
/* eslint-enable no-control-regex */

const headLength = 512;

/** Why a file that starts so cannot be read, if its format is known. */
export function binaryFormatFault(head: Buffer): string | undefined {
  const text = head.toString('latin1', 0, headLength);
  const format = binaryByte.test(text) ? formats.find(({ start }) => start.test(text)) : undefined;
  return format && `it is ${format.name}, not lines of text; ${format.cure}`;
}
