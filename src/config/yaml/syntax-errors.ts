import type { YAMLError } from 'yaml';
import { tooDeep } from './limits.js';

const quoteIt = 'put the whole value in double quotes';

/** Likely causes, told by the line on which the parser gave up. The first that fits is shown. */
const causes: readonly { readonly line: RegExp; readonly advice: string }[] = [
  { line: /^ *\t/, advice: 'indent with spaces, not tabs' },
  { line: /[{[].*(?<!["'])\$\{/, advice: 'inside { } or [ ] a variable needs quotes, as in "${NAME}"' },
  { line: /:\s+[`@%]/, advice: `a value cannot start with \`, @ or %; ${quoteIt}` },
  { line: /:\s+('[^']*'|"[^"]*")\s*[^\s,#\]}]/, advice: `text follows the closing quote; ${quoteIt}` },
  { line: /[{[].*\([^)]*,/, advice: `inside { } or [ ] a comma ends the value; ${quoteIt}` },
  { line: /^[^{[]*:\s+[^\s"'{[][^{[]*:\s/, advice: `a value that holds ": " needs quotes; ${quoteIt}` },
  { line: /^\s*[\w-]+:[^\s]/, advice: 'put a space after the colon' },
  { line: /^\s*[\w-]+(\s+[^:]*)?$/, advice: 'a key needs a colon after it' },
];

const layoutCodes: readonly string[] = ['BAD_INDENT', 'BLOCK_AS_IMPLICIT_KEY', 'MULTILINE_IMPLICIT_KEY'];

/** The parser's complaint with the likely fix. The line itself is not shown, since it may hold a password. */
export function describeSyntaxError(error: YAMLError, line: string): string {
  if (error.code === 'RESOURCE_EXHAUSTION') return tooDeep;
  if (error.code === 'MULTIPLE_DOCS') return 'the file holds a second YAML document; keep one to a file';
  if (error.code === 'TAG_RESOLVE_FAILED') return `YAML reads a value that starts with ! as a tag; ${quoteIt}`;
  const complaint = error.message.replace(/^./, (first) => first.toLowerCase()).replace(/: .*$/s, '');
  const advice =
    causes.find((cause) => cause.line.test(line.slice(0, 500)))?.advice ??
    (layoutCodes.includes(error.code)
      ? 'check the indentation and brackets on this line and those around it'
      : undefined);
  return `this is not valid YAML: ${advice === undefined ? complaint : `${advice} (${complaint})`}`;
}
