import { aggregateDefinitions } from '../../src/expressions/aggregate-types.js';
import { builtInFunctions } from '../../src/expressions/built-ins.js';
import type { FunctionDefinition } from '../../src/expressions/function-definition.js';

const introduction = `# Functions

Every operator and function, for YAML and SQL alike. [Expressions](expressions.md) has the syntax, types and casts, and
[Your own functions](user-functions.md) shows how to add one. Try any with \`daymark eval "<expression>"\`.

Names may be written in any letter case. Unless its entry says otherwise, a function is NULL when an argument is NULL.
The examples are in UTC, with each result as \`CAST(… AS STRING)\` gives it.

This page is generated from the functions' declarations. \`npx vitest run test/expressions/reference.test.ts -u\` writes it.
`;

function code(text: string): string {
  return text.includes('`') ? `\`\` ${text} \`\`` : `\`${text}\``;
}

function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |\n`;
  return [header, header.map(() => '---'), ...rows].map(line).join('');
}

function entryOf({ syntax, summary, aliases = [], examples }: FunctionDefinition): string[] {
  const otherNames = aliases.filter((alias) => !syntax.includes(`${alias}(`)).map(code);
  return [
    code(syntax),
    otherNames.length === 0 ? summary : `${summary} Also called ${otherNames.join(' or ')}.`,
    examples
      .map(({ expression, result }) => `${code(expression)} → ${result === null ? 'NULL' : code(result)}`)
      .join('<br>'),
  ];
}

/** The text of docs/functions.md. */
export function functionReference(): string {
  const categories = [...new Set(builtInFunctions.map((definition) => definition.category))];
  const sections = categories.map((category) => {
    const entries = builtInFunctions.filter((definition) => definition.category === category).map(entryOf);
    return `## ${category}\n\n${table(['Syntax', 'Result', 'Examples'], entries)}`;
  });
  const aggregates = Object.values(aggregateDefinitions).map(({ syntax, summary }) => [code(syntax), summary]);
  const aggregateRules =
    'Aggregates skip NULL values. Each may be followed by `FILTER (WHERE condition)`, and COUNT, SUM and AVG take `DISTINCT`.';
  return [
    introduction,
    ...sections,
    `## Aggregates\n\n${aggregateRules}\n\n${table(['Syntax', 'Result'], aggregates)}`,
  ].join('\n');
}
