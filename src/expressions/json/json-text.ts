import { compareStrings } from '../compare.js';
import { fail } from '../failure.js';

// JSON.parse checks a document, but would round its numbers. So values are found in, and taken from, the checked text.

const deepestJson = 200;
const token = /[ \t\r\n]*(?:"[^"\\]*(?:\\.[^"\\]*)*"|[^ \t\r\n"[\]{},:]+|[^ \t\r\n])/y;

let lastChecked = '';
let lastWasValid = false;

/** Several calls on one row usually read the same document, so the last answer is kept. */
export function isJson(text: string): boolean {
  if (text === lastChecked) return lastWasValid;
  lastChecked = text;
  try {
    JSON.parse(text);
    return (lastWasValid = true);
  } catch {
    return (lastWasValid = false);
  }
}

export function isContainer(json: string): boolean {
  return json[0] === '{' || json[0] === '[';
}

/** An array's elements, or an object's keys and values in turn. `json` is valid and has no space around it. */
export function partsOf(json: string): string[] {
  const parts: string[] = [];
  let depth = 0;
  let start = 1;
  for (token.lastIndex = 1; depth >= 0 && token.test(json);) {
    const last = json[token.lastIndex - 1];
    if (last === '{' || last === '[') depth++;
    else if (last === '}' || last === ']') depth--;
    if (depth < 0 || (depth === 0 && (last === ',' || last === ':'))) {
      const part = json.slice(start, token.lastIndex - 1).trim();
      if (part !== '') parts.push(part);
      start = token.lastIndex;
    }
  }
  return parts;
}

export function stringOf(json: string): string {
  return json.includes('\\') ? (JSON.parse(json) as string) : json.slice(1, -1);
}

/** An object's values by key. Of two equal keys the later one wins. */
export function membersOf(json: string): Map<string, string> {
  const parts = partsOf(json);
  const members = new Map<string, string>();
  for (let i = 0; i < parts.length; i += 2) members.set(stringOf(parts[i]), parts[i + 1]);
  return members;
}

/** An object of keys and JSON texts, in the order of its keys, as Flink writes one. */
export function objectText(members: ReadonlyMap<string, string>): string {
  const sorted = [...members].sort((a, b) => compareStrings(a[0], b[0]));
  return `{${sorted.map(([key, json]) => `${JSON.stringify(key)}:${json}`).join(',')}}`;
}

/** The same value with no spaces, no needless escapes, and its keys in order. */
export function compact(json: string, depth = 0): string {
  if (depth > deepestJson) fail(`JSON may nest ${deepestJson} levels deep`);
  if (json[0] === '"') return JSON.stringify(stringOf(json));
  if (json[0] === '[')
    return `[${partsOf(json)
      .map((part) => compact(part, depth + 1))
      .join(',')}]`;
  if (json[0] !== '{') return json;
  return objectText(new Map([...membersOf(json)].map(([key, value]) => [key, compact(value, depth + 1)])));
}
