import { quote } from '../../support/errors.js';
import { fail } from '../failure.js';
import { isJson, membersOf, partsOf } from './json-text.js';

type PathSegment = { readonly key: string } | { readonly index: number } | 'every';

export interface JsonPath {
  /** In a lax path, what a strict one calls an error is merely empty. */
  readonly isLax: boolean;
  readonly segments: readonly PathSegment[];
}

const stepPattern = /\.?\[\s*(?:(-?\d+)|'([^']*)'|"([^"]*)"|\*)\s*\]|\.(?:\*|([^.[\]()*\s]+))/y;

export function parseJsonPath(text: string): JsonPath {
  const [start, mode] =
    /^\s*(?:(lax|strict)\s+)?\$/i.exec(text) ?? fail(`a JSON path starts with $, unlike ${quote(text)}`);
  const segments: PathSegment[] = [];
  for (let position = start.length; position < text.trimEnd().length; position = stepPattern.lastIndex) {
    stepPattern.lastIndex = position;
    const [, index, ...names] =
      stepPattern.exec(text) ??
      fail(`a JSON path's steps are .name, ['name'], [0] and [*]; ${quote(text.slice(position))} is not supported`);
    const key = names.find((name) => name !== undefined);
    segments.push(key !== undefined ? { key } : index !== undefined ? { index: Number(index) } : 'every');
  }
  return { isLax: mode?.toLowerCase() === 'lax', segments };
}

function follow(json: string, segment: PathSegment): (string | undefined)[] {
  if (json[0] === '[')
    return segment === 'every' ? partsOf(json) : 'index' in segment ? [partsOf(json).at(segment.index)] : [];
  if (json[0] !== '{') return [];
  return segment === 'every'
    ? [...membersOf(json).values()]
    : 'key' in segment
      ? [membersOf(json).get(segment.key)]
      : [];
}

/**
 * The JSON text at the path, or an array of the matches if it has a `*`.
 * Undefined where there is nothing, where there is a null, and for a document that is not JSON.
 */
export function findJson(document: string, { segments }: JsonPath): string | undefined {
  if (!isJson(document)) return undefined;
  let found = [document.trim()];
  for (const segment of segments)
    found = found.flatMap((json) => follow(json, segment)).filter((json) => json !== undefined);
  if (segments.includes('every')) return `[${found.join(',')}]`;
  return found[0] === 'null' ? undefined : found[0];
}
