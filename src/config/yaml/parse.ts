import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import type { Alias, Node, Pair, Scalar, YAMLMap, YAMLSeq } from 'yaml';
import { expandVariables, type Variables } from '../../plan/build/variables.js';
import { PipelineError, quote, type Place, type Problem } from '../../support/errors.js';
import { checkSize, deepestNesting, mostValues, tooDeep } from './limits.js';
import type { YamlEntry, YamlNode } from './node.js';
import { describeSyntaxError } from './syntax-errors.js';

/** A converted node with the number of values in it, counting each use of an alias afresh. */
interface Anchored {
  readonly node: YamlNode;
  readonly size: number;
}

function isPlain(node: unknown): node is Scalar<string> {
  return isScalar(node) && node.type === 'PLAIN';
}

/** Whether text stops inside the brackets of a call or of a type such as `MAP<STRING, INT>`. */
function isCutShort(text: string): boolean {
  const count = (mark: string): number => text.split(mark).length;
  return count('(') > count(')') || (/^(MAP|ROW|ARRAY)\s*</i.test(text) && count('<') > count('>'));
}

class Converter {
  private readonly anchors = new Map<string, Anchored>();
  private size = 0;

  constructor(
    private readonly source: string,
    private readonly placeAt: (offset: number) => Place,
    private readonly env: Variables | undefined,
    private readonly problems: Problem[],
  ) {}

  convert(node: unknown, fallback: Place, depth: number): YamlNode {
    if (!isNode(node)) return { kind: 'null', place: fallback };
    const place = this.placeOf(node);
    if (depth > deepestNesting) throw new PipelineError(tooDeep, place);
    if (isAlias(node)) return this.alias(node, place);
    const sizeBefore = this.size;
    this.grow(1, place);
    let converted: YamlNode;
    if (isMap(node)) converted = { kind: 'map', place, entries: this.entries(node, depth + 1) };
    else if (isSeq(node)) converted = { kind: 'list', place, items: this.items(node, depth + 1) };
    else converted = this.scalar(node as Scalar, place);
    if (node.anchor !== undefined) this.anchors.set(node.anchor, { node: converted, size: this.size - sizeBefore });
    return converted;
  }

  private placeOf(node: Node): Place {
    return this.placeAt(node.range?.[0] ?? 0);
  }

  private grow(values: number, place: Place): void {
    this.size += values;
    if (this.size > mostValues) {
      throw new PipelineError(`with its aliases written out, the file holds more than ${mostValues} values`, place);
    }
  }

  private alias(alias: Alias, place: Place): YamlNode {
    const anchored = this.anchors.get(alias.source);
    if (anchored === undefined) {
      const message =
        'YAML reads a value that starts with * as an alias, and no earlier anchor has this name; quote it';
      this.problems.push({ place, message });
      return { kind: 'faulty', place };
    }
    this.grow(anchored.size, place);
    return anchored.node;
  }

  private scalar(scalar: Scalar, place: Place): YamlNode {
    const written = String(scalar.source ?? '');
    if (scalar.type === 'PLAIN' && ['', '~', 'null'].includes(written)) return { kind: 'null', place };
    const text = this.env === undefined ? written : expandVariables(written, this.env, place, this.problems);
    if (text === undefined) return { kind: 'faulty', place };
    const style = scalar.type === 'PLAIN' ? 'plain' : scalar.type === 'QUOTE_SINGLE' ? 'single-quoted' : 'other';
    return { kind: 'text', place, text, style };
  }

  /** Inside `{ }` and `[ ]` YAML cuts `DECIMAL(10, 2)` at the comma. This puts the next piece back. */
  private rejoin(start: Scalar, piece: Scalar): void {
    start.source = this.source.slice(start.range?.[0], piece.range?.[1]);
  }

  private items(list: YAMLSeq, depth: number): YamlNode[] {
    const whole: unknown[] = [];
    for (const item of list.items) {
      const last = whole.at(-1);
      if (list.flow && isPlain(last) && isScalar(item) && isCutShort(last.source ?? '')) this.rejoin(last, item);
      else whole.push(item);
    }
    return whole.map((item) => this.convert(item, this.placeOf(list), depth));
  }

  private wholePairs(map: YAMLMap): Pair[] {
    const whole: Pair[] = [];
    for (const pair of map.items) {
      const last = whole.at(-1);
      if (!map.flow || pair.value !== null || !isScalar(pair.key)) {
        whole.push(pair);
      } else if (isPlain(last?.value) && (isCutShort(last.value.source ?? '') || String(last.key) === 'pattern')) {
        this.rejoin(last.value, pair.key);
      } else {
        const message = 'inside { } each entry is "key: value", with a space; quote a value that holds a comma';
        this.problems.push({ place: this.placeOf(pair.key), message });
      }
    }
    return whole;
  }

  private entries(map: YAMLMap, depth: number): YamlEntry[] {
    const own = new Map<string, YamlEntry>();
    const merged: YamlEntry[] = [];
    for (const pair of this.wholePairs(map)) {
      const place = this.placeOf(isNode(pair.key) ? pair.key : map);
      if (!isScalar(pair.key)) {
        this.problems.push({ place, message: 'a key must be a name; quote a value that starts with { or [' });
        continue;
      }
      const key = String(pair.key.source ?? '');
      const value = this.convert(pair.value, place, depth);
      const earlier = own.get(key);
      if (key === '<<' && isPlain(pair.key)) {
        for (const part of value.kind === 'list' ? value.items : [value]) {
          if (part.kind === 'map') for (const entry of part.entries) merged.push(entry);
          else if (part.kind !== 'faulty') this.problems.push({ place, message: '<< merges maps only' });
        }
      } else if (earlier !== undefined) {
        this.problems.push({
          place,
          message: `${quote(key)} is given twice; the first is on line ${earlier.place.line}`,
        });
      } else {
        own.set(key, { key, place, value });
      }
    }
    const inherited = new Map<string, YamlEntry>();
    for (const entry of merged) if (!own.has(entry.key) && !inherited.has(entry.key)) inherited.set(entry.key, entry);
    return [...inherited.values(), ...own.values()];
  }
}

/** Pasted text may bring its Markdown fence or no-break spaces with it, and old editors end lines with CR alone. */
function tidy(text: string): string {
  return text
    .replace(/^\uFEFF/, '')
    .replace(/\r\n?/g, '\n')
    .replace(/^(\s*)```\w* *(\n[^]*\n)```\s*$/, '$1$2')
    .replace(/^[ \u00A0]+/gm, (indent) => ' '.repeat(indent.length))
    .replace(/^( *(?:- )?[\w-]+:| *-)\u00A0/gm, '$1 ');
}

/**
 * Parses YAML, and replaces variables in its values if `env` is given. It throws when the file cannot be understood at
 * all, and otherwise adds its findings to `problems`.
 */
export function parseYaml(text: string, file: string, env: Variables | undefined, problems: Problem[]): YamlNode {
  const source = tidy(text);
  const lineCounter = new LineCounter();
  const placeAt = (offset: number): Place => {
    const { line, col } = lineCounter.linePos(offset);
    return { file, line: Math.max(line, 1), column: col };
  };
  checkSize(source, file);
  const document = parseDocument(source, { schema: 'failsafe', lineCounter, uniqueKeys: false, prettyErrors: false });
  // After one syntax error the parser is guessing, so only the first is worth reading.
  const error = document.errors.at(0) ?? document.warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
  if (error !== undefined) {
    const place = placeAt(error.pos[0]);
    const line = source.slice(lineCounter.lineStarts[(place.line ?? 1) - 1]).split('\n', 1)[0];
    throw new PipelineError(describeSyntaxError(error, line), place);
  }
  return new Converter(source, placeAt, env, problems).convert(document.contents, { file }, 0);
}
