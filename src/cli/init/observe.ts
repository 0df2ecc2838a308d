/** Turns sampled records into the values seen in each field. */
import { parse } from 'csv-parse/sync';
import { documentUnwrapperOf } from '../../formats/changes/mongo-document.js';
import { changeEventIn, isObject, payloadOf, type SeenChanges } from './change-events.js';

export interface SeenValue {
  readonly text: string;
  /** `cell` is CSV text, which may stand for anything. */
  readonly kind: 'string' | 'number' | 'boolean' | 'cell' | 'list';
  readonly partition: number;
}

export interface SeenField {
  readonly path: readonly string[];
  /** Without nulls and empty text. */
  readonly values: SeenValue[];
}

export interface Observation {
  readonly format: string;
  readonly recordCount: number;
  readonly unreadableCount: number;
  readonly fields: readonly SeenField[];
  /** Present if the records replace and remove rows. */
  readonly changes?: SeenChanges;
}

const deepestPath = 4;
const mostFields = 200;
const mostTitleRows = 50;
const numberMark = '\0';

/** JSON.parse would round 64-bit ids and drop the zeros of 19.90, so numbers go through it as marked text. */
function parseKeepingNumbers(text: string): unknown {
  try {
    JSON.parse(text);
  } catch {
    return undefined;
  }
  return JSON.parse(
    text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g, (token) =>
      token[0] === '"' ? token : `"\\u0000${token}"`,
    ),
  );
}

function seenValueOf(value: unknown, partition: number): SeenValue {
  if (typeof value === 'boolean') return { text: String(value), kind: 'boolean', partition };
  if (typeof value !== 'string') return { text: '', kind: 'list', partition };
  return value.startsWith(numberMark)
    ? { text: value.slice(1), kind: 'number', partition }
    : { text: value, kind: 'string', partition };
}

/** The names in a record's key, if that is a JSON object. */
export function namesInKey(key: string | undefined): string[] {
  const parsed = parseKeepingNumbers(key ?? '');
  return isObject(parsed) ? Object.keys(payloadOf(parsed)) : [];
}

const unwrapDocument = documentUnwrapperOf({ columns: [] });

/** Canal writes every value as text, which says as little of its type as a cell does. */
function asCells(fields: readonly SeenField[]): SeenField[] {
  return fields.map(({ path, values }) => ({ path, values: values.map((value) => ({ ...value, kind: 'cell' })) }));
}

export function observeJson(partitions: readonly (readonly string[])[]): Observation {
  const fields = new Map<string, SeenField>();
  const visit = (object: Record<string, unknown>, parent: readonly string[], partition: number): void => {
    for (const [name, value] of Object.entries(object)) {
      const path = [...parent, name];
      if (isObject(value) && path.length < deepestPath) {
        visit(value, path, partition);
        continue;
      }
      const key = JSON.stringify(path);
      if (!fields.has(key) && fields.size < mostFields) fields.set(key, { path, values: [] });
      if (value !== null && value !== '') fields.get(key)?.values.push(seenValueOf(value, partition));
    }
  };
  const counts = { recordCount: 0, unreadableCount: 0 };
  const inserted: Record<string, unknown>[] = [];
  let format = 'json';
  let keyNames: string[] = [];
  for (const [partition, texts] of partitions.entries()) {
    for (const record of texts.filter((text) => text.trim() !== '').map(parseKeepingNumbers)) {
      counts[isObject(record) ? 'recordCount' : 'unreadableCount']++;
      if (!isObject(record)) continue;
      const event = changeEventIn(record);
      format = event?.format ?? format;
      if (Array.isArray(event?.keyNames)) keyNames = event.keyNames.map(String);
      for (const given of event?.rows ?? [record]) {
        const row = typeof given === 'string' ? parseKeepingNumbers(unwrapDocument(given)) : given;
        if (!isObject(row)) continue;
        visit(row, [], partition);
        if (event?.isInsert) inserted.push(row);
      }
    }
  }
  // An object that was null in some records is not a field of its own.
  const isParent = (key: string): boolean =>
    [...fields.keys()].some((other) => other.startsWith(`${key.slice(0, -1)},`));
  const leaves = [...fields].filter(([key]) => !isParent(key)).map(([, field]) => field);
  if (format === 'json') return { format, ...counts, fields: leaves };
  return {
    format,
    ...counts,
    fields: format === 'canal-json' ? asCells(leaves) : leaves,
    changes: { keyNames, inserted },
  };
}

function rowsOf(lines: readonly string[], delimiter: string): string[][] {
  const leniency = { relax_quotes: true, relax_column_count: true, skip_records_with_error: true };
  const rows: string[][] = parse(lines.join('\n'), { delimiter, ...leniency });
  return rows.map((row) => row.map((cell) => cell.trim())).filter((row) => row.some((cell) => cell !== ''));
}

const filledCount = (row: readonly string[]): number => row.filter((cell) => cell !== '').length;

/** The header is the first of the fullest rows near the top, under the delimiter that most rows agree with. */
export function observeCsv(lines: readonly string[]): Observation {
  const layouts = [',', ';', '\t', '|'].map((delimiter) => {
    const rows = rowsOf(lines.slice(0, 2 * mostTitleRows), delimiter);
    const widest = Math.max(0, ...rows.slice(0, mostTitleRows).map(filledCount));
    const headerAt = rows.findIndex((row) => filledCount(row) === widest);
    const agreeing = rows.slice(headerAt).filter((row) => row.length === rows[headerAt].length).length;
    return { delimiter, headerAt, score: widest > 1 ? agreeing * 1000 + widest - headerAt : 0 };
  });
  const { delimiter, headerAt } = layouts.reduce((best, next) => (next.score > best.score ? next : best));
  const [header = [], ...rows] = rowsOf(lines, delimiter).slice(Math.max(headerAt, 0));
  const fields = header.slice(0, mostFields).map((name, column): SeenField => {
    const cells = rows.map((row) => row[column] ?? '').filter((text) => text !== '');
    return { path: [name], values: cells.map((text) => ({ text, kind: 'cell', partition: 0 })) };
  });
  return {
    format: 'csv',
    recordCount: rows.length,
    unreadableCount: 0,
    fields: fields.filter(({ path }) => path[0] !== ''),
  };
}
